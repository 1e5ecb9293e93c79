import { Fault } from '../../base/fault';
import type { ByteWriter } from '../../coders/byte-writer';
import type { Chunk } from '../../coders/chunk';
import { checksum } from '../../coders/hash';
import { Limit } from '../../coders/tag';
import { damagedFile } from './file-faults';

/*
 * A file is a signature, a format version and then blocks. A block can be read with nothing but its own bytes:
 *
 *     | checksum | length | label | records | table length | shape table | records ... |
 *
 * The first five fields take four bytes each, little-endian. The checksum covers all that follows it.
 */

const FORMAT_VERSION = 1;

/** 'MRel', 'MRsh' and 'MRst' in ASCII. */
export const enum Signature {
  Elements = 0x6c65524d,
  Shuffle = 0x6873524d,
  State = 0x7473524d,
}

export const enum Header {
  FileBytes = 8,
  BlockBytes = 20,
}

export interface BlockContent {
  /** What the reader expects here: the block's partition, or its place in the file. */
  readonly label: number;
  readonly records: number;
  readonly table: Uint8Array;
  readonly chunk: Chunk;
  readonly start: number;
  readonly end: number;
}

/** A block in memory whose checksum is right. */
export interface Block {
  readonly chunk: Chunk;
  readonly records: number;
  readonly tableStart: number;
  /** Where the table ends and the records start. */
  readonly start: number;
  readonly end: number;
}

export function writeFileHeader(out: ByteWriter, signature: Signature): void {
  out.uint32(signature);
  out.uint32(FORMAT_VERSION);
}

export function checkFileHeader(path: string, { view }: Chunk, signature: Signature): void {
  if (view.getUint32(0, true) !== signature) throw damagedFile(path, 'it does not start as it should');
  const version = view.getUint32(4, true);
  if (version !== FORMAT_VERSION) {
    throw new Fault(`The working file ${path} has format version ${version}, not ${FORMAT_VERSION}.`, {
      hint: 'Another release of Millrace wrote it. Run the job again without its checkpoint.',
      fatal: true,
    });
  }
}

/** Returns the block's length. */
export function writeBlock(out: ByteWriter, { label, records, table, chunk, start, end }: BlockContent): number {
  const at = out.position;
  const length = Header.BlockBytes + table.length + end - start;
  out.reserve(length);
  for (const field of [0, length, label, records, table.length]) out.uint32(field);
  out.raw(table);
  out.range(chunk, start, end);
  out.chunk.view.setUint32(at, checksum(out.chunk.view, at + 4, at + length), true);
  return length;
}

/** The length that the header at `at` claims. Nothing has checked it yet. */
export function claimedLength({ view }: Chunk, at: number): number {
  return view.getUint32(at + 4, true);
}

export function openBlock(path: string, chunk: Chunk, at: number, length: number, label: number): Block {
  const { view } = chunk;
  if (length < Header.BlockBytes || view.getUint32(at, true) !== checksum(view, at + 4, at + length)) {
    throw damagedFile(path, 'a block does not match its checksum');
  }
  if (view.getUint32(at + 8, true) !== label) throw damagedFile(path, 'a block is out of place');
  const tableStart = at + Header.BlockBytes;
  const start = tableStart + view.getInt32(at + 16, true);
  return { chunk, records: view.getInt32(at + 12, true), tableStart, start, end: at + length };
}

/** Steps through what `ByteWriter` framed. An element is one frame, and a pair in a shuffle is two. */
export class FrameCursor {
  start = 0;

  constructor(
    readonly chunk: Chunk,
    public end: number,
  ) {}

  /** Moves to the frame that follows `end`, and returns its start. */
  next(): number {
    let start = this.end + 1;
    let length = this.chunk.bytes[start - 1];
    if (length === Limit.ShortLength) {
      length = this.chunk.view.getInt32(start, true);
      start += 4;
    }
    this.end = start + length;
    return (this.start = start);
  }
}
