import type { Stats } from 'node:fs';
import { Fault } from '../base/fault';

const REASONS: Readonly<Record<string, readonly [reason: string, hint?: string]>> = {
  ENOENT: ['there is no such file or folder', 'Check the path. A relative one starts from the working folder.'],
  EACCES: ['permission is denied'],
  EPERM: ['permission is denied'],
  EROFS: ['the file system is read-only'],
  EISDIR: ['it is a folder', 'Name a file, or files with a pattern such as folder/*.csv.'],
  ENOTDIR: ['a part of the path is not a folder'],
  EEXIST: ['a file is in the way'],
  ENOSPC: ['the disk is full', 'Free some space, or use another disk.'],
  EDQUOT: ['the disk quota is used up', 'Free some space, or use another disk.'],
  EFBIG: ['the file is larger than this system allows'],
  EMFILE: ['too many files are open', 'Raise the limit, with ulimit -n.'],
  EPIPE: ['its reader has gone'],
};

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** For `catch`: gives undefined for an error with one of the codes. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (codes.includes(errorCode(error) ?? '')) return undefined;
    throw error;
  };
}

/** Gives nothing where the work finds no such file. */
export function ifExists<R>(work: Promise<R>): Promise<R | undefined> {
  return work.catch(ignoring('ENOENT'));
}

/** Turns an error of the system into a fault about `file`. Any other error is returned as it is. */
export function fileFault(error: unknown, action: 'read' | 'write', file: string): unknown {
  const code = errorCode(error);
  if (typeof code !== 'string' || !/^E[A-Z0-9]+$/.test(code)) return error;
  const [reason, hint] = REASONS[code] ?? [(error as Error).message];
  const position = action === 'read' ? { file } : undefined;
  return new Fault(`Cannot ${action} ${file}: ${reason}.`, { hint, position, fatal: true, cause: error });
}

/** Text that differs once a file has been written to or replaced. */
export function versionOf({ size, mtimeMs, ino }: Stats): string {
  return `${size}:${mtimeMs}:${ino}`;
}

export function changedFault(file: string): Fault {
  return new Fault(`${file} changed while the job was reading it.`, {
    hint: 'Run the job again when nothing is writing to the file, or read a copy.',
    position: { file },
    fatal: true,
  });
}
