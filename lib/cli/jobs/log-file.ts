// A job's log is one run of bytes. Its end is in `log`, and earlier parts are in `log.N`, where N is the part's offset.
import {
  closeSync,
  copyFileSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { MillraceError } from '../../base/errors';

const PART_BYTES = 10 * 2 ** 20;
const PARTS_KEPT = 3;
export const CHUNK_BYTES = 64 * 1024;

interface Part {
  readonly path: string;
  readonly start: number;
  readonly end: number;
}

/**
 * Moves a full log to a part, and removes the oldest parts. The file is emptied in place, since it is the driver's
 * stderr. Only the driver may call this: its writes are synchronous, so none comes between the steps.
 */
export function rotate(path: string, limit = PART_BYTES): void {
  if (statSync(path).size < limit) return;
  const parts = partsOf(path);
  copyFileSync(path, `${path}.new`);
  truncateSync(path);
  renameSync(`${path}.new`, `${path}.${parts.at(-1)!.start}`);
  for (const part of parts.slice(0, -PARTS_KEPT)) rmSync(part.path);
}

/** The first bytes that are still there from `position` on, which if negative counts from the end. */
export function readLog(path: string, position: number): { readonly bytes: Buffer; readonly next: number } {
  for (;;) {
    try {
      const parts = partsOf(path);
      const last = parts.at(-1)!;
      const wanted = position < 0 ? last.end + position : position;
      const part = parts.find(({ end }) => end > wanted) ?? last;
      const from = Math.max(wanted, part.start);
      const bytes = chunkOf(part.path, from - part.start);
      // After a rotation, those bytes may be from another place.
      if (partsOf(path).at(-1)!.start === last.start) return { bytes, next: from + bytes.length };
    } catch (cause) {
      const { code, path: missing, message } = cause as NodeJS.ErrnoException;
      if (code === 'ENOENT' && missing?.startsWith(`${path}.`)) continue;
      throw new MillraceError(`Cannot read the job's log: ${message}`, { cause });
    }
  }
}

/** In order. The last is the file that is being written. */
function partsOf(path: string): Part[] {
  const pattern = new RegExp(`^${basename(path)}\\.(\\d+)$`);
  const starts = readdirSync(dirname(path))
    .flatMap((name) => pattern.exec(name)?.[1] ?? [])
    .map(Number);
  const partAt = (file: string, start: number): Part => ({ path: file, start, end: start + statSync(file).size });
  const parts = starts.sort((a, b) => a - b).map((start) => partAt(`${path}.${start}`, start));
  return [...parts, partAt(path, parts.at(-1)?.end ?? 0)];
}

function chunkOf(path: string, position: number): Buffer {
  const [file, buffer] = [openSync(path, 'r'), Buffer.allocUnsafe(CHUNK_BYTES)];
  try {
    return buffer.subarray(0, readSync(file, buffer, 0, CHUNK_BYTES, position));
  } finally {
    closeSync(file);
  }
}
