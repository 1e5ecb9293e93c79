import { ByteWriter } from '../../coders/byte-writer';
import type { KeyTable } from '../../coders/key-table';
import { ValueDecoder } from '../../coders/value-decoder';
import { ValueEncoder } from '../../coders/value-encoder';
import type { ShuffleWriter } from '../storage/shuffle-writer';

const FIRST_KEYS = 64;

/** What a loop has combined for each key of a table, in typed memory. `compiler/loop/layout.ts` says how. */
export class PackedStates {
  size = 0;
  /** Numbers for each key. */
  width = 0;
  numbers = new Float64Array(0);
  /** Encoded primitives. Those that have been replaced stay until the flush. */
  readonly out = new ByteWriter(64 * 1024);
  readonly encoder = new ValueEncoder(this.out, []);
  /** Writes one key's accumulators. */
  ship!: (index: number, writer: ShuffleWriter, keys: KeyTable) => void;
  readonly #decoder = new ValueDecoder([]);

  /** With the room to grow that what is in use may take. */
  get bytes(): number {
    return 2 * (this.size * this.width * 8 + this.out.position);
  }

  /** Makes room for one more key, and gives the numbers. */
  grow(): Float64Array {
    if (++this.size * this.width > this.numbers.length) {
      const larger = new Float64Array(Math.max(FIRST_KEYS * this.width, 2 * this.numbers.length));
      larger.set(this.numbers);
      this.numbers = larger;
    }
    return this.numbers;
  }

  decode(start: number): unknown {
    return this.#decoder.read(this.out.chunk, start, this.encoder.table.shapes);
  }

  flush(writer: ShuffleWriter, keys: KeyTable): void {
    for (let index = 0; index < this.size; index++) this.ship(index, writer, keys);
    this.size = 0;
    this.out.reset();
  }
}
