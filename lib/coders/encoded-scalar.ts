import { isExact } from '../schema/values/exact';
import { ByteWriter } from './byte-writer';
import type { Chunk } from './chunk';
import type { Encoded } from './group';
import { ValueEncoder } from './value-encoder';

/** Lets a value that has just been computed go into a loop beside encoded ones. */
export class EncodedScalar implements Encoded {
  readonly at = 0;
  readonly shapes = [];
  readonly isKey = false;
  readonly #out = new ByteWriter();
  readonly #encoder = new ValueEncoder(this.#out, []);
  #value: unknown;

  get chunk(): Chunk {
    return this.#out.chunk;
  }

  /** Gives false for anything but a number, a bigint, null, a Decimal, a date or a time. */
  hold(value: unknown): boolean {
    if (typeof value !== 'number' && typeof value !== 'bigint' && value !== null && !isExact(value)) return false;
    this.#value = value;
    this.#out.position = 0;
    this.#encoder.part(value);
    return true;
  }

  decode(): unknown {
    return this.#value;
  }
}
