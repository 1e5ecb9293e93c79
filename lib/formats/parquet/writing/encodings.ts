import { instantiate, type WasmMemory } from '../../../base/wasm';
import type { ByteWriter } from '../../../coders/byte-writer';
import { bytes as snappyProgram } from './snappy.wasm';

/** Values in the plain encoding. Each takes `width` bytes, or has its length before it if that is 0. */
export interface Plain {
  /** It goes on for at least a word after the values. */
  readonly view: DataView;
  readonly size: number;
  readonly count: number;
  readonly width: number;
}

/** Where the value that starts at `at` ends. */
export function endOf(view: DataView, at: number, width: number): number {
  return at + (width || 4 + view.getInt32(at, true));
}

/** Readers hold a chunk's dictionary whole. */
const MAX_DICTIONARY_BYTES = 2 ** 20;
/** A dictionary pays only if each of its values is used about this often. */
const LEAST_USES = 4;

/**
 * Writes each distinct value to `distinct`, and each value's place among those to `ids`. Returns how many there are, or
 * 0 if they are too many to be worth it. Values are compared as bytes, so 0 and -0 stay apart.
 */
export function findDistinct({ view, count, width }: Plain, distinct: ByteWriter, ids: Int32Array): number {
  const most = Math.min(Math.floor(count / LEAST_USES), MAX_DICTIONARY_BYTES / 4);
  // Half of the slots stay free. Each has an id plus 1, and each id has its value's hash and first place.
  const shift = Math.clz32(2 * most + 1);
  const slots = new Int32Array(2 ** (32 - shift));
  const entries = new Int32Array(2 * most);
  let found = 0;
  for (let index = 0, at = 0; index < count; index++) {
    const end = endOf(view, at, width);
    let hash = 0;
    for (let word = at; word < end; word += 4) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ wordAt(view, word, end), 0x9e3779b1);
    }
    let slot = hash >>> shift;
    let id = slots[slot] - 1;
    while (id >= 0 && !(entries[2 * id] === hash && isRepeat(view, entries[2 * id + 1], at, end))) {
      id = slots[(slot = (slot + 1) & (slots.length - 1))] - 1;
    }
    if (id < 0) {
      if (found === most || distinct.position + end - at > MAX_DICTIONARY_BYTES) return 0;
      id = found++;
      slots[slot] = found;
      entries[2 * id] = hash;
      entries[2 * id + 1] = at;
      copyBytes(view, at, end, distinct.reserve(end - at).view, distinct.position);
      distinct.position += end - at;
    }
    ids[index] = id;
    at = end;
  }
  return found;
}

/** Up to four bytes, as a big-endian number that is padded with zeros. */
export function wordAt(view: DataView, at: number, end: number): number {
  const word = view.getInt32(at);
  return end - at >= 4 ? word : word & ~(-1 >>> (8 * (end - at)));
}

function isRepeat(view: DataView, earlier: number, at: number, end: number): boolean {
  for (; at < end; at += 4, earlier += 4) {
    if (wordAt(view, at, end) !== wordAt(view, earlier, earlier + end - at)) return false;
  }
  return true;
}

/** From this length on, a native call beats a loop. */
const NATIVE_COPY_BYTES = 192;

/** It may read and write three bytes too many. */
export function copyBytes(from: DataView, start: number, end: number, to: DataView, at: number): void {
  if (end - start >= NATIVE_COPY_BYTES) {
    new Uint8Array(to.buffer, to.byteOffset + at).set(
      new Uint8Array(from.buffer, from.byteOffset + start, end - start),
    );
  } else for (; start < end; start += 4, at += 4) to.setInt32(at, from.getInt32(start, true), true);
}

/** Writes numbers of up to 24 bits as a mix of repeated and bit-packed runs. */
export function writeRuns(to: ByteWriter, numbers: Uint8Array | Int32Array, width: number): void {
  let written = 0;
  const packUpTo = (end: number): void => {
    if (end === written) return;
    writeVarint(to, 2 * Math.ceil((end - written) / 8) + 1);
    writeBits(to, numbers.subarray(written, end), width);
  };
  // Packed runs hold groups of eight, so a repeated one can start only between two groups.
  for (let at = 0; at < numbers.length;) {
    const value = numbers[at];
    let end = at + 1;
    while (end < numbers.length && numbers[end] === value) end++;
    if (end - at < 8) at += 8;
    else {
      packUpTo(at);
      writeVarint(to, 2 * (end - at));
      for (let bit = 0; bit < width; bit += 8) to.byte(value >> bit);
      written = at = end;
    }
  }
  packUpTo(numbers.length);
}

/** Packs numbers from the lowest bit on, and pads them to a group of eight. */
export function writeBits(to: ByteWriter, numbers: Uint8Array | Int32Array, width: number): void {
  const size = Math.ceil(numbers.length / 8) * width;
  const { view, bytes } = to.reserve(size);
  let at = to.position;
  let word = 0;
  let bits = 0;
  for (let index = 0; index < numbers.length; index++) {
    word |= numbers[index] << bits;
    bits += width;
    view.setInt32(at, word, true);
    at += bits >> 3;
    word >>>= bits & 24;
    bits &= 7;
  }
  bytes.fill(0, at + Math.sign(bits), (to.position += size));
}

function writeVarint(to: ByteWriter, value: number): void {
  for (; value >= 128; value >>>= 7) to.byte(value | 128);
  to.byte(value);
}

interface Snappy {
  readonly memory: WasmMemory;
  compress(start: number, end: number, to: number): number;
}

const SNAPPY_BLOCK_BYTES = 2 ** 16;
const SNAPPY_INPUT = 2 ** 15;
const SNAPPY_OUTPUT = SNAPPY_INPUT + SNAPPY_BLOCK_BYTES;

let snappy: Snappy | undefined;

export function writeSnappy(to: ByteWriter, bytes: Uint8Array): void {
  snappy ??= instantiate<Snappy>(snappyProgram);
  const memory = new Uint8Array(snappy.memory.buffer);
  writeVarint(to, bytes.length);
  for (let at = 0; at < bytes.length; at += SNAPPY_BLOCK_BYTES) {
    const block = bytes.subarray(at, at + SNAPPY_BLOCK_BYTES);
    memory.set(block, SNAPPY_INPUT);
    to.raw(memory.subarray(SNAPPY_OUTPUT, snappy.compress(SNAPPY_INPUT, SNAPPY_INPUT + block.length, SNAPPY_OUTPUT)));
  }
}
