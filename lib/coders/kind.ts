import type { ClassCoder } from './coder';

export const enum Kind {
  /** An instance of any other class. */
  Unknown,
  Object,
  /** An object with no prototype. */
  BareObject,
  Array,
  Date,
  Map,
  Set,
  Binary,
  RegExp,
  Boxed,
  Error,
}

export type Row = Record<string, unknown>;

/** The position of a name is its code in files. */
export const BINARY_TYPES: readonly string[] = [
  'Buffer',
  'ArrayBuffer',
  'DataView',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int8Array',
  'Uint16Array',
  'Int16Array',
  'Uint32Array',
  'Int32Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
];

const NAMES: readonly (readonly [Kind, readonly string[]])[] = [
  [Kind.Object, ['Object']],
  [Kind.Array, ['Array']],
  [Kind.Date, ['Date']],
  [Kind.Map, ['Map']],
  [Kind.Set, ['Set']],
  [Kind.Binary, BINARY_TYPES],
  [Kind.RegExp, ['RegExp']],
  [Kind.Boxed, ['Number', 'String', 'Boolean', 'BigInt']],
  [Kind.Error, ['', 'Aggregate', 'Eval', 'Range', 'Reference', 'Syntax', 'Type', 'URI'].map((name) => `${name}Error`)],
];

const kinds = new WeakMap<object, Kind>([[Buffer.prototype, Kind.Binary]]);

/** Which built-in class, of any realm, the value is a direct instance of. */
export function builtInKind(value: object): Kind {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return Kind.Object;
  if (prototype === null) return Kind.BareObject;
  let kind = kinds.get(prototype);
  if (kind === undefined) kinds.set(prototype, (kind = kindOfPrototype(prototype)));
  return kind;
}

function kindOfPrototype(prototype: object): Kind {
  const type: unknown = prototype.constructor;
  if (typeof type !== 'function' || type.prototype !== prototype) return Kind.Unknown;
  // Fake timers replace the constructor of Date and keep its prototype.
  if (prototype === Date.prototype) return Kind.Date;
  if (!Function.prototype.toString.call(type).endsWith('{ [native code] }')) return Kind.Unknown;
  return NAMES.find(([, names]) => names.includes(type.name))?.[0] ?? Kind.Unknown;
}

/** The name of the value's class, or '' if it has none. */
export function className(value: object): string {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype !== null && Object.hasOwn(prototype, 'constructor') ? String(prototype.constructor?.name ?? '') : '';
}

/** The position of the coder for exactly the value's class, or -1. */
export function findCoder(value: object, coders: readonly ClassCoder[]): number {
  if (coders.length === 0) return -1;
  const prototype: unknown = Object.getPrototypeOf(value);
  return coders.findIndex((coder) => coder.type.prototype === prototype);
}

/** Assignment, except that `__proto__` is a name like any other. */
export function setProperty(target: object, name: string, value: unknown): void {
  if (name !== '__proto__') (target as Row)[name] = value;
  else Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true });
}

export function binaryType(value: object): number {
  return BINARY_TYPES.indexOf(className(value));
}

/** The bytes that an ArrayBuffer holds or a view covers, not copied. */
export function bytesOf(value: object): Uint8Array {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return new Uint8Array(value as ArrayBuffer);
}

/** Makes a value of the type from a copy of the bytes. */
export function makeBinary(type: number, bytes: Uint8Array): object {
  const name = BINARY_TYPES[type];
  if (name === 'Buffer') return Buffer.from(bytes);
  const buffer = new ArrayBuffer(bytes.length);
  new Uint8Array(buffer).set(bytes);
  if (name === 'ArrayBuffer') return buffer;
  return new (globalThis as unknown as Record<string, new (buffer: ArrayBuffer) => object>)[name](buffer);
}
