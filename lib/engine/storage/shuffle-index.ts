import { ByteWriter } from '../../coders/byte-writer';
import { Chunk } from '../../coders/chunk';
import { checkFileHeader, Header, openBlock, Signature } from './block';
import type { BlockFileWriter } from './block-file-writer';
import { damagedFile } from './file-faults';
import type { FilePool } from './file-pool';

/*
 * A shuffle file ends with an index block, and then that block's length in four bytes. The index holds, as doubles,
 * its own offset, whether keys are ordinal, and an entry for each block, sorted by partition and then by offset.
 */

export const enum Entry {
  Partition,
  Offset,
  Length,
  Records,
  Fields,
}

const INDEX_LABEL = 0xffffffff;
const TRAILER_BYTES = 4;

export interface ShuffleIndex {
  readonly ordinal: boolean;
  readonly entries: Float64Array;
}

/** `entries` has the fields of the blocks of each partition. */
export function finishWithIndex(file: BlockFileWriter, ordinal: boolean, entries: readonly number[][]): void {
  const out = new ByteWriter();
  out.double(file.length);
  out.double(Number(ordinal));
  for (const fields of entries) for (const field of fields) out.double(field);
  const table = new Uint8Array(0);
  file.finish(file.append({ label: INDEX_LABEL, records: 0, table, chunk: out.chunk, start: 0, end: out.position }));
}

/** Reads the indexes of many files through one buffer. */
export class IndexReader {
  readonly #files: FilePool;
  #chunk = new Chunk(4096);

  constructor(files: FilePool) {
    this.#files = files;
  }

  /** Keeps the entries of the partitions from `from` up to `to`. */
  read(path: string, from: number, to: number): ShuffleIndex {
    const indexEnd = this.#files.sizeOf(path) - TRAILER_BYTES;
    checkFileHeader(path, this.#load(path, 0, Header.FileBytes), Signature.Shuffle);
    const length = this.#load(path, indexEnd, TRAILER_BYTES).view.getUint32(0, true);
    if (length > indexEnd - Header.FileBytes) throw damagedFile(path, 'its index is missing');
    const { chunk, start, end } = openBlock(path, this.#load(path, indexEnd - length, length), 0, length, INDEX_LABEL);
    const { view } = chunk;
    if (view.getFloat64(start, true) !== indexEnd - length) throw damagedFile(path, 'its length has changed');
    let first = start + 16;
    while (first < end && view.getFloat64(first, true) < from) first += Entry.Fields * 8;
    let last = first;
    while (last < end && view.getFloat64(last, true) < to) last += Entry.Fields * 8;
    const entries = new Float64Array((last - first) / 8);
    for (let i = 0; i < entries.length; i++) entries[i] = view.getFloat64(first + i * 8, true);
    return { ordinal: view.getFloat64(start + 8, true) === 1, entries };
  }

  #load(path: string, offset: number, length: number): Chunk {
    if (length > this.#chunk.capacity) this.#chunk = new Chunk(length);
    this.#files.read(path, offset, length, this.#chunk, 0);
    return this.#chunk;
  }
}
