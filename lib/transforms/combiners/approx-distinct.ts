import type { ClassCoder, Coder } from '../../coders/coder';
import { hashKey } from '../../coders/key-encoder';
import { synchronous } from '../elements';
import type { Fold } from './fold';

/**
 * A HyperLogLog sketch. While it has seen few values it keeps their 52-bit hashes, which is smaller and all but exact.
 * Its state depends only on the set of values, so the estimate does not depend on how the input was split.
 */
interface Sketch {
  hashes: Set<number> | undefined;
  /** For each bucket of hashes, one more than the longest run of leading zero bits seen. */
  registers: Uint8Array | undefined;
}

const RANK_BITS = 32;
const BUCKET_BITS = 20;
const STANDARD_ERROR_FACTOR = 1.04;

export function distinctFold(
  error: number,
  coders: readonly ClassCoder[],
  coder: Coder<unknown> | undefined,
): Fold<Sketch> {
  const buckets = 2 ** Math.ceil(Math.log2((STANDARD_ERROR_FACTOR / error) ** 2));
  const hash = hashKey;

  const check = (_sketch: unknown, value: unknown): number => {
    const key = coder ? coder.encode(value) : synchronous(value, 'The selector');
    return (hash(key, 1, coders) >>> (32 - BUCKET_BITS)) * 2 ** RANK_BITS + (hash(key, 2, coders) >>> 0);
  };
  const commit = (sketch: Sketch, hashed: number): Sketch => {
    if (sketch.registers) record(sketch.registers, hashed);
    else if (sketch.hashes!.add(hashed).size > buckets / 16) makeDense(sketch, buckets);
    return sketch;
  };
  return {
    layout: `approxDistinct(${buckets} buckets)`,
    dropsValues: true,
    first: (value) => commit({ hashes: new Set(), registers: undefined }, check(undefined, value)),
    add: (sketch, value) => commit(sketch, check(sketch, value)),
    merge: (a, b): Sketch => {
      const [into, from] = b.registers ? [b, a] : [a, b];
      from.hashes?.forEach((hashed) => commit(into, hashed));
      from.registers?.forEach((rank, i) => (into.registers![i] = Math.max(into.registers![i], rank)));
      return into;
    },
    extract: ({ hashes, registers }) => hashes?.size ?? estimate(registers!),
    empty: () => 0,
    phases: { check, commit },
  };
}

function makeDense(sketch: Sketch, buckets: number): void {
  const registers = new Uint8Array(buckets);
  for (const hashed of sketch.hashes!) record(registers, hashed);
  sketch.registers = registers;
  sketch.hashes = undefined;
}

function record(registers: Uint8Array, hashed: number): void {
  const bucket = (hashed / 2 ** RANK_BITS) & (registers.length - 1);
  const rank = Math.clz32(hashed >>> 0) + 1;
  if (rank > registers[bucket]) registers[bucket] = rank;
}

/** Otmar Ertl's estimator, which corrects for empty registers and so needs no table of biases. */
function estimate(registers: Uint8Array): number {
  const buckets = registers.length;
  let empty = 0;
  let sum = 0;
  for (const rank of registers) {
    if (rank === 0) empty++;
    else sum += 2 ** -rank;
  }
  return Math.round(buckets ** 2 / (2 * Math.LN2) / (buckets * sigma(empty / buckets) + sum));
}

/** x + x^2 + 2x^4 + 4x^8 + ..., for x below 1. */
function sigma(x: number): number {
  let sum = x;
  for (let power = x * x, weight = 1; power > 0; power *= power, weight *= 2) sum += power * weight;
  return sum;
}
