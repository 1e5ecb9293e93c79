/* Thrift's compact protocol, in which Parquet writes its footer and its page headers. */

type Scalars = { bool: boolean; i8: number; i32: number; i64: number; binary: Uint8Array; string: string };

/** An array of names is an enum. */
export type Type = keyof Scalars | readonly string[] | { readonly list: Type } | Struct;

/** The fields that we know of a struct, by id. A reader passes over the others. */
export interface Struct<Value = unknown> {
  readonly fields: readonly (readonly [name: string, type: Type] | undefined)[];
  /** Only for the compiler: it is never set. */
  readonly value?: Value;
}

/** An id's name and type. The name of an optional field ends with `?`. */
type Members = Readonly<Record<number, readonly [name: string, type: Type]>>;

type ValueOfMembers<Member extends Members[number]> = {
  -readonly [Each in Member as Exclude<Each[0], `${string}?`>]: ValueOf<Each[1]>;
} & {
  -readonly [Each in Member as Each[0] extends `${infer Name}?` ? Name : never]?: ValueOf<Each[1]>;
};

export type ValueOf<T> = T extends keyof Scalars
  ? Scalars[T]
  : T extends readonly string[]
    ? T[number]
    : T extends { list: infer Item }
      ? ValueOf<Item>[]
      : T extends Struct<infer Value>
        ? Value
        : never;

export function struct<const M extends Members>(members: M): Struct<ValueOfMembers<M[keyof M & number]>> {
  const fields: [string, Type][] = [];
  for (const [id, [name, type]] of Object.entries<Members[number]>(members))
    fields[Number(id)] = [name.replace('?', ''), type];
  return { fields };
}

const [TRUE, FALSE, I8, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT, UUID] = [
  1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13,
];
const WIRE_TYPES = { bool: TRUE, i8: I8, i32: I32, i64: I64, binary: BINARY, string: BINARY };
const FIXED_SIZES: Readonly<Record<number, number>> = { [DOUBLE]: 8, [UUID]: 16 };

function wireTypeOf(type: Type): number {
  if (typeof type === 'string') return WIRE_TYPES[type];
  return 'fields' in type ? STRUCT : 'list' in type ? LIST : I32;
}

/** Thrown when the bytes end within a value, so that a caller can come back with more. */
export class CutShort extends Error {
  override readonly message = 'it ends within a value';
}

/** Binary values are views of the bytes. A field of another type than we know it by is left out. */
export class ThriftReader {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  read<Value>(type: Struct<Value> | undefined): Value {
    const value: Record<string, unknown> = {};
    for (let id = 0, head = this.#byte(); head !== 0; head = this.#byte()) {
      const wire = head & 15;
      id = head > 15 ? id + (head >> 4) : this.#integer();
      const field = type?.fields[id];
      const item = wire <= FALSE ? wire === TRUE : this.#value(wire, field?.[1]);
      if (field !== undefined && (wire > FALSE || field[1] === 'bool')) value[field[0]] = item;
    }
    return value as Value;
  }

  #value(wire: number, type: Type | undefined): unknown {
    if (wire >= I8 && wire <= I64) {
      const value = wire === I8 ? this.#byte() : this.#integer();
      if (type === 'i64' || type === 'i32' || type === 'i8') return value;
      return Array.isArray(type) ? (type[value] ?? `number ${value}`) : undefined;
    }
    if (wire === BINARY) {
      const start = this.#pass(this.#varint());
      if (type === 'binary') return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + start, this.at - start);
      return type === 'string' ? this.bytes.toString('utf8', start, this.at) : undefined;
    }
    if (wire === STRUCT) {
      if ((type as Struct | undefined)?.fields) return this.read(type as Struct);
      this.read(undefined);
    } else if (wire === LIST || wire === SET) {
      const head = this.#byte();
      const itemType = (type as { list?: Type } | undefined)?.list;
      const items = [];
      for (let left = head >> 4 < 15 ? head >> 4 : this.#varint(); left > 0; left--) {
        items.push(this.#value(head & 15, itemType));
      }
      return itemType && items;
    } else if (wire === MAP) {
      const count = this.#varint();
      const wires = count > 0 ? this.#byte() : 0;
      for (let at = 0; at < 2 * count; at++) this.#value(at % 2 ? wires & 15 : wires >> 4, undefined);
    } else if (wire === TRUE || wire === FALSE) return this.#byte() === TRUE;
    else if (wire in FIXED_SIZES) this.#pass(FIXED_SIZES[wire]);
    else throw new Error(`it has a value of the unknown Thrift type ${wire}`);
    return undefined;
  }

  #pass(length: number): number {
    const start = this.at;
    if (!((this.at += length) <= this.bytes.length)) throw new CutShort();
    return start;
  }

  #byte(): number {
    if (this.at >= this.bytes.length) throw new CutShort();
    return this.bytes[this.at++];
  }

  #varint(): number {
    let value = 0;
    for (let weight = 1, byte = 128; byte >= 128; weight *= 128) value += ((byte = this.#byte()) & 127) * weight;
    return value;
  }

  #integer(): number {
    const zigzag = this.#varint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}

export function encodeThrift<Value>(type: Struct<Value>, value: Value): Buffer {
  const bytes: number[] = [];
  put(bytes, type, value);
  return Buffer.from(bytes);
}

function put(bytes: number[], type: Type, value: unknown): void {
  if (type === 'bool') bytes.push(value ? TRUE : FALSE);
  else if (type === 'i8') bytes.push(value as number);
  else if (type === 'i32' || type === 'i64') putInteger(bytes, value as number);
  else if (type === 'binary' || type === 'string') {
    const data = type === 'string' ? Buffer.from(value as string) : (value as Uint8Array);
    putVarint(bytes, data.length);
    for (let at = 0; at < data.length; at++) bytes.push(data[at]);
  } else if ('fields' in type) putStruct(bytes, type, value as Record<string, unknown>);
  else if ('list' in type) {
    const items = value as unknown[];
    bytes.push((Math.min(items.length, 15) << 4) | wireTypeOf(type.list));
    if (items.length >= 15) putVarint(bytes, items.length);
    for (const item of items) put(bytes, type.list, item);
  } else putInteger(bytes, type.indexOf(value as string));
}

function putStruct(bytes: number[], { fields }: Struct, value: Record<string, unknown>): void {
  for (let id = 1, last = 0; id < fields.length; id++) {
    const field = fields[id];
    const item = field && value[field[0]];
    if (field === undefined || item === undefined) continue;
    const wire = item === false ? FALSE : wireTypeOf(field[1]);
    if (id - last <= 15) bytes.push(((id - last) << 4) | wire);
    else bytes.push(wire, 2 * id);
    if (field[1] !== 'bool') put(bytes, field[1], item);
    last = id;
  }
  bytes.push(0);
}

function putInteger(bytes: number[], value: number): void {
  putVarint(bytes, value < 0 ? -2 * value - 1 : 2 * value);
}

function putVarint(bytes: number[], value: number): void {
  for (; value >= 128; value = Math.floor(value / 128)) bytes.push((value % 128) + 128);
  bytes.push(value);
}
