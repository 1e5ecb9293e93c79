import { exactKind } from '../schema/values/exact';
import type { ByteWriter } from './byte-writer';
import type { ClassCoder } from './coder';
import { isEnumerable, isExoticArray, takeApart } from './exotic';
import { Group, StoredView } from './group';
import { binaryType, builtInKind, bytesOf, findCoder, Kind, type Row } from './kind';
import { cycleThroughCoder, explainRefusal, Refusal, tooDeep } from './refusal';
import { SeenObjects } from './seen-objects';
import { ShapeTable } from './shape-table';
import { Limit, Tag } from './tag';

/** Appends values to a buffer. Reading them back takes `table` as well. */
export class ValueEncoder {
  readonly #out: ByteWriter;
  readonly #coders: readonly ClassCoder[];
  readonly #seen = new SeenObjects();
  readonly #openInstances: object[] = [];
  #depth = 0;
  #plainDepth = 0;
  #linked = false;
  #groupEncoder: ValueEncoder | undefined;

  constructor(
    out: ByteWriter,
    coders: readonly ClassCoder[],
    readonly table: ShapeTable = new ShapeTable(),
  ) {
    this.#out = out;
    this.#coders = coders;
  }

  /**
   * Writes a whole value. If it throws, the caller must drop what was written. Arrays down to `plainDepth` are the
   * caller's own, and are spared the costly search for named properties.
   */
  write(value: unknown, plainDepth = 0): void {
    this.#plainDepth = plainDepth;
    const out = this.#out;
    const start = out.position;
    try {
      this.part(value);
      if (this.#linked) {
        out.makeGap(start, 1);
        out.chunk.bytes[start] = Tag.Linked;
      }
    } catch (error) {
      throw explainRefusal(error, 'value', value, this.#coders);
    } finally {
      this.endValue();
    }
  }

  /** Ends a value that was written by `part`s, whole or not. Says whether an object came twice in them. */
  endValue(): boolean {
    const linked = this.#linked;
    if (this.#depth > 0) this.#depth = this.#openInstances.length = 0;
    this.#linked = false;
    this.#plainDepth = 0;
    this.#seen.clear();
    return linked;
  }

  /** Writes something inside the current value. */
  part(value: unknown): void {
    const out = this.#out;
    if (typeof value === 'string') out.string(value);
    else if (typeof value === 'number') out.number(value);
    else if (value === null) out.byte(Tag.Null);
    else if (typeof value === 'object') this.#object(value);
    else if (typeof value === 'boolean') out.byte(value ? Tag.True : Tag.False);
    else if (value === undefined) out.byte(Tag.Undefined);
    else if (typeof value === 'bigint') out.bigint(value);
    else throw new Refusal(value);
  }

  #object(value: object): void {
    const exact = exactKind(value);
    if (exact !== undefined) return this.#out.exact(exact, value);
    const position = this.#seen.count;
    const earlier = this.#seen.visit(value);
    if (earlier >= 0) return this.#reference(value, earlier);
    if (++this.#depth > Limit.Depth) throw tooDeep('value');
    if (Array.isArray(value) && value.constructor === Array) {
      this.#array(value);
    } else {
      const id = this.table.guess(position);
      const code = id < 0 ? undefined : this.table.shapes[id].use();
      if (code?.matches(value)) {
        this.#out.rowHeader(id, 0);
        code.write(value as Row, this.#out, this);
      } else {
        this.#unexpected(value, position);
      }
    }
    this.#depth--;
  }

  #unexpected(value: object, position: number): void {
    const out = this.#out;
    const coder = findCoder(value, this.#coders);
    if (coder >= 0) return this.#instance(value, coder);
    const kind = builtInKind(value);
    switch (kind) {
      case Kind.Object:
        return this.#plainObject(value as Row, position);
      case Kind.Array:
        return this.#array(value as unknown[]);
      case Kind.Date:
        return out.date((value as Date).getTime());
      case Kind.Map:
        return this.#items(Tag.Map, [...(value as Map<unknown, unknown>)].flat());
      case Kind.Set:
        return this.#items(Tag.Set, [...(value as Set<unknown>)]);
      case Kind.Binary: {
        const bytes = bytesOf(value);
        out.byte(Tag.Binary);
        out.byte(binaryType(value));
        out.length(bytes.length);
        return out.raw(bytes);
      }
      case Kind.Unknown:
        if (value instanceof Group) return this.#group(value);
        if (value instanceof StoredView) return this.#unexpected(value.toData(), position);
        throw new Refusal(value);
      default:
        return this.#exotic(kind, value);
    }
  }

  #array(array: readonly unknown[]): void {
    if (this.#depth > this.#plainDepth && isExoticArray(array)) return this.#exotic(Kind.Array, array);
    const length = array.length;
    this.#out.arrayHeader(length);
    for (let i = 0; i < length; i++) this.part(array[i]);
  }

  #plainObject(row: Row, position: number): void {
    const names = Object.keys(row);
    const id = this.table.learn(names, position);
    this.#out.rowHeader(id, names.length);
    if (id >= 0) return this.table.shapes[id].use().write(row, this.#out, this);
    for (const name of names) {
      this.#out.string(name);
      this.part(row[name]);
    }
  }

  #items(tag: Tag, items: readonly unknown[]): void {
    this.#out.byte(tag);
    this.#out.length(items.length);
    for (const item of items) this.part(item);
  }

  #exotic(kind: Kind, value: object): void {
    const { seed, names } = takeApart(kind, value);
    this.#out.byte(Tag.Exotic);
    this.#out.byte(kind);
    this.part(seed);
    this.#out.length(names.length);
    for (const name of names) {
      this.#out.string(name);
      this.part(isEnumerable(value, name));
      this.part((value as Row)[name]);
    }
  }

  #instance(value: object, coder: number): void {
    this.#out.byte(Tag.Instance);
    this.#out.length(coder);
    this.#openInstances.push(value);
    this.part(this.#coders[coder].encode(value));
    this.#openInstances.pop();
  }

  // Each value is written as a whole of its own, so that none is held on to until the group ends.
  #group(group: Group<unknown>): void {
    const encoder = (this.#groupEncoder ??= new ValueEncoder(this.#out, this.#coders, this.table));
    this.#out.byte(Tag.Group);
    this.#out.length(group.size);
    for (const value of group) encoder.write(value);
  }

  #reference(value: object, earlier: number): void {
    if (this.#openInstances.includes(value)) throw cycleThroughCoder(value);
    this.#linked = true;
    this.#out.byte(Tag.Reference);
    this.#out.length(earlier);
  }
}
