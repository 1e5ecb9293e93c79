import { builtInKind, Kind, type Row } from '../../coders/kind';

function refuse(): never {
  throw new TypeError('A side input is read-only. Change a copy of it instead.');
}

function refusing(methods: readonly string[]): PropertyDescriptorMap {
  return Object.fromEntries(methods.map((name) => [name, { value: refuse }]));
}

// Object.freeze does not reach what these keep inside, so their methods are shadowed.
const MAP_MUTATORS = refusing(['set', 'delete', 'clear']);
const SET_MUTATORS = refusing(['add', 'delete', 'clear']);
const DATE_MUTATORS = refusing(Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith('set')));

/** Freezes a value in place. JavaScript has no way to freeze binary data or `#private` fields. */
export function deepFreeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  if (Array.isArray(value)) {
    Object.freeze(value);
    for (let i = 0; i < value.length; i++) deepFreeze(value[i]);
    return value;
  }
  const kind = value.constructor === Object ? Kind.Object : builtInKind(value);
  // Matching writes to a RegExp's lastIndex.
  if (kind === Kind.RegExp || ArrayBuffer.isView(value)) return value;
  if (kind === Kind.Date) Object.defineProperties(value, DATE_MUTATORS);
  if (kind === Kind.Map) Object.defineProperties(value, MAP_MUTATORS);
  if (kind === Kind.Set) Object.defineProperties(value, SET_MUTATORS);
  Object.freeze(value);
  if (kind === Kind.Map || kind === Kind.Set) {
    for (const entry of (value as unknown as Set<unknown>).entries()) entry.forEach(deepFreeze);
  }
  if (kind === Kind.Error) deepFreeze((value as Row).cause);
  for (const name in value) deepFreeze(value[name]);
  return value;
}
