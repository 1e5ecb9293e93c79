import { builtInKind, Kind, setProperty } from './kind';

type Class<T> = abstract new (...args: never[]) => T;

/** Most values are small trees, which are searched without noting what has been seen. */
const QUICK_SEARCH_OBJECTS = 200;

/** Replaces the instances of a class inside a value. Only the containers that lead to one are copied. */
export function replaceInstances<T>(root: object, type: Class<T>, replace: (instance: T) => unknown): unknown {
  if (quickSearch(root, type, QUICK_SEARCH_OBJECTS) >= 0) return root;
  const affected = findAffected(root, type);
  const copies = new Map<unknown, unknown>();

  function rebuild(value: unknown): unknown {
    if (!affected.has(value)) return value;
    if (copies.has(value)) return copies.get(value);
    if (value instanceof type) return copies.set(value, replace(value)).get(value);
    const kind = builtInKind(value as object);
    if (kind === Kind.Map) {
      const map = new Map<unknown, unknown>();
      copies.set(value, map);
      for (const [key, item] of value as Map<unknown, unknown>) map.set(rebuild(key), rebuild(item));
      return map;
    }
    if (kind === Kind.Set) {
      const set = new Set<unknown>();
      copies.set(value, set);
      for (const item of value as Set<unknown>) set.add(rebuild(item));
      return set;
    }
    const copy: object = Array.isArray(value) ? new Array(value.length) : Object.create(Object.getPrototypeOf(value));
    copies.set(value, copy);
    for (const [name, item] of Object.entries(value as object)) setProperty(copy, name, rebuild(item));
    return copy;
  }
  return rebuild(root);
}

/** Returns how many more objects may be visited, or -1 on finding an instance or running out. */
function quickSearch(value: object, type: Class<unknown>, allowance: number): number {
  if (--allowance < 0) return -1;
  if (value.constructor === Object) {
    for (const name in value) {
      const item = (value as Record<string, unknown>)[name];
      if (typeof item === 'object' && item !== null && (allowance = quickSearch(item, type, allowance)) < 0) return -1;
    }
    return allowance;
  }
  if (value instanceof type) return -1;
  const items = itemsOf(value);
  for (let i = 0; i < items.length; i++) {
    const item = items[i];
    if (typeof item === 'object' && item !== null && (allowance = quickSearch(item, type, allowance)) < 0) return -1;
  }
  return allowance;
}

/** The instances, and every container from which one can be reached. Sets and Maps iterate over what is added. */
function findAffected(root: object, type: Class<unknown>): Set<unknown> {
  const parents = new Map<unknown, object[]>([[root, []]]);
  const affected = new Set<unknown>();
  for (const value of parents.keys() as Iterable<object>) {
    if (value instanceof type) affected.add(value);
    for (const item of itemsOf(value)) {
      if (typeof item !== 'object' || item === null) continue;
      if (parents.get(item)?.push(value) === undefined) parents.set(item, [value]);
    }
  }
  for (const value of affected) for (const parent of parents.get(value) ?? []) affected.add(parent);
  return affected;
}

function itemsOf(value: object): readonly unknown[] {
  if (Array.isArray(value)) return value;
  switch (builtInKind(value)) {
    case Kind.Object:
    case Kind.BareObject:
      return Object.values(value);
    case Kind.Map:
      return [...(value as Map<unknown, unknown>)].flat();
    case Kind.Set:
      return [...(value as Set<unknown>)];
    default:
      return [];
  }
}
