import type { Stats } from 'node:fs';
import { Fault } from '../base/fault';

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
