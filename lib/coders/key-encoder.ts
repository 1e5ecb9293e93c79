import { type Decimal, shortest } from '../schema/values/decimal';
import { ExactKind, exactKind } from '../schema/values/exact';
import { ByteWriter } from './byte-writer';
import { perCoders, type ClassCoder } from './coder';
import { takeApart } from './exotic';
import { StoredView } from './group';
import { seededHash } from './hash';
import { scaleNote } from './key-scales';
import { binaryType, builtInKind, bytesOf, className, findCoder, Kind, type Row } from './kind';
import { explainRefusal, Refusal, tooDeep } from './refusal';
import { Shape } from './shape';
import { sameNames, type ShapeTable } from './shape-table';
import { Limit, Tag } from './tag';

interface SortedShape {
  readonly shape: Shape;
  readonly sorted: readonly string[];
  /** The bytes that come before each value, end to end, and where each one's start. */
  readonly labels: ByteWriter;
  readonly starts: readonly number[];
}

const MAX_SHAPES = 32;
const MAX_FIELDS = 1000;

/**
 * Writes keys so that equal keys, and no others, have equal bytes. That takes sorting their properties, so the order
 * they came in is noted in a shape table, from which `ValueDecoder.readKey` restores it.
 */
export class KeyEncoder {
  readonly #out: ByteWriter;
  readonly #coders: readonly ClassCoder[];
  readonly table: ShapeTable | undefined;
  readonly #shapes: SortedShape[] = [];
  /** For each depth, the shape of the last object there. */
  readonly #guesses: (SortedShape | undefined)[] = [];
  #place = 0;
  /** For each place, the scale that was noted last. */
  readonly #scales: number[] = [];

  constructor(out: ByteWriter, coders: readonly ClassCoder[], table?: ShapeTable) {
    this.table = table;
    this.#out = out;
    this.#coders = coders;
  }

  /** If it throws, the caller must drop what was written. */
  write(key: unknown): void {
    if (typeof key === 'string') return this.#out.string(key);
    this.#place = 0;
    try {
      this.#part(key, 0);
    } catch (error) {
      throw explainRefusal(error, 'key', key, this.#coders);
    }
  }

  #part(key: unknown, depth: number): void {
    const out = this.#out;
    if (typeof key === 'string') out.string(key);
    else if (typeof key === 'number') this.#number(key);
    else if (key === null) this.#null();
    else if (typeof key === 'object') this.#object(key, depth + 1);
    else if (typeof key === 'boolean') out.byte(key ? Tag.True : Tag.False);
    else if (key === undefined) out.byte(Tag.Undefined);
    else if (typeof key === 'bigint') out.bigint(key);
    else throw new Refusal(key);
  }

  #null(): void {
    this.#place++;
    this.#out.byte(Tag.Null);
  }

  #decimal(key: Decimal): void {
    const place = this.#place++;
    if (place < MAX_SHAPES && this.#scales[place] !== key.scale)
      this.table?.idOf(scaleNote(place, (this.#scales[place] = key.scale)));
    this.#out.exact(ExactKind.Decimal, shortest(key));
  }

  #number(key: number): void {
    if (key === key) return this.#out.number(key === 0 ? 0 : key);
    this.#out.byte(Tag.Double);
    this.#double(key);
  }

  // NaN has many bit patterns, and V8 may write any of them.
  #double(value: number): void {
    if (value === value) return this.#out.double(value === 0 ? 0 : value);
    this.#out.uint32(0);
    this.#out.uint32(0x7ff80000);
  }

  #object(key: object, depth: number): void {
    if (depth > Limit.Depth) throw tooDeep('key');
    if (Array.isArray(key) && key.constructor === Array) return this.#array(key, depth);
    const exact = exactKind(key);
    if (exact === ExactKind.Decimal) return this.#decimal(key as Decimal);
    if (exact !== undefined) return this.#out.exact(exact, key);
    const guess = this.#guesses[depth];
    if (guess?.shape.use().matches(key)) return this.#row(key as Row, guess, depth);
    this.#unexpected(key, depth);
  }

  #unexpected(key: object, depth: number): void {
    const out = this.#out;
    const coder = findCoder(key, this.#coders);
    if (coder >= 0) {
      out.byte(Tag.Instance);
      out.length(coder);
      return this.#part(this.#coders[coder].encode(key), depth);
    }
    const kind = builtInKind(key);
    switch (kind) {
      case Kind.Object:
      case Kind.BareObject:
        return this.#plainObject(key as Row, depth);
      case Kind.Array:
        return this.#array(key as unknown[], depth);
      case Kind.Date:
        out.byte(Tag.Date);
        return this.#double((key as Date).getTime());
      case Kind.Map:
        return this.#unordered(Tag.Map, [...(key as Map<unknown, unknown>)], depth);
      case Kind.Set:
        return this.#unordered(
          Tag.Set,
          Array.from(key as Set<unknown>, (item) => [item]),
          depth,
        );
      case Kind.Binary:
        return this.#binary(key);
      case Kind.RegExp:
      case Kind.Boxed:
        out.byte(Tag.Exotic);
        out.byte(kind);
        this.#part(takeApart(kind, key).seed, depth);
        return out.length(0);
      default:
        if (key instanceof StoredView) return this.#part(key.toData(), depth);
        throw new Refusal(key);
    }
  }

  #array(array: readonly unknown[], depth: number): void {
    const length = array.length;
    this.#out.arrayHeader(length);
    for (let i = 0; i < length; i++) this.#part(array[i], depth);
  }

  #plainObject(key: Row, depth: number): void {
    const names = Object.keys(key);
    let known = this.#shapes.find(({ shape }) => sameNames(shape.names, names));
    if (known === undefined && this.#shapes.length < MAX_SHAPES && names.length > 0 && names.length <= MAX_FIELDS) {
      this.#shapes.push((known = sortedShape(names)));
      this.table?.idOf(names);
    }
    this.#guesses[depth] = known;
    if (known !== undefined) return this.#row(key, known, depth);
    this.#out.byte(Tag.Object);
    this.#out.length(names.length);
    for (const name of names.sort()) {
      this.#out.string(name);
      this.#part(key[name], depth);
    }
  }

  #row(row: Row, { sorted, labels, starts }: SortedShape, depth: number): void {
    for (let i = 0; i < sorted.length; i++) {
      this.#out.range(labels.chunk, starts[i], starts[i + 1]);
      this.#part(row[sorted[i]], depth);
    }
  }

  /** Writes the entries in the order of their bytes. */
  #unordered(tag: Tag, entries: readonly (readonly unknown[])[], depth: number): void {
    const out = this.#out;
    out.byte(tag);
    out.length(tag === Tag.Map ? entries.length * 2 : entries.length);
    const start = out.position;
    const encoded = entries.map((entry) => {
      for (const part of entry) this.#part(part, depth);
      const bytes = Buffer.from(out.chunk.bytes.subarray(start, out.position));
      out.position = start;
      return bytes;
    });
    for (const bytes of encoded.sort(Buffer.compare)) out.raw(bytes);
  }

  #binary(key: object): void {
    const out = this.#out;
    const bytes = bytesOf(className(key).startsWith('Float') ? withOneZeroAndNaN(key as Float64Array) : key);
    out.byte(Tag.Binary);
    out.byte(binaryType(key));
    out.length(bytes.length);
    out.raw(bytes);
  }
}

function sortedShape(names: readonly string[]): SortedShape {
  const sorted = names.toSorted();
  const labels = new ByteWriter();
  labels.byte(Tag.Object);
  labels.length(sorted.length);
  const starts = [0];
  for (const name of sorted) {
    labels.string(name);
    starts.push(labels.position);
  }
  return { shape: Shape.of(JSON.stringify(names)), sorted, labels, starts };
}

function withOneZeroAndNaN(floats: Float64Array): Float64Array {
  return floats.map((value) => (value !== value ? NaN : value === 0 ? 0 : value));
}

const scratch = new ByteWriter(4096);
const encoderFor = perCoders((coders) => new KeyEncoder(scratch, coders));

function encode(key: unknown, coders: readonly ClassCoder[]): void {
  scratch.reset();
  encoderFor(coders).write(key);
}

/** Two digests are equal exactly when their keys are. A digest is as long as the encoded key. */
export function keyDigest(key: unknown, coders: readonly ClassCoder[]): string {
  encode(key, coders);
  return scratch.chunk.bytes.latin1Slice(0, scratch.position);
}

/** A well-mixed unsigned 32-bit hash, the same for equal keys in every process. */
export function hashKey(key: unknown, seed: number, coders: readonly ClassCoder[]): number {
  encode(key, coders);
  return seededHash(scratch.chunk.view, 0, scratch.position, seed);
}
