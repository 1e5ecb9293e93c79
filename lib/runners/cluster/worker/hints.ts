import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, isAbsolute } from 'node:path';
import type { Stage } from '../../../compiler/stage';
import { StepFailure, type ErrorData } from '../../../engine/failure';
import type { Task } from '../../../engine/task';
import { Fault } from '../../../base/fault';
import { stagingAround } from '../../../fs/staging/hidden-folder';
import { thisPlatform } from '../orders';
import { addonHint } from './shipped';

const SHARE_IT = 'On a cluster, use a URL such as s3://, or a file system that every machine mounts at the same path.';

/** A writer might make the folder on this machine's own disk, and the job would fail only at its commit. */
export function checkOutputIsShared({ members }: Stage, { tickets }: Task): void {
  for (const member of members) {
    if (member.kind !== 'write') continue;
    const unseen = pathsIn(tickets[member.node.id])
      .flatMap((path) => stagingAround(path) ?? [])
      .find((folder) => !existsSync(folder));
    if (unseen)
      throw new StepFailure(member.step, new Fault(cannotSee(`the driver's ${dirname(unseen)}`), { hint: SHARE_IT }));
  }
}

function cannotSee(path: string): string {
  return `The executor on ${hostname()} cannot see ${path}.`;
}

/** What to do about an error that comes of running on another machine than the driver. */
export function withHint(error: ErrorData, task: Task | undefined, driverPlatform: string): ErrorData {
  const hint = hintFor(error, task, driverPlatform);
  if (!hint) return error;
  // An error of a module's top level is shown without its hint.
  return task ? { ...error, hint } : { ...error, message: `${error.message}\n${hint}` };
}

function hintFor(error: ErrorData, task: Task | undefined, driverPlatform: string): string | undefined {
  const unseen = task && error.stack === undefined ? unseenPath(task) : undefined;
  if (unseen) return `${cannotSee(unseen)} ${SHARE_IT}`;
  if (/MODULE_NOT_FOUND$|^ENOENT$/.test(String(error.properties.code))) {
    return 'Executors have only what the pipeline imports by a literal name. Add other files and packages with --ship.';
  }
  // A package that picks its addon by platform fails in words of its own.
  const isForeign = driverPlatform.split(',')[0] !== thisPlatform().split(',')[0];
  return isForeign && /node_modules/.test(error.stack?.split('\n    at ')[1] ?? '')
    ? addonHint(driverPlatform)
    : undefined;
}

function unseenPath({ input }: Task): string | undefined {
  return input.kind === 'split' ? pathsIn(input.restriction, 'path').find((path) => !existsSync(path)) : undefined;
}

function pathsIn(data: unknown, field?: string): string[] {
  const paths: string[] = [];
  JSON.stringify(data, (key, value: unknown) => {
    if (typeof value === 'string' && isAbsolute(value) && key === (field ?? key)) paths.push(value);
    return value;
  });
  return paths;
}
