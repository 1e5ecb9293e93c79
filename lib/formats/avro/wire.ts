// Avro's binary encoding, by avsc. It is given a schema with the same bytes as the file's, and no name from the file:
//
//   record                  { f0, f1, … }
//   map                     an array of { f0: key, f1: value }, which keeps the order and keys such as __proto__
//   enum                    the symbol's index
//   long                    a number, or a bigint if it is large
//   string                  a Buffer if it is not UTF-8
//   union of several types  null, or { NAME: { bINDEX: value } }
import { isUtf8 } from 'node:buffer';
import { type Schema, Type, types } from 'avsc';
import { loadPeer } from '../../base/peer';
import { type AvroType, branchesOf } from './types';

const PEERS = { feature: 'millrace/avro', packages: ['avsc@5'] };
/** Items such as nulls take no bytes, so there can be more of them than bytes. */
const MOST_EMPTY_ITEMS = 2 ** 20;
const MOST_LONG_BYTES = 10;

/** How many more items the value that is being read can have. avsc itself trusts a count, even past the end. */
let itemsLeft = 0;

/** avsc's cursor. */
interface Tap {
  readonly buf: Buffer;
  pos: number;
  readString(): string | undefined;
  readBytes(): Buffer;
}

export class Wire {
  readonly #type: Type;

  constructor(type: AvroType) {
    const { LogicalType, LongType, StringType } = loadPeer(PEERS, () => types);
    class Item extends LogicalType {
      override _fromValue({ f0 }: { f0: unknown }): unknown {
        if (--itemsLeft < 0) throw new Error('a list claims more items than there are bytes');
        return f0;
      }
      override _toValue(f0: unknown): unknown {
        return { f0 };
      }
    }
    class Text extends StringType {
      _read(tap: Tap): unknown {
        const start = tap.pos;
        const text = tap.readString();
        if (!text?.includes('\ufffd')) return text;
        tap.pos = start;
        const bytes = tap.readBytes();
        return isUtf8(bytes) ? text : bytes;
      }
    }
    const long = LongType.__with(LONG, true);
    const options = {
      registry: { long, string: new Text() },
      logicalTypes: { item: Item },
      assertLogicalTypes: true,
      omitRecordMethods: true,
    };
    this.#type = Type.forSchema(wireSchema(type) as Schema, options);
  }

  /** Throws if the bytes from `at` on do not start with a value. */
  decode(bytes: Buffer, at: number): { readonly value: unknown; readonly offset: number } {
    itemsLeft = bytes.length - at + MOST_EMPTY_ITEMS;
    const result = this.#type.decode(bytes, at);
    if (result.offset < at) throw new Error('it ends inside a value');
    return result;
  }

  encode(value: unknown): Buffer {
    return this.#type.toBuffer(value);
  }
}

function wireSchema(root: AvroType): unknown {
  const names = new Map<AvroType, string>();
  let count = 0;
  const record = (fields: [name: string, type: unknown][], name = `R${count++}`): object => ({
    type: 'record',
    name,
    fields: fields.map(([name, type]) => ({ name, type })),
  });
  const list = (item: unknown): object => ({
    type: 'array',
    items: { ...record([['f0', item]]), logicalType: 'item' },
  });

  function schemaOf(type: AvroType): unknown {
    switch (type.kind) {
      case 'record': {
        if (names.has(type)) return names.get(type);
        const name = `R${count++}`;
        names.set(type, name);
        return record(
          type.members.map(([, member], at) => [`f${at}`, schemaOf(member)]),
          name,
        );
      }
      case 'array':
        return list(schemaOf(type.item));
      case 'map':
        return list(
          record([
            ['f0', 'string'],
            ['f1', schemaOf(type.item)],
          ]),
        );
      case 'union': {
        const others = branchesOf(type);
        return type.branches.map((branch) =>
          others.length > 1 && branch.kind !== 'null'
            ? record([[`b${others.indexOf(branch)}`, schemaOf(branch)]])
            : schemaOf(branch),
        );
      }
      case 'fixed':
        return { type: 'fixed', name: `R${count++}`, size: type.size };
      case 'enum':
        return 'int';
      default:
        return type.kind;
    }
  }

  return schemaOf(root);
}

/** Of a union with several branches besides null: which it is, and its value. */
export function branchIn(wrapped: object): [index: number, value: unknown] {
  const [[name, value]] = Object.entries(Object.values(wrapped)[0] as object);
  return [Number(name.slice(1)), value];
}

/** Seven bits to a byte, the lowest first, with the sign in the very lowest. */
export function longBytes(value: number | bigint): Buffer {
  const bytes: number[] = [];
  if (value > -(2 ** 52) && value < 2 ** 52) {
    let rest = value < 0 ? -2 * Number(value) - 1 : 2 * Number(value);
    for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
    bytes.push(rest);
  } else {
    let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
    for (; rest >= 128n; rest >>= 7n) bytes.push(Number(rest & 127n) + 128);
    bytes.push(Number(rest));
  }
  return Buffer.from(bytes);
}

export function longIn(bytes: Uint8Array): number | bigint {
  if (bytes.length > MOST_LONG_BYTES) throw new Error('a number is longer than 64 bits');
  let half = 0;
  for (let at = bytes.length - 1; at > 0; at--) half = half * 128 + (bytes[at] & 127);
  half = half * 64 + ((bytes[0] & 127) >> 1);
  if (half < Number.MAX_SAFE_INTEGER) return bytes[0] & 1 ? -half - 1 : half;
  const all = bytes.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 127), 0n);
  return (all >> 1n) ^ -(all & 1n);
}

/** avsc's own longs stop at 2^53. */
const LONG = {
  fromBuffer: longIn,
  toBuffer: longBytes,
  fromJSON: BigInt,
  toJSON: String,
  isValid: (value: unknown): boolean => typeof value === 'bigint' || Number.isSafeInteger(value),
  compare: (a: bigint, b: bigint): number => Number(a > b) - Number(a < b),
};
