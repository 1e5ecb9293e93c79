// Rows that are too few for a row group, checked and taken apart but not yet encoded. A block of them is
//
//   rows │ for each leaf: entries, values, bytes of values │ for each leaf: definitions, repetitions, values
//
// with 4 bytes for each number. Checkpoints of streams keep such blocks.
import { viewOf } from '../../output-bytes';
import type { GroupBuffer } from './group-buffer';
import type { LeafBuffer } from './leaf-buffer';

/** What each block gets of one leaf. */
interface Tally {
  readonly entries: Int32Array;
  readonly counts: Int32Array;
  readonly sizes: Int32Array;
}

/** From this length on, a native call beats a loop. */
const NATIVE_COPY_BYTES = 256;

/** Empties the buffer into `count` blocks. `blockOf` has the block of each row. */
export function dealRows(buffer: GroupBuffer, blockOf: Int32Array, count: number): Buffer[] {
  const { leaves } = buffer;
  const headBytes = 4 + 12 * leaves.length;
  const out = Buffer.allocUnsafeSlow(buffer.bytes + count * headBytes);
  const view = viewOf(out);
  const rows = new Int32Array(count);
  for (let row = 0; row < buffer.rows; row++) rows[blockOf[row]]++;
  const tallies = leaves.map((leaf) =>
    isFull(leaf)
      ? { entries: rows, counts: rows, sizes: rows.map((n) => n * leaf.width) }
      : tallyOf(leaf, blockOf, count),
  );
  const places = leaves.map(() => [0, 1, 2].map(() => new Int32Array(count)));
  const blocks: Buffer[] = [];
  for (let block = 0, at = 0; block < count; block++) {
    const start = at;
    let head = out.writeInt32LE(rows[block], start);
    at += headBytes;
    tallies.forEach(({ entries, counts, sizes }, index) => {
      for (const numbers of [entries, counts, sizes]) head = out.writeInt32LE(numbers[block], head);
      lengthsOf(leaves[index], entries[block], sizes[block]).forEach((length, part) => {
        places[index][part][block] = at;
        at += length;
      });
    });
    blocks.push(out.subarray(start, at));
  }
  leaves.forEach((leaf, index) => {
    if (isFull(leaf)) scatterWords(leaf, blockOf, places[index][2], view);
    else scatter(leaf, blockOf, places[index], out, view);
  });
  buffer.clear();
  return blocks;
}

/** Adds the rows of any number of whole blocks. */
export function addLooseRows(buffer: GroupBuffer, blocks: Buffer): void {
  for (let head = 0; head < blocks.length;) {
    let at = head + 4 + 12 * buffer.leaves.length;
    buffer.rows += blocks.readInt32LE(head);
    buffer.leaves.forEach((leaf, index) => {
      const [entries, count, size] = [4, 8, 12].map((offset) => blocks.readInt32LE(head + 12 * index + offset));
      const writers = [leaf.definitions, leaf.repetitions, leaf.values];
      lengthsOf(leaf, entries, size).forEach((length, part) => {
        if (length > 0) writers[part].raw(blocks.subarray(at, (at += length)));
        buffer.bytes += length;
      });
      leaf.entries += entries;
      leaf.count += count;
    });
    head = at;
  }
}

/** Whether a leaf has no levels, and values of whole words. */
function isFull({ leaf, width }: LeafBuffer): boolean {
  return leaf.definition === 0 && (width === 4 || width === 8);
}

function scatterWords(
  { values, width, count }: LeafBuffer,
  blockOf: Int32Array,
  places: Int32Array,
  to: DataView,
): void {
  const { view } = values.chunk;
  for (let row = 0; row < count; row++) {
    const place = (places[blockOf[row]] += width) - width;
    to.setInt32(place, view.getInt32(row * width, true), true);
    if (width === 8) to.setInt32(place + 4, view.getInt32(row * 8 + 4, true), true);
  }
}

function lengthsOf({ leaf }: LeafBuffer, entries: number, size: number): number[] {
  return [leaf.definition > 0 ? entries : 0, leaf.repetition > 0 ? entries : 0, size];
}

function tallyOf(buffer: LeafBuffer, blockOf: Int32Array, blocks: number): Tally {
  const [entries, counts, sizes] = [0, 1, 2].map(() => new Int32Array(blocks));
  const { definition, repetition } = buffer.leaf;
  const [definitions, repetitions] = [buffer.definitions.chunk.bytes, buffer.repetitions.chunk.bytes];
  const { width, entries: total } = buffer;
  const { view } = buffer.values.chunk;
  for (let entry = 0, row = -1, at = 0; entry < total; entry++) {
    if (repetition === 0 || repetitions[entry] === 0) row++;
    const block = blockOf[row];
    entries[block]++;
    if (definition > 0 && definitions[entry] < definition) continue;
    const size = width || 4 + view.getInt32(at, true);
    counts[block]++;
    sizes[block] += size;
    at += size;
  }
  return { entries, counts, sizes };
}

/** `places` are where each block's next definition, repetition and value go. */
function scatter(buffer: LeafBuffer, blockOf: Int32Array, places: Int32Array[], out: Buffer, to: DataView): void {
  const [forDefinition, forRepetition, forValue] = places;
  const { definition, repetition } = buffer.leaf;
  const [definitions, repetitions] = [buffer.definitions.chunk.bytes, buffer.repetitions.chunk.bytes];
  const { width, entries: total } = buffer;
  const { view, bytes } = buffer.values.chunk;
  for (let entry = 0, row = -1, at = 0; entry < total; entry++) {
    if (repetition === 0 || repetitions[entry] === 0) row++;
    const block = blockOf[row];
    if (repetition > 0) out[forRepetition[block]++] = repetitions[entry];
    if (definition > 0 && (out[forDefinition[block]++] = definitions[entry]) < definition) continue;
    const end = at + (width || 4 + view.getInt32(at, true));
    let place = forValue[block];
    forValue[block] += end - at;
    if (end - at >= NATIVE_COPY_BYTES) at += bytes.copy(out, place, at, end);
    for (; at + 4 <= end; at += 4, place += 4) to.setInt32(place, view.getInt32(at, true), true);
    while (at < end) out[place++] = bytes[at++];
  }
}
