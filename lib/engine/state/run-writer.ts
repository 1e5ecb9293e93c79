import { ByteWriter } from '../../coders/byte-writer';
import type { BlockFileWriter } from '../storage/block-file-writer';
import { hashOf, writeFilter, type BlockAddress, type Cursor, type Run } from './run';

/** Small, since looking up one key reads and checks a whole block. */
const BLOCK_BYTES = 4096;
const NO_TABLE = new Uint8Array(0);

/** The block that is being filled at one height. */
interface Level {
  readonly out: ByteWriter;
  ends: number[];
}

/** Kept from run to run, since a round writes many small ones. */
const buffers: ByteWriter[] = [];

/** Appends entries to a file. Gives nothing if there are none. */
export function writeRun(file: BlockFileWriter, sorted: Cursor): Run | undefined {
  const levels = [openLevel(0)];
  const [leaf] = levels;
  const start = file.length;
  let hashes: number[] = [];
  let entries = 0;

  /** Writes a level's block, and enters it in the level above. */
  function promote(height: number): void {
    const level = levels[height];
    const parent = (levels[height + 1] ??= openLevel(height + 1));
    // With at least two entries in a block, the tree narrows however long the keys are.
    if (parent.out.position >= BLOCK_BYTES && parent.ends.length >= 4) promote(height + 1);
    parent.out.range(level.out.chunk, level.ends.at(-3) ?? 0, level.ends.at(-2)!);
    parent.ends.push(parent.out.position);
    const { offset, length } = writeBlock(file, level, height);
    parent.out.double(offset);
    parent.out.uint32(length);
    if (height === 0) {
      writeFilter(parent.out, hashes);
      hashes = [];
    }
    parent.ends.push(parent.out.position);
  }

  for (let entry = sorted.next(); entry; entry = sorted.next(), entries++) {
    if (leaf.out.position >= BLOCK_BYTES) promote(0);
    const { position } = leaf.out;
    leaf.out.range(entry.chunk, entry.keyStart, entry.valueEnd);
    leaf.ends.push(position + entry.keyEnd - entry.keyStart, leaf.out.position);
    hashes.push(hashOf(entry));
  }
  if (entries === 0) return undefined;
  let height = 0;
  while (height < levels.length - 1) promote(height++);
  return { path: file.path, ...writeBlock(file, levels[height], height), height, entries, bytes: file.length - start };
}

function openLevel(height: number): Level {
  const out = (buffers[height] ??= new ByteWriter(16 * BLOCK_BYTES));
  out.reset();
  return { out, ends: [] };
}

function writeBlock(file: BlockFileWriter, level: Level, label: number): BlockAddress {
  const { out, ends } = level;
  for (const end of ends) out.uint32(end);
  const offset = file.length;
  const length = file.append({
    label,
    records: ends.length / 2,
    table: NO_TABLE,
    chunk: out.chunk,
    start: 0,
    end: out.position,
  });
  out.reset();
  level.ends = [];
  return { offset, length };
}
