import { promises as fs } from 'node:fs';
import { ByteWriter } from '../../coders/byte-writer';
import { Chunk } from '../../coders/chunk';
import type { ClassCoder } from '../../coders/coder';
import type { Encoded } from '../../coders/group';
import type { Shape } from '../../coders/shape';
import { ValueDecoder } from '../../coders/value-decoder';
import { ValueEncoder } from '../../coders/value-encoder';
import type { ElementFile } from '../task';
import { FrameCursor, Signature } from './block';
import { BlockFileWriter } from './block-file-writer';
import { ElementScan, scanElementBlocks, type ElementBlock } from './element-blocks';
import { damagedFile, fileFault } from './file-faults';

export const ELEMENT_BLOCK_BYTES = 64 * 1024;
const BATCH_ELEMENTS = 2048;

export class ElementWriter {
  readonly #file: BlockFileWriter;
  readonly #out = new ByteWriter(4 * ELEMENT_BLOCK_BYTES);
  readonly values: ValueEncoder;
  /** Of the last whole element. */
  #end = 0;
  #blocks = 0;
  #pending = 0;
  #records = 0;

  constructor(path: string, coders: readonly ClassCoder[]) {
    this.#file = new BlockFileWriter(path, Signature.Elements);
    this.values = new ValueEncoder(this.#out, coders);
  }

  /** An element that cannot be encoded throws, and leaves the writer as it was. */
  add(element: unknown): void {
    this.openValue();
    this.values.write(element);
    this.closeValue();
  }

  /** For code that encodes an element itself. Unless it then calls `closeValue`, what it wrote is dropped. */
  openValue(): ByteWriter {
    this.#out.position = this.#end;
    this.#out.openFrame();
    return this.#out;
  }

  closeValue(): void {
    this.#out.closeFrame(this.#end + 1);
    this.#end = this.#out.position;
    this.#pending++;
    if (this.#end >= ELEMENT_BLOCK_BYTES) this.#endBlock();
  }

  finish(): ElementFile {
    if (this.#pending > 0) this.#endBlock();
    this.#endBlock();
    this.#file.finish();
    return { path: this.#file.path, bytes: this.#file.length, records: this.#records };
  }

  /** Removes the file. */
  abort(): void {
    this.#file.abort();
  }

  #endBlock(): void {
    const { chunk } = this.#out;
    const records = this.#pending;
    const table = records === 0 ? new Uint8Array(0) : this.values.table.bytes;
    this.#file.append({ label: this.#blocks++, records, table, chunk, start: 0, end: this.#end });
    this.#records += records;
    this.#pending = this.#end = 0;
    this.#out.reset();
  }
}

/** Gives each element decoded, or with `advance` stands on each in turn. */
export class ElementIterator implements IterableIterator<unknown>, Encoded {
  chunk = new Chunk(0);
  at = 0;
  shapes: readonly Shape[] = [];
  readonly isKey = false;
  readonly #blocks: Iterator<ElementBlock, unknown>;
  readonly #decoder: ValueDecoder;
  #frames = new FrameCursor(this.chunk, 0);
  #end = 0;

  constructor(blocks: Iterator<ElementBlock, unknown>, coders: readonly ClassCoder[]) {
    this.#blocks = blocks;
    this.#decoder = new ValueDecoder(coders);
  }

  advance(): boolean {
    if (this.#frames.end === this.#end) {
      const next = this.#blocks.next();
      if (next.done) return false;
      ({ chunk: this.chunk, shapes: this.shapes, end: this.#end } = next.value);
      this.#frames = new FrameCursor(this.chunk, next.value.start);
    }
    this.at = this.#frames.next();
    return true;
  }

  decode(): unknown {
    return this.#decoder.read(this.chunk, this.at, this.shapes);
  }

  next(): IteratorResult<unknown> {
    return this.advance() ? { done: false, value: this.decode() } : { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }
}

/** Streams block by block, and may be abandoned at any point. */
export function readElements(path: string, coders: readonly ClassCoder[]): ElementIterator {
  return new ElementIterator(scanElementBlocks(path, false), coders);
}

/** Reads small batches without blocking the event loop. It too may be abandoned at any point. */
export async function* readElementBlocks(path: string, coders: readonly ClassCoder[]): AsyncIterable<unknown[]> {
  const explain = (error: unknown): never => {
    throw fileFault('read', path, error);
  };
  const scan = new ElementScan(path, (await fs.stat(path).catch(explain)).size, false);
  const decoder = new ValueDecoder(coders);
  while (!scan.done) {
    await readNext(path, scan).catch(explain);
    const block = scan.take();
    if (block === undefined) continue;
    const frames = new FrameCursor(block.chunk, block.start);
    while (frames.end < block.end) {
      const batch: unknown[] = [];
      while (frames.end < block.end && batch.length < BATCH_ELEMENTS) {
        batch.push(decoder.read(block.chunk, frames.next(), block.shapes));
      }
      yield batch;
    }
  }
}

async function readNext(path: string, { chunk, offset, length }: ElementScan): Promise<void> {
  const file = await fs.open(path, 'r');
  try {
    for (let done = 0; done < length;) {
      const { bytesRead } = await file.read(chunk.bytes, done, length - done, offset + done);
      if (bytesRead === 0) throw damagedFile(path, 'it is cut short');
      done += bytesRead;
    }
  } finally {
    await file.close();
  }
}
