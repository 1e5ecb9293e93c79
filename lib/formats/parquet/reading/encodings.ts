import { Region } from '../arena';
import { type Encoding, type SchemaElement, widthOf } from '../metadata';
import type { ReadArena } from './kernels';

/** Bytes of an arena. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

const ENDS_EARLY = 'a page ends before its values do';

/** Reads the format's mix of repeated and bit-packed runs, a batch at a time. */
export class Runs {
  readonly #arena: ReadArena;
  /** Laid out as `readRuns` in kernels.wat says. */
  readonly #state: number;
  #width = 0;

  constructor(arena: ReadArena) {
    this.#arena = arena;
    this.#state = arena.allocate(24);
  }

  open({ start, end }: Span, width: number): void {
    if (!(width <= 32)) throw new Error(`a page has values of ${width} bits`);
    this.#arena.ints.set([start, end, (this.#width = width), 0, 0, 0], this.#state >> 2);
  }

  /** Plain booleans are one packed run with no header. */
  openBits({ start, end }: Span): void {
    this.#arena.ints.set([end, end, (this.#width = 1), 8 * (end - start), start, 0], this.#state >> 2);
  }

  read(to: number, count: number): void {
    if (this.#width === 0) this.#arena.ints.fill(0, to >> 2, (to >> 2) + count);
    else if (!this.#arena.kernels.readRuns(this.#state, to, count)) throw new Error(ENDS_EARLY);
  }
}

/** Rewrites the values of a page as plain ones, which is all that the rest of the reader knows. */
export class Transcoder {
  readonly #arena: ReadArena;
  readonly #element: SchemaElement;
  readonly #plain: Region;
  readonly #prefixes: Region;
  readonly #suffixes: Region;

  constructor(arena: ReadArena, element: SchemaElement) {
    this.#arena = arena;
    this.#element = element;
    this.#plain = new Region(arena);
    this.#prefixes = new Region(arena);
    this.#suffixes = new Region(arena);
  }

  /** `most` is how many values the page can have. */
  toPlain(values: Span, encoding: Encoding, most: number): Span {
    const { type } = this.#element;
    const width = widthOf(this.#element);
    if (encoding === 'PLAIN' || values.start === values.end) return values;
    if (encoding === 'DELTA_BINARY_PACKED' && (type === 'INT32' || type === 'INT64')) {
      const { count } = this.#sumDeltas(values, most, width, this.#plain);
      return { start: this.#plain.address, end: this.#plain.address + count * width };
    }
    if (/^DELTA_.*BYTE_ARRAY/.test(encoding) && type!.endsWith('BYTE_ARRAY')) {
      return this.#joinAffixes(values, encoding === 'DELTA_BYTE_ARRAY', most, width);
    }
    if (encoding === 'BYTE_STREAM_SPLIT' && width > 0) {
      const size = values.end - values.start;
      if (size % width !== 0) throw new Error(ENDS_EARLY);
      const start = this.#plain.reserve(size);
      this.#arena.kernels.joinStreams(values.start, size / width, width, start);
      return { start, end: start + size };
    }
    if (encoding === 'ALP' && (type === 'FLOAT' || type === 'DOUBLE')) return this.#unscale(values, most, width);
    throw new Error(`a page of ${type} has the encoding ${encoding}`);
  }

  #sumDeltas({ start, end }: Span, most: number, width: number, to: Region): { count: number; next: number } {
    const count = this.#arena.kernels.countDeltas(start);
    if (count > most) throw new Error('a page has more values than it says');
    const address = to.reserve(count * width);
    const next = this.#arena.kernels.sumDeltas(start, end, width, address);
    if (next === 0) throw new Error(ENDS_EARLY);
    return { count, next };
  }

  #joinAffixes({ start, end }: Span, hasPrefixes: boolean, most: number, width: number): Span {
    const prefixes = hasPrefixes ? this.#sumDeltas({ start, end }, most, 4, this.#prefixes) : undefined;
    const { count, next } = this.#sumDeltas({ start: prefixes?.next ?? start, end }, most, 4, this.#suffixes);
    if (count === 0) return { start, end: start };
    if (prefixes && prefixes.count !== count) throw new Error(ENDS_EARLY);
    const prefixAt = this.#prefixes.reserve(4 * count) >> 2;
    const suffixAt = this.#suffixes.address >> 2;
    const { ints } = this.#arena;
    if (!prefixes) ints.fill(0, prefixAt, prefixAt + count);
    let size = width > 0 ? 0 : 4 * count;
    for (let index = 0, length = 0, left = end - next; index < count; index++) {
      const prefix = ints[prefixAt + index];
      const suffix = ints[suffixAt + index];
      if ((prefix | suffix) < 0 || prefix > length || (left -= suffix) < 0) throw new Error(ENDS_EARLY);
      size += length = prefix + suffix;
      if (width > 0 && length !== width) throw new Error('a value has the wrong length');
    }
    const to = this.#plain.reserve(size);
    this.#arena.kernels.joinAffixes(4 * prefixAt, 4 * suffixAt, count, next, width === 0, to);
    return { start: to, end: to + size };
  }

  /** ALP holds blocks of floats as bit-packed integers and two powers of ten, followed by the exceptions. */
  #unscale({ start, end }: Span, most: number, width: number): Span {
    const page = this.#arena.bytes.subarray(start, end);
    const [count, blockSize] = [page.readUInt32LE(3), 2 ** page[2]];
    if (page.readUInt16LE(0) !== 0 || count > most) throw new Error('a page has an unknown form of ALP');
    const to = this.#plain.reserve(count * width);
    const { bytes } = this.#arena;
    const floats = new (width === 4 ? Float32Array : Float64Array)(bytes.buffer as ArrayBuffer, to, count);
    const round = width === 4 ? Math.fround : Number;
    for (let first = 0; first < count; first += blockSize) {
      const block = page.subarray(7 + page.readUInt32LE(7 + (4 * first) / blockSize));
      const [down, up] = [round(Number(`1e-${block[0]}`)), round(Number(`1e${block[1]}`))];
      const base = width === 4 ? BigInt(block.readInt32LE(4)) : block.readBigInt64LE(4);
      const bits = BigInt(block[4 + width]);
      let [at, held, heldBits] = [5 + width, 0n, 0n];
      for (let index = first; index < Math.min(count, first + blockSize); index++) {
        for (; heldBits < bits; heldBits += 8n) held |= BigInt(block[at++]) << heldBits;
        const whole = BigInt.asIntN(8 * width, base + BigInt.asUintN(Number(bits), held));
        floats[index] = round(round(Number(whole)) * up) * down;
        held >>= bits;
        heldBits -= bits;
      }
      for (let index = 0, exceptions = block.readUInt16LE(2); index < exceptions; index++) {
        const from = at + 2 * exceptions + index * width;
        floats[first + block.readUInt16LE(at + 2 * index)] =
          width === 4 ? block.readFloatLE(from) : block.readDoubleLE(from);
      }
    }
    return { start: to, end: to + count * width };
  }
}
