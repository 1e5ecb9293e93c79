import { createHash } from 'node:crypto';

/** Where a reader is in a growing file, as checkpoints keep it. */
export interface TailOffset {
  /** Tells the file from others that had or will have its name. */
  readonly inode: string;
  /** Where the next record starts. */
  readonly position: number;
  /** Unknown to a reader that started at the end. */
  readonly line?: number;
  /** Of the last bytes before the position. Inodes are used again, and a truncated file grows again. */
  readonly witness?: Fingerprint;
  /** So many bytes after the position hold no whole record, though they end a line: a quote is still open. */
  readonly stalled?: number;
}

export interface Fingerprint {
  readonly length: number;
  readonly digest: string;
}

/** Bytes that may still be added to. */
export interface GrowingFile {
  /** For messages. */
  readonly name: string;
  /** Fewer bytes at the end. */
  read(position: number, length: number): Promise<Buffer>;
}

export const FINGERPRINT_BYTES = 512;

export function startOf(inode: string): TailOffset {
  return { inode, position: 0, line: 1 };
}

export function fingerprintOf(before: Buffer): Fingerprint {
  const bytes = before.subarray(-FINGERPRINT_BYTES);
  return { length: bytes.length, digest: createHash('sha256').update(bytes).digest('base64url').slice(0, 22) };
}

export async function fingerprintAt(file: GrowingFile, position: number): Promise<Fingerprint> {
  const length = Math.min(position, FINGERPRINT_BYTES);
  return fingerprintOf(await file.read(position - length, length));
}

/** Whether the file still has what was read just before the offset. */
export async function matchesOffset(file: GrowingFile, { position, witness }: TailOffset): Promise<boolean> {
  return (
    !witness || fingerprintOf(await file.read(position - witness.length, witness.length)).digest === witness.digest
  );
}
