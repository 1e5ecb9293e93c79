import { instantiate, type WasmMemory } from '../../base/wasm';

declare const WebAssembly: { readonly Memory: new (size: { initial: number }) => WasmMemory };

const PAGE_BYTES = 2 ** 16;
/** Memory that is never touched costs nothing. */
const FIRST_BYTES = 2 ** 24;
/** Addresses must fit an Int32Array. */
const MAX_BYTES = 2 ** 31 - PAGE_BYTES;
/** Kernels may read and write this far past the end of a region, so that they can work in whole vectors. */
const SLACK = 128;

/**
 * A WebAssembly program and its memory, which is handed out in regions and taken back all at once.
 *
 * To grow, it moves to a new memory, so `kernels` and the views must be fetched anew after each `reserve`. Growing in
 * place would detach the old buffer, after which V8 checks every use of every typed array in the process.
 */
export class Arena<Kernels> {
  kernels!: Kernels;
  bytes!: Buffer;
  ints!: Int32Array;
  readonly #program: Uint8Array;
  #used = SLACK;

  constructor(program: Uint8Array) {
    this.#program = program;
    this.#moveTo(FIRST_BYTES);
  }

  /** An arena that has had to grow much is not worth keeping for the next task. */
  get isSmall(): boolean {
    return this.#used <= 4 * FIRST_BYTES;
  }

  allocate(size: number): number {
    const start = this.#used;
    const end = start + Math.ceil(size / 16) * 16 + SLACK;
    if (!(size >= 0 && end <= MAX_BYTES)) throw new Error(`a page claims ${size} bytes, more than a task can hold`);
    if (end > this.bytes.length) {
      const old = this.bytes.subarray(0, start);
      this.#moveTo(Math.min(MAX_BYTES, 4 * end));
      this.bytes.set(old);
    }
    this.#used = end;
    return start;
  }

  /** Ends all regions. */
  clear(): void {
    this.#used = SLACK;
  }

  #moveTo(size: number): void {
    const memory = new WebAssembly.Memory({ initial: Math.ceil(size / PAGE_BYTES) });
    this.kernels = instantiate<Kernels>(this.#program, { arena: { memory } });
    this.bytes = Buffer.from(memory.buffer);
    this.ints = new Int32Array(memory.buffer);
  }
}

/** A part of an arena that is used again and again. */
export class Region {
  address = 0;
  #size = -1;

  constructor(readonly arena: Arena<unknown>) {}

  /** Returns its address. If it had to move, what it held stays behind at the old one. */
  reserve(size: number): number {
    if (!(size <= this.#size)) {
      this.#size = Math.max(size, Math.ceil(1.5 * this.#size));
      this.address = this.arena.allocate(this.#size);
    }
    return this.address;
  }
}
