import { isExact } from '../schema/values/exact';
import { perCoders, type ClassCoder, type Coder } from './coder';
import { isEnumerable, isExoticArray, makeExotic, restoreProperty, takeApart } from './exotic';
import { StoredView } from './group';
import { binaryType, builtInKind, bytesOf, findCoder, Kind, makeBinary, setProperty, type Row } from './kind';
import { cycleThroughCoder, explainRefusal, Refusal, tooDeep } from './refusal';
import { SeenObjects } from './seen-objects';
import { ShapeTable } from './shape-table';
import { Limit } from './tag';

/** Stands for the copy of an instance until its coder has made it. */
const UNFINISHED = Symbol('unfinished');
/** A copier lasts as long as its process, so it drops a full shape table that keeps failing it. */
const MISSES_BEFORE_NEW_TABLE = 10_000;

class Copier {
  readonly #coders: readonly ClassCoder[];
  readonly #seen = new SeenObjects();
  /** By the number that `#seen` gave the original. */
  #copies: unknown[] = [];
  #table = new ShapeTable();
  #misses = 0;

  constructor(coders: readonly ClassCoder[]) {
    this.#coders = coders;
  }

  copy(value: unknown): unknown {
    try {
      return this.#part(value, 0);
    } catch (error) {
      throw explainRefusal(error, 'value', value, this.#coders);
    } finally {
      if (this.#seen.count > 64) this.#copies = [];
      this.#seen.clear();
    }
  }

  #part(value: unknown, depth: number): unknown {
    if (isScalar(value)) return value;
    if (typeof value !== 'object' || value === null) throw new Refusal(value);
    const position = this.#seen.count;
    const earlier = this.#seen.visit(value);
    if (earlier >= 0) {
      if (this.#copies[earlier] === UNFINISHED) throw cycleThroughCoder(value);
      return this.#copies[earlier];
    }
    if (++depth > Limit.Depth) throw tooDeep('value');
    if (Array.isArray(value) && value.constructor === Array) return this.#array(value, position, depth);
    const id = this.#table.guess(position);
    const code = id < 0 ? undefined : this.#table.shapes[id].use();
    if (code?.matches(value)) return this.#deepen(code.clone(value as Row), position, depth);
    return this.#unexpected(value, position, depth);
  }

  #array(array: readonly unknown[], position: number, depth: number): unknown {
    if (isExoticArray(array)) return this.#exotic(Kind.Array, array, position, depth);
    const copy = array.length === 2 ? [array[0], array[1]] : [...array];
    this.#copies[position] = copy;
    for (let i = 0; i < copy.length; i++) if (!isScalar(copy[i])) copy[i] = this.#part(copy[i], depth);
    return copy;
  }

  /** Turns a shallow copy into a deep one. */
  #deepen(row: Row, position: number, depth: number): Row {
    this.#copies[position] = row;
    for (const name in row) {
      const value = row[name];
      if (!isScalar(value) && Object.hasOwn(row, name)) row[name] = this.#part(value, depth);
    }
    return row;
  }

  #unexpected(value: object, position: number, depth: number): unknown {
    const copies = this.#copies;
    const coder = findCoder(value, this.#coders);
    if (coder >= 0) {
      copies[position] = UNFINISHED;
      return (copies[position] = this.#coders[coder].decode(this.#part(this.#coders[coder].encode(value), depth)));
    }
    const kind = builtInKind(value);
    switch (kind) {
      case Kind.Object:
        return this.#deepen(this.#clone(value as Row, position), position, depth);
      case Kind.Array:
        return this.#array(value as unknown[], position, depth);
      case Kind.Date:
        return (copies[position] = new Date((value as Date).getTime()));
      case Kind.Map: {
        const map = (copies[position] = new Map<unknown, unknown>());
        for (const [key, item] of value as typeof map) map.set(this.#part(key, depth), this.#part(item, depth));
        return map;
      }
      case Kind.Set: {
        const set = (copies[position] = new Set<unknown>());
        for (const item of value as typeof set) set.add(this.#part(item, depth));
        return set;
      }
      case Kind.Binary:
        return (copies[position] = makeBinary(binaryType(value), bytesOf(value)));
      case Kind.Unknown:
        if (value instanceof StoredView) return (copies[position] = value);
        throw new Refusal(value);
      default:
        return this.#exotic(kind, value, position, depth);
    }
  }

  #clone(row: Row, position: number): Row {
    const names = Object.keys(row);
    const id = this.#table.learn(names, position);
    if (id >= 0) return this.#table.shapes[id].use().clone(row);
    if (++this.#misses % MISSES_BEFORE_NEW_TABLE === 0) this.#table = new ShapeTable();
    const clone: Row = {};
    for (const name of names) setProperty(clone, name, row[name]);
    return clone;
  }

  #exotic(kind: Kind, value: object, position: number, depth: number): object {
    const { seed, names } = takeApart(kind, value);
    const copy = (this.#copies[position] = makeExotic(kind, seed));
    for (const name of names) {
      restoreProperty(copy, name, isEnumerable(value, name), this.#part((value as Row)[name], depth));
    }
    return copy;
  }
}

function isScalar(value: unknown): boolean {
  return typeof value === 'object'
    ? value === null || isExact(value)
    : typeof value !== 'function' && typeof value !== 'symbol';
}

const copierFor = perCoders((coders) => new Copier(coders));

/** What encoding and decoding the value would give, faults included, except that groups are left as they are. */
export function copyValue(value: unknown, coders: readonly ClassCoder[]): unknown {
  return isScalar(value) ? value : copierFor(coders).copy(value);
}

/** For a value that may never cross a shuffle. If it does, that step reports what is wrong with it. */
export function copyIfPossible(value: unknown, coders: readonly ClassCoder[], coder?: Coder<unknown>): unknown {
  try {
    return coder ? coder.decode(copyValue(coder.encode(value), coders)) : copyValue(value, coders);
  } catch {
    return value;
  }
}
