import { realpathSync, statSync } from 'node:fs';
import { UsageError } from '../errors/errors';

/** What `FILE` or `FILE#name` stands for. */
export interface Target {
  readonly file: string;
  /** The file as the user wrote it. */
  readonly label: string;
  readonly name?: string;
}

export function targetOf(argument: string): Target {
  if (isFile(argument)) return { file: realpathSync(argument), label: argument };
  const [, label = argument, name] = /^(.+)#([^#]+)$/.exec(argument) ?? [];
  if (!isFile(label)) throw new UsageError(`There is no file ${label}.`);
  return { file: realpathSync(label), label, name };
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return false;
    throw new UsageError(`Cannot read ${path}: ${(error as Error).message}`);
  }
}
