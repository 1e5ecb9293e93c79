import { ByteWriter } from '../../coders/byte-writer';
import type { Chunk } from '../../coders/chunk';
import type { ClassCoder } from '../../coders/coder';
import { KeyEncoder } from '../../coders/key-encoder';
import { ShapeTable } from '../../coders/shape-table';
import { ValueDecoder } from '../../coders/value-decoder';
import { ValueEncoder } from '../../coders/value-encoder';
import { FrameCursor } from '../storage/block';
import type { Bytes, Entry, KeyRange } from './run';

/** Turns values and keys into the bytes of one partition's state, all of which share one table of row shapes. */
export class StateCodec {
  readonly #table = new ShapeTable();
  readonly #out = new ByteWriter(64 * 1024);
  readonly #in = new ByteWriter(64 * 1024);
  readonly #cellOut = new ByteWriter(64 * 1024);
  readonly #cellKeys: KeyEncoder;
  readonly #values: ValueEncoder;
  readonly #keys: KeyEncoder;
  readonly #decoder: ValueDecoder;

  constructor(coders: readonly ClassCoder[], shapes: string) {
    const table = Buffer.from(shapes);
    this.#table.adopt(table, 0, table.length);
    this.#values = new ValueEncoder(this.#out, coders, this.#table);
    this.#keys = new KeyEncoder(this.#out, coders, this.#table);
    this.#cellKeys = new KeyEncoder(this.#cellOut, coders, this.#table);
    this.#decoder = new ValueDecoder(coders);
  }

  /** What the next round's codec must be given. */
  get shapes(): string {
    return this.#table.bytes.toString();
  }

  encode(value: unknown): Bytes {
    this.write(value);
    return this.#written();
  }

  /** The value's bytes are all that the result holds, until the next call. */
  write(value: unknown, plainDepth = 0): ByteWriter {
    this.#out.reset();
    this.#values.write(value, plainDepth);
    return this.#out;
  }

  valueIn({ chunk, keyEnd }: Entry): unknown {
    return this.#decoder.read(chunk, keyEnd, this.#table.shapes);
  }

  /** A byte and a key. It stays as it is while the cell encodes other things. */
  cellKey(area: string, key: unknown): KeyRange {
    const out = this.#cellOut;
    out.reset();
    out.byte(area.charCodeAt(0));
    this.#cellKeys.write(key);
    return { chunk: out.chunk, keyStart: 0, keyEnd: out.position };
  }

  decode(bytes: Bytes): unknown {
    return this.#decoder.read(this.#load(bytes), 0, this.#table.shapes);
  }

  /** Equal keys have equal bytes. */
  encodeKey(key: unknown): Bytes {
    this.#out.reset();
    this.#keys.write(key);
    return this.#written();
  }

  decodeKey(bytes: Bytes): unknown {
    return this.#decoder.readKey(this.#load(bytes), 0, this.#table.shapes);
  }

  /** A value with its length, so that several can be joined. */
  frame(value: unknown): Bytes {
    const out = this.#out;
    out.reset();
    const start = out.openFrame();
    this.#values.write(value);
    out.closeFrame(start);
    return this.#written();
  }

  decodeFrames(bytes: Bytes): unknown[] {
    const chunk = this.#load(bytes);
    const values: unknown[] = [];
    for (const frames = new FrameCursor(chunk, 0); frames.end < bytes.length;) {
      values.push(this.#decoder.read(chunk, frames.next(), this.#table.shapes));
    }
    return values;
  }

  #written(): Bytes {
    return this.#out.chunk.bytes.latin1Slice(0, this.#out.position);
  }

  #load(bytes: Bytes): Chunk {
    const chunk = this.#in.reserve(bytes.length);
    chunk.bytes.latin1Write(bytes, 0, bytes.length);
    return chunk;
  }
}
