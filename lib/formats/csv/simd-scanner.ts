import { assemble } from './assembler';
import type { Dialect, Scan } from './scanner';
import { BLOCK_BYTES, CELLS_AT, LENGTH_AT, MAX_INPUT_BYTES, MEMORY_BYTES, PROGRAM, RECORDS_AT } from './simd-program';

interface Exports {
  readonly memory: { readonly buffer: ArrayBuffer };
  readonly run: (length: number, delimiter: number, quote: number) => number;
}

// The types of Node 20 leave it out.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

const PAGE_BYTES = 65_536;
const MAX_IDLE = 4;

const idle: SimdScanner[] = [];
let compiled: object | undefined;
let isAvailable = true;

/** A scan lives in the scanner's memory, so a reader holds one until it is done with the chunk. */
export class SimdScanner {
  readonly #run: Exports['run'];
  readonly #input: Uint8Array;
  readonly #length: Int32Array;
  readonly #cells: Int32Array;
  readonly #records: Int32Array;

  /** There is none where WebAssembly or its SIMD is missing, or address space is short. */
  static acquire(): SimdScanner | undefined {
    if (idle.length > 0 || !isAvailable) return idle.pop();
    try {
      compiled ??= new WebAssembly.Module(assemble(PROGRAM, Math.ceil(MEMORY_BYTES / PAGE_BYTES)));
      return new SimdScanner(new WebAssembly.Instance(compiled).exports);
    } catch {
      isAvailable = false;
      return undefined;
    }
  }

  private constructor({ run, memory: { buffer } }: Exports) {
    this.#run = run;
    this.#input = new Uint8Array(buffer);
    this.#length = new Int32Array(buffer, LENGTH_AT, 1);
    this.#cells = new Int32Array(buffer, CELLS_AT);
    this.#records = new Int32Array(buffer, RECORDS_AT);
  }

  /** Gives what `scan` would, or nothing for a chunk that is too long or too odd. */
  scan(bytes: Uint8Array, { delimiter, quote }: Dialect): Scan | undefined {
    if (bytes.length > MAX_INPUT_BYTES) return undefined;
    this.#input.set(bytes);
    this.#input.fill(0, bytes.length, bytes.length + BLOCK_BYTES);
    const count = this.#run(bytes.length, delimiter, quote);
    return count < 0 ? undefined : { count, length: this.#length[0], records: this.#records, cells: this.#cells };
  }

  release(): void {
    if (idle.length < MAX_IDLE) idle.push(this);
  }
}
