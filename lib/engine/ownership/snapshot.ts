import { inspect } from 'node:util';
import type { ClassCoder } from '../../coders/coder';
import { copyValue } from '../../coders/copy';
import { StoredView } from '../../coders/group';
import { binaryType, builtInKind, bytesOf, findCoder, Kind, makeBinary, setProperty } from '../../coders/kind';
import { SeenObjects } from '../../coders/seen-objects';
import { isExact } from '../../schema/values/exact';

type Properties = Record<PropertyKey, unknown>;

/** One object, and what it held: its items, or its keys and values in turn. */
interface Entry {
  readonly object: object;
  readonly kind: Kind;
  readonly contents: readonly unknown[];
}

const NOTHING: ReadonlySet<object> = new Set();
const seen = new SeenObjects();

/**
 * Records what the objects of a value hold. It can then tell which have changed, undo that, or copy just those, and
 * every other object keeps its identity. It does not look into instances of the user's classes.
 */
export class Snapshot {
  /** Instances that have a coder. Changes to their private fields cannot be seen, so each has been copied. */
  readonly coded = new Map<object, unknown>();
  /** Instances that have none. */
  readonly instances: object[] = [];
  readonly #root: unknown;
  readonly #entries: Entry[] = [];

  /** With `skipsFrozen`, a frozen object is taken to be constant throughout, as a side input is. */
  constructor(root: unknown, coders: readonly ClassCoder[], skipsFrozen = false) {
    this.#root = root;
    const pending = isObject(root) ? [root] : [];
    try {
      for (let object; (object = pending.pop());) {
        if (seen.visit(object) >= 0 || (skipsFrozen && Object.isFrozen(object))) continue;
        const kind = builtInKind(object);
        if (kind === Kind.Unknown) {
          this.#addInstance(object, coders);
          continue;
        }
        const contents = contentsOf(object, kind);
        this.#entries.push({ object, kind, contents });
        if (kind !== Kind.Binary) for (const part of contents) if (isObject(part)) pending.push(part);
      }
    } finally {
      seen.clear();
    }
  }

  #addInstance(object: object, coders: readonly ClassCoder[]): void {
    if (object instanceof StoredView || isExact(object)) return;
    if (findCoder(object, coders) < 0 || Object.isFrozen(object)) return void this.instances.push(object);
    try {
      this.coded.set(object, copyValue(object, coders));
    } catch {
      this.instances.push(object);
    }
  }

  /** The recorded objects that are among `starts` or inside them, except by way of those that are `kept` or frozen. */
  reachableFrom(starts: readonly unknown[], kept: readonly unknown[]): object[] {
    const entries = new Map(this.#entries.map((entry) => [entry.object as unknown, entry]));
    const reached = new Set(starts);
    const found: object[] = [];
    for (const value of reached) {
      const entry = entries.get(value);
      if (!entry || (kept.includes(value) && value !== this.#root)) continue;
      if (!Object.isFrozen(value)) found.push(entry.object);
      if (entry.kind !== Kind.Binary) for (const part of entry.contents) reached.add(part);
    }
    return found;
  }

  /** The recorded objects that are not frozen and that `matches` picks. */
  filter(matches: (object: object) => boolean): object[] {
    return this.#entries
      .filter(({ object }) => !Object.isFrozen(object) && matches(object))
      .map(({ object }) => object);
  }

  get changed(): object[] {
    return this.#entries.filter(hasChanged).map(({ object }) => object);
  }

  /** Puts back what has changed. Returns false if an object has been frozen or sealed since. */
  undo(): boolean {
    let undone = true;
    for (const entry of this.#entries) {
      if (!hasChanged(entry)) continue;
      if (Object.isExtensible(entry.object)) fill(entry.object, entry.kind, entry.contents);
      else undone = false;
    }
    return undone;
  }

  /** The value as it was recorded, in which these objects, the coded instances and all that holds them are copies. */
  copying(objects: ReadonlySet<object> = NOTHING): unknown {
    if (objects.size === 0 && this.coded.size === 0) return this.#root;
    const copies = new Map<unknown, unknown>(this.coded);
    const copied: Entry[] = [];
    // Holders mostly come before what they hold, so one pass backwards finds nearly all of them.
    for (let count = -1; count < copied.length;) {
      count = copied.length;
      for (let at = this.#entries.length - 1; at >= 0; at--) {
        const entry = this.#entries[at];
        if (copies.has(entry.object)) continue;
        if (!objects.has(entry.object) && !entry.contents.some((part) => isObject(part) && copies.has(part))) continue;
        copies.set(entry.object, blank(entry));
        copied.push(entry);
      }
    }
    const swap = (part: unknown): unknown => (isObject(part) && copies.has(part) ? copies.get(part) : part);
    for (const { object, kind, contents } of copied) fill(copies.get(object) as object, kind, contents.map(swap));
    return swap(this.#root);
  }
}

/** What can be seen of instances, as text that differs if they have changed. */
export function describeInstances(instances: readonly object[]): string {
  return instances.length === 0
    ? ''
    : inspect(instances, { depth: 12, maxArrayLength: null, maxStringLength: null, customInspect: false });
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function contentsOf(object: object, kind: Kind): unknown[] {
  switch (kind) {
    case Kind.Array:
      return (object as unknown[]).slice();
    case Kind.Set:
      return [...(object as Set<unknown>)];
    case Kind.Map:
      return [...(object as Map<unknown, unknown>)].flat();
    case Kind.Date:
      return [(object as Date).getTime()];
    case Kind.Binary:
      return [Buffer.from(bytesOf(object))];
  }
  const contents: unknown[] = [];
  for (const key of Object.keys(object)) contents.push(key, (object as Properties)[key]);
  for (const key of Object.getOwnPropertySymbols(object)) contents.push(key, (object as Properties)[key]);
  return contents;
}

function hasChanged({ object, kind, contents }: Entry): boolean {
  if (kind === Kind.Binary) return !(contents[0] as Buffer).equals(bytesOf(object));
  const now = kind === Kind.Array ? (object as unknown[]) : contentsOf(object, kind);
  if (now.length !== contents.length) return true;
  for (let at = 0; at < now.length; at++) if (!Object.is(now[at], contents[at])) return true;
  return false;
}

function blank({ object, kind, contents }: Entry): object {
  switch (kind) {
    case Kind.Object:
      return {};
    case Kind.BareObject:
      return Object.create(null) as object;
    case Kind.Array:
      return [];
    case Kind.Set:
      return new Set();
    case Kind.Map:
      return new Map();
    case Kind.Date:
      return new Date(0);
    case Kind.Binary:
      return makeBinary(binaryType(object), contents[0] as Buffer);
    default:
      return structuredClone(object);
  }
}

/** Makes an object hold exactly these contents. */
function fill(object: object, kind: Kind, contents: readonly unknown[]): void {
  if (kind === Kind.Date) return void (object as Date).setTime(contents[0] as number);
  if (kind === Kind.Binary) return bytesOf(object).set(contents[0] as Buffer);
  if (kind === Kind.Array) {
    (object as unknown[]).length = 0;
    for (const item of contents) (object as unknown[]).push(item);
  } else if (kind === Kind.Set) {
    (object as Set<unknown>).clear();
    for (const item of contents) (object as Set<unknown>).add(item);
  } else if (kind === Kind.Map) {
    (object as Map<unknown, unknown>).clear();
    for (let at = 0; at < contents.length; at += 2)
      (object as Map<unknown, unknown>).set(contents[at], contents[at + 1]);
  } else {
    fillProperties(object as Properties, contents);
  }
}

/** Properties have an order, so all from the first that is out of place are removed and added again. */
function fillProperties(object: Properties, contents: readonly unknown[]): void {
  const keys: PropertyKey[] = [...Object.keys(object), ...Object.getOwnPropertySymbols(object)];
  let inPlace = 0;
  while (inPlace < keys.length && keys[inPlace] === contents[2 * inPlace]) inPlace++;
  for (const key of keys.slice(inPlace).reverse()) Reflect.deleteProperty(object, key);
  for (let at = 0; at < contents.length; at += 2) {
    if (at < 2 * inPlace) Reflect.set(object, contents[at] as string, contents[at + 1]);
    else setProperty(object, contents[at] as string, contents[at + 1]);
  }
}
