import { Arena } from '../arena';
import { bytes } from './kernels.wasm';

type Flag = number | boolean;

/** The exports of kernels.wat. Places are addresses, counts are at least 1, and a result of 0 means failure. */
export interface Kernels {
  /** Both succeed only if they fill exactly `size` bytes. */
  unsnappy(at: number, end: number, to: number, size: number): number;
  unlz4(at: number, end: number, to: number, size: number): number;
  /** Gives the next numbers of a mix of repeated and bit-packed runs, as int32. See `Runs`. */
  readRuns(state: number, to: number, count: number): number;
  /** Gives a byte for each int32, which is 1 unless it is `usual`, and returns how many are 1. */
  flagOthers(at: number, count: number, usual: number, to: number): number;
  areBelow(ids: number, count: number, limit: number): number;
  /** Looks ids up in a table of values of 4 or 8 bytes. `areBelow` must have passed them. */
  gather(ids: number, count: number, table: number, width: number, to: number): void;
  /** Moves values of 4 or 8 bytes apart, and puts a 0 in the place of each null. */
  spread(values: number, width: number, present: number, nulls: number, count: number): void;
  /** Finds plain byte arrays, and returns their end. It zeroes their lengths, so that all can be checked as one text. */
  splitBytes(at: number, end: number, count: number, starts: number, ends: number): number;
  countDeltas(at: number): number;
  /** Decodes DELTA_BINARY_PACKED to integers of `width` bytes, and returns where it ended. */
  sumDeltas(at: number, end: number, width: number, to: number): number;
  /** Makes plain byte arrays, each from a prefix of the one before and a suffix at `at`. It trusts the lengths. */
  joinAffixes(prefixes: number, suffixes: number, count: number, at: number, hasLengths: Flag, to: number): void;
  /** Decodes BYTE_STREAM_SPLIT. */
  joinStreams(at: number, count: number, width: number, to: number): void;
  fromInt32(at: number, count: number, isSigned: Flag, to: number): void;
  /** Fails if a number needs more than 64 bits. */
  fromBigEndian(starts: number, ends: number, count: number, to: number): number;
  /** Gives milliseconds. It and `divideDown` fail if they must be exact, and something is left over. */
  fromInt96(at: number, count: number, isExact: Flag, to: number): number;
  divideDown(at: number, count: number, divisor: bigint, isExact: Flag, to: number): number;
  keepRests(at: number, count: number, divisor: bigint, tick: number, to: number): void;
  areWithin(at: number, count: number, least: bigint, most: bigint): number;
  toInt32(at: number, count: number, to: number): void;
  toDoubles(at: number, count: number, times: number, over: number, to: number): void;
  toDecimals(at: number, count: number, scale: number, slots: number, size: number, starts: number, ends: number): void;
  fromFloats(at: number, count: number, to: number): void;
}

export type ReadArena = Arena<Kernels>;

let spare: ReadArena | undefined;

/** A worker runs task after task, and memory that it has touched before costs no page faults. */
export function takeArena(): ReadArena {
  const arena = spare ?? new Arena<Kernels>(bytes);
  spare = undefined;
  return arena;
}

export function returnArena(arena: ReadArena): void {
  if (arena.isSmall) spare = arena;
  arena.clear();
}
