import { ByteWriter } from './byte-writer';
import type { Chunk } from './chunk';
import type { ClassCoder } from './coder';
import { KeyEncoder } from './key-encoder';
import { Inline, KeyIndex } from './key-index';
import { ShapeTable } from './shape-table';
import { Limit, Tag } from './tag';
import { ValueDecoder } from './value-decoder';

// Bound once, for the reason given in byte-writer.ts.
const charCodeAt = String.prototype.charCodeAt;

/** Numbers distinct keys from 0, comparing them by value. It holds their bytes, never the keys themselves. */
export class KeyTable {
  /** Rises when the keys are forgotten. */
  generation = 1;
  #index: KeyIndex;
  readonly #scratch = new ByteWriter(4096);
  readonly #orders = new ShapeTable();
  readonly encoder: KeyEncoder;
  readonly #decoder: ValueDecoder;

  constructor(coders: readonly ClassCoder[], expectedKeys: number = 0) {
    this.#index = new KeyIndex(expectedKeys);
    this.encoder = new KeyEncoder(this.#scratch, coders, this.#orders);
    this.#decoder = new ValueDecoder(coders);
  }

  get size(): number {
    return this.#index.size;
  }

  /** The memory that the table takes. */
  get bytes(): number {
    return this.#index.bytes;
  }

  /** A new key gets the index `size`. */
  indexOf(key: unknown): number {
    return typeof key === 'string' ? this.#lookUpString(key, true) : this.#lookUpOther(key, true);
  }

  /** The key's index, or -1. */
  find(key: unknown): number {
    return typeof key === 'string' ? this.#lookUpString(key, false) : this.#lookUpOther(key, false);
  }

  /** For code that encodes a key itself. `indexOfWritten` then looks it up. */
  openKey(): ByteWriter {
    this.#scratch.reset();
    return this.#scratch;
  }

  indexOfWritten(): number {
    return this.#index.lookUp(this.#scratch.chunk, 0, this.#scratch.position, true);
  }

  /** `indexOf` for a key that is already encoded. */
  indexOfEncoded(chunk: Chunk, start: number, end: number): number {
    return this.#index.lookUp(chunk, start, end, true);
  }

  /** Starts fetching the memory that `indexOfEncoded` will need. Many fetches overlap, where lookups cannot. */
  prefetch(chunk: Chunk, start: number, end: number): void {
    this.#index.prefetch(chunk, start, end);
  }

  /** A fresh key that equals the one added. Its Maps and Sets are sorted, and -0 is 0. */
  keyAt(index: number): unknown {
    return this.#decoder.readKey(this.#index.chunk, this.#index.startOf(index), this.#orders.shapes);
  }

  /** Does what a `KeyEncoder` on `out` and `table` would do with the key. */
  writeKey(index: number, out: ByteWriter, table: ShapeTable): void {
    for (const { names } of this.#orders.shapes) table.idOf(names);
    out.range(this.#index.chunk, this.#index.startOf(index), this.#index.startOf(index + 1));
  }

  /** Forgets the keys and gives up their memory. */
  clear(): void {
    this.#index = new KeyIndex();
    this.generation++;
  }

  // Builds the words that the encoder would write, without going through memory.
  #lookUpString(key: string, add: boolean): number {
    const length = key.length;
    if (length >= Inline.Bytes) return this.#encodeAndLookUp(key, add);
    let first = Tag.ShortString + length;
    let second = 0;
    let third = 0;
    let bits = 0;
    for (let i = 0; i < length; i++) {
      const code = charCodeAt.call(key, i);
      // A shift count is taken modulo 32.
      const placed = code << ((i + 1) << 3);
      bits |= code;
      if (i < 3) first |= placed;
      else if (i < 7) second |= placed;
      else third |= placed;
    }
    if (bits > 0xff) return this.#encodeAndLookUp(key, add);
    return this.#index.lookUpWords(first, second, third, length + 1, add);
  }

  #lookUpOther(key: unknown, add: boolean): number {
    if (typeof key !== 'number' || (key | 0) !== key) return this.#encodeAndLookUp(key, add);
    if (key >= 0 && key < Limit.SmallInt) return this.#index.lookUpWords(Tag.SmallInt + key, 0, 0, 1, add);
    return this.#index.lookUpWords(Tag.Int32 | (key << 8), key >>> 24, 0, 5, add);
  }

  #encodeAndLookUp(key: unknown, add: boolean): number {
    const scratch = this.#scratch;
    scratch.reset();
    this.encoder.write(key);
    return this.#index.lookUp(scratch.chunk, 0, scratch.position, add);
  }
}
