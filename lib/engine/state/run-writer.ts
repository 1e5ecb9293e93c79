import { ByteWriter } from '../../coders/byte-writer';
import type { BlockFileWriter } from '../storage/block-file-writer';
import { writeAddress, type BlockAddress, type Bytes, type Entry, type Run } from './run';

/** Small, since looking up one key reads and checks a whole block. */
const BLOCK_BYTES = 4096;
const NO_TABLE = new Uint8Array(0);

const scratch = new ByteWriter(16 * BLOCK_BYTES);

interface Level {
  text: Bytes;
  ends: number[];
  lastKey: Bytes;
}

/** Appends entries, which must be sorted, to a file. Gives nothing if there are none. */
export function writeRun(file: BlockFileWriter, sorted: Iterable<Entry>): Run | undefined {
  const levels: Level[] = [];
  const start = file.length;
  let entries = 0;

  function add(height: number, key: Bytes, value: Bytes): void {
    const level = (levels[height] ??= { text: '', ends: [], lastKey: key });
    // With at least two entries in a block, the tree narrows however long the keys are.
    if (level.text.length >= BLOCK_BYTES && level.ends.length >= (height === 0 ? 2 : 4)) promote(height);
    level.ends.push(level.text.length + key.length, level.text.length + key.length + value.length);
    level.text += key + value;
    level.lastKey = key;
  }

  function promote(height: number): void {
    add(height + 1, levels[height].lastKey, writeAddress(writeBlock(file, levels[height], height)));
  }

  for (const [key, value] of sorted) {
    add(0, key, value);
    entries++;
  }
  if (entries === 0) return undefined;
  let height = 0;
  while (height < levels.length - 1) promote(height++);
  return { path: file.path, ...writeBlock(file, levels[height], height), height, entries, bytes: file.length - start };
}

function writeBlock(file: BlockFileWriter, level: Level, label: number): BlockAddress {
  const { text, ends } = level;
  scratch.reset();
  scratch.reserve(text.length + 4 * ends.length).bytes.latin1Write(text, 0, text.length);
  scratch.position = text.length;
  for (const end of ends) scratch.uint32(end);
  level.text = '';
  level.ends = [];
  const offset = file.length;
  const { chunk, position: end } = scratch;
  return { offset, length: file.append({ label, records: ends.length / 2, table: NO_TABLE, chunk, start: 0, end }) };
}
