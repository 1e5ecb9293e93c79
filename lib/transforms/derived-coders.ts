import type { Coder } from '../coders/coder';
import { madeFrom, standingFor } from './coder-recipes';
import type { Pair } from './elements';

/** Codes the value of a pair. A coder that was declared for whole pairs can only do so if it is given the key too. */
export interface ValueCoder {
  readonly needsKey: boolean;
  encode(value: unknown, key?: unknown): unknown;
  decode(encoded: unknown): unknown;
}

type MaybeCoder = Coder<unknown> | undefined;
type MaybeValueCoder = ValueCoder | undefined;

/** Codes `[key, value]` through its value alone, so that later steps can take the two apart again. */
class PairCoder implements Coder<Pair, Pair> {
  readonly values: ValueCoder;

  constructor(values: ValueCoder) {
    this.values = values;
  }

  encode([key, value]: Pair): Pair {
    return [key, this.values.encode(value, key)];
  }

  decode([key, encoded]: Pair): Pair {
    return [key, this.values.decode(encoded)];
  }
}

export function pairsOf(values: MaybeValueCoder): MaybeCoder {
  return values && madeFrom('pairs', [values], new PairCoder(values));
}

export function valuesOf(pairs: MaybeCoder): MaybeValueCoder {
  if (!pairs) return undefined;
  if (pairs instanceof PairCoder) return pairs.values;
  return madeFrom<ValueCoder>('values', [pairs], {
    needsKey: true,
    encode: (value, key) => pairs.encode([key, value]),
    decode: (encoded) => (pairs.decode(encoded) as Pair)[1],
  });
}

export function asValues(coder: MaybeCoder): MaybeValueCoder {
  if (!coder) return undefined;
  return standingFor<ValueCoder>(coder, {
    needsKey: false,
    encode: (value) => coder.encode(value),
    decode: (encoded) => coder.decode(encoded),
  });
}

/** The coder of values that are parted from their key, if they can be coded without it. */
export function withoutKey(values: MaybeValueCoder): MaybeCoder {
  return values?.needsKey ? undefined : values;
}

/** For an array or a group. */
export function listOf(item: MaybeValueCoder): MaybeValueCoder {
  if (!item) return undefined;
  return madeFrom<ValueCoder>('list', [item], {
    needsKey: item.needsKey,
    encode: (list, key) => Array.from(list as Iterable<unknown>, (value) => item.encode(value, key)),
    decode: (list) => (list as unknown[]).map((encoded) => item.decode(encoded)),
  });
}

/** For the side of a join that may be missing. */
export function optional(present: MaybeValueCoder): MaybeValueCoder {
  if (!present) return undefined;
  return madeFrom<ValueCoder>('optional', [present], {
    needsKey: present.needsKey,
    encode: (value, key) => (value === undefined ? [] : [present.encode(value, key)]),
    decode: (box) => ((box as unknown[]).length === 0 ? undefined : present.decode((box as unknown[])[0])),
  });
}

export function tupleOf(parts: readonly MaybeValueCoder[]): MaybeValueCoder {
  if (!parts.some(Boolean)) return undefined;
  return madeFrom<ValueCoder>('tuple', parts, {
    needsKey: parts.some((part) => part?.needsKey),
    encode: (tuple, key) => (tuple as unknown[]).map((value, i) => (parts[i] ? parts[i].encode(value, key) : value)),
    decode: (tuple) => (tuple as unknown[]).map((encoded, i) => (parts[i] ? parts[i].decode(encoded) : encoded)),
  });
}

export function recordOf(names: readonly string[], parts: readonly MaybeValueCoder[]): MaybeValueCoder {
  const tuple = tupleOf(parts);
  if (!tuple) return undefined;
  const fieldsOf = (record: unknown): unknown[] => names.map((name) => (record as Record<string, unknown>)[name]);
  return madeFrom<ValueCoder>(JSON.stringify(names), parts, {
    needsKey: tuple.needsKey,
    encode: (record, key) => tuple.encode(fieldsOf(record), key),
    decode: (encoded) => Object.fromEntries((tuple.decode(encoded) as unknown[]).map((value, i) => [names[i], value])),
  });
}
