import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, isAbsolute } from 'node:path';
import type { ErrorData } from '../../../engine/failure';
import type { Task } from '../../../engine/task';
import { thisPlatform } from '../orders';
import { addonHint } from './shipped';

/** What to do about an error that comes of running on another machine than the driver. */
export function withHint(error: ErrorData, task: Task | undefined, driverPlatform: string): ErrorData {
  const hint = hintFor(error, task, driverPlatform);
  if (!hint) return error;
  // An error of a module's top level is shown without its hint.
  return task ? { ...error, hint } : { ...error, message: `${error.message}\n${hint}` };
}

function hintFor(error: ErrorData, task: Task | undefined, driverPlatform: string): string | undefined {
  const unseen = task && error.stack === undefined ? unseenPath(task) : undefined;
  if (unseen) {
    return (
      `The executor on ${hostname()} cannot see ${unseen}. On a cluster, use a URL such as s3://, ` +
      'or a file system that every machine mounts at the same path.'
    );
  }
  if (/MODULE_NOT_FOUND$|^ENOENT$/.test(String(error.properties.code))) {
    return 'Executors have only what the pipeline imports by a literal name. Add other files and packages with --ship.';
  }
  // A package that picks its addon by platform fails in words of its own.
  const isForeign = driverPlatform.split(',')[0] !== thisPlatform().split(',')[0];
  return isForeign && /node_modules/.test(error.stack?.split('\n    at ')[1] ?? '')
    ? addonHint(driverPlatform)
    : undefined;
}

function unseenPath({ input, tickets }: Task): string | undefined {
  const read = input.kind === 'split' ? pathsIn(input.restriction, 'path') : [];
  return [...read, ...pathsIn(tickets).map((path) => dirname(path))].find((path) => !existsSync(path));
}

function pathsIn(data: unknown, field?: string): string[] {
  const paths: string[] = [];
  JSON.stringify(data, (key, value: unknown) => {
    if (typeof value === 'string' && isAbsolute(value) && key === (field ?? key)) paths.push(value);
    return value;
  });
  return paths;
}
