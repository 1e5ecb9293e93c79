import { ByteWriter } from '../../coders/byte-writer';
import type { Chunk } from '../../coders/chunk';
import type { ClassCoder } from '../../coders/coder';
import { KeyEncoder } from '../../coders/key-encoder';
import { ShapeTable } from '../../coders/shape-table';
import { ValueDecoder } from '../../coders/value-decoder';
import { ValueEncoder } from '../../coders/value-encoder';
import { FrameCursor } from '../storage/block';
import type { Bytes } from './run';

/** Turns values and keys into the bytes of one partition's state, all of which share one table of row shapes. */
export class StateCodec {
  readonly #table = new ShapeTable();
  readonly #out = new ByteWriter(64 * 1024);
  readonly #in = new ByteWriter(64 * 1024);
  readonly #values: ValueEncoder;
  readonly #keys: KeyEncoder;
  readonly #decoder: ValueDecoder;

  constructor(coders: readonly ClassCoder[], shapes: string) {
    const table = Buffer.from(shapes);
    this.#table.adopt(table, 0, table.length);
    this.#values = new ValueEncoder(this.#out, coders, this.#table);
    this.#keys = new KeyEncoder(this.#out, coders, this.#table);
    this.#decoder = new ValueDecoder(coders);
  }

  /** What the next round's codec must be given. */
  get shapes(): string {
    return this.#table.bytes.toString();
  }

  encode(value: unknown): Bytes {
    this.#out.reset();
    this.#values.write(value);
    return this.#written();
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
