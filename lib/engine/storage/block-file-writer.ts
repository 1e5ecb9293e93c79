import { closeSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { ByteWriter } from '../../coders/byte-writer';
import { type BlockContent, type Signature, writeBlock, writeFileHeader } from './block';
import { fileFault } from './file-faults';

const WRITE_BYTES = 192 * 1024;

/** Appends blocks to a private file, several to a system call. A small file is opened only when it is finished. */
export class BlockFileWriter {
  readonly #pending = new ByteWriter(4 * WRITE_BYTES);
  #written = 0;
  #descriptor: number | undefined;
  #created = false;
  /** Once a write has failed the file has a gap, so every later one fails too. */
  #failure: unknown;

  constructor(
    readonly path: string,
    signature: Signature,
  ) {
    writeFileHeader(this.#pending, signature);
  }

  get length(): number {
    return this.#written + this.#pending.position;
  }

  /** Returns the block's length. */
  append(content: BlockContent): number {
    if (this.#failure !== undefined) throw this.#failure;
    const length = writeBlock(this.#pending, content);
    if (this.#pending.position >= WRITE_BYTES) this.#write();
    return length;
  }

  finish(trailer?: number): void {
    if (trailer !== undefined) this.#pending.uint32(trailer);
    this.#write();
    try {
      this.#close();
    } catch (error) {
      throw fileFault('write', this.path, error);
    }
  }

  /** Removes the file. It never throws, since it runs while another error is on its way. */
  abort(): void {
    try {
      this.#close();
    } catch {
      // The descriptor is released even so.
    }
    if (this.#created) discardFile(this.path);
    this.#created = false;
  }

  #write(): void {
    if (this.#failure !== undefined) throw this.#failure;
    const { chunk, position } = this.#pending;
    try {
      this.#descriptor ??= openSync(this.path, 'w', 0o600);
      this.#created = true;
      for (let done = 0; done < position;) done += writeSync(this.#descriptor, chunk.bytes, done, position - done);
    } catch (error) {
      throw (this.#failure = fileFault('write', this.path, error));
    }
    this.#written += position;
    this.#pending.reset();
  }

  #close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    this.#failure ??= new Error(`${this.path} was written to after it was closed.`);
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Frees a file's space early. Should that fail, the file goes with the job's temporary folder. */
export function discardFile(path: string): void {
  try {
    unlinkSync(path);
  } catch {
    // Nothing depends on it.
  }
}
