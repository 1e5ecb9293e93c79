import { createHash } from 'node:crypto';

/** Where a reader is in a growing file, as checkpoints keep it. */
export interface Place {
  /** Tells the file from others that had or will have its name. */
  readonly inode: string;
  /** Where the next record starts. */
  readonly position: number;
  /** Unknown to a reader that started at the end. */
  readonly line?: number;
  /** The last bytes before the position. Inodes are used again, and a truncated file grows again. */
  readonly witness?: Witness;
  /** So many bytes after the position hold no whole record, though they end a line: a quote is still open. */
  readonly stalled?: number;
}

export interface Witness {
  readonly length: number;
  readonly digest: string;
}

/** Bytes that may still be added to. */
export interface Growing {
  /** For messages. */
  readonly name: string;
  /** Fewer bytes at the end. */
  read(position: number, length: number): Promise<Buffer>;
}

export const WITNESS_BYTES = 512;

export function topOf(inode: string): Place {
  return { inode, position: 0, line: 1 };
}

export function witnessOf(before: Buffer): Witness {
  const bytes = before.subarray(-WITNESS_BYTES);
  return { length: bytes.length, digest: createHash('sha256').update(bytes).digest('base64url').slice(0, 22) };
}

export async function witnessAt(file: Growing, position: number): Promise<Witness> {
  const length = Math.min(position, WITNESS_BYTES);
  return witnessOf(await file.read(position - length, length));
}

/** Whether the file still has what was read just before the place. */
export async function leadsTo(file: Growing, { position, witness }: Place): Promise<boolean> {
  return !witness || witnessOf(await file.read(position - witness.length, witness.length)).digest === witness.digest;
}
