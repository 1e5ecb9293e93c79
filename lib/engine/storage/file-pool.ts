import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Chunk } from '../../coders/chunk';
import { damagedFile, fileFault } from './file-faults';

/**
 * Reads ranges of files. The first `limit` files stay open and the others are opened for each read: files are visited
 * in a cycle, in which evicting the oldest would miss every time.
 */
export class FilePool {
  readonly #open = new Map<string, number>();
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  sizeOf(path: string): number {
    return this.#using(path, (descriptor) => fstatSync(descriptor).size);
  }

  read(path: string, offset: number, length: number, into: Chunk, at: number): void {
    this.#using(path, (descriptor) => {
      for (let done = 0; done < length;) {
        const count = readSync(descriptor, into.bytes, at + done, length - done, offset + done);
        if (count === 0) throw damagedFile(path, 'it is cut short');
        done += count;
      }
    });
  }

  release(path: string): void {
    const descriptor = this.#open.get(path);
    this.#open.delete(path);
    if (descriptor !== undefined) closeSync(descriptor);
  }

  close(): void {
    for (const path of this.#open.keys()) this.release(path);
  }

  #using<T>(path: string, use: (descriptor: number) => T): T {
    let descriptor = this.#open.get(path);
    try {
      descriptor ??= openSync(path, 'r');
      if (this.#open.size < this.#limit) this.#open.set(path, descriptor);
      return use(descriptor);
    } catch (error) {
      throw fileFault('read', path, error);
    } finally {
      if (descriptor !== undefined && !this.#open.has(path)) closeSync(descriptor);
    }
  }
}
