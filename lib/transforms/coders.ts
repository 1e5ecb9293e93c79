import type { ClassCoder, Coder } from '../coders/coder';
import { copyValue } from '../coders/copy';
import { Arguments } from './arguments';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import type { Pair } from './elements';
import type { StepBuilder } from './step-builder';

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

/** For a value that may be missing, as a side of a join is. */
export function optional(present: MaybeValueCoder, missing?: null): MaybeValueCoder {
  if (!present) return undefined;
  return madeFrom<ValueCoder>(`or ${missing}`, [present], {
    needsKey: present.needsKey,
    encode: (value, key) => (value === missing ? [] : [present.encode(value, key)]),
    decode: (box) => ((box as unknown[]).length === 0 ? missing : present.decode((box as unknown[])[0])),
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

const recipes = new WeakMap<object, string>();
let declared = 0;

/** Notes how a coder was made from others, so that two made alike are known to be interchangeable. */
export function madeFrom<Made extends object>(kind: string, parts: readonly (object | undefined)[], coder: Made): Made {
  recipes.set(coder, `${kind}(${parts.map(recipeOf).join()})`);
  return coder;
}

/** Notes that a coder only calls another. */
function standingFor<Made extends object>(original: object, coder: Made): Made {
  recipes.set(coder, recipeOf(original));
  return coder;
}

/** The coder that all have, if there is one. Any other might meet elements that it was not written for. */
export function commonCoder<Made extends object>(coders: readonly (Made | undefined)[]): Made | undefined {
  return new Set(coders.map(recipeOf)).size === 1 ? coders[0] : undefined;
}

function recipeOf(coder: object | undefined): string {
  if (!coder) return '';
  if (!recipes.has(coder)) recipes.set(coder, String(declared++));
  return recipes.get(coder)!;
}

export function withCoder(input: CollectionRef, coder: unknown): void {
  coded(input, readCoder(new Arguments('withCoder'), coder));
}

export function readCoder(check: Arguments, coder: unknown): Coder<unknown> {
  const methods = check.record(coder, 'the coder', 'an object with encode and decode');
  check.syncCallback(methods.encode, "the coder's encode");
  check.syncCallback(methods.decode, "the coder's decode");
  return coder as Coder<unknown>;
}

export type Copy = (value: unknown, key?: unknown) => unknown;

/** For a value that goes into several outputs, so that a step which changes one does not change the next. */
export function copier(classCoders: readonly ClassCoder[], coder?: ValueCoder): Copy {
  const copy = copyValue;
  if (coder) return (value, key) => coder.decode(copy(coder.encode(value, key), classCoders));
  return (value) => (typeof value === 'object' && value !== null ? copy(value, classCoders) : value);
}

/** Elements that have a coder are compared, as keys, in their encoded form. */
export function encoded(step: StepBuilder, input: CollectionRef, model = input): CollectionRef {
  const coder = coderOf(model);
  return coder ? step.reshape(input, (element) => coder.encode(element)) : input;
}

export function decoded(step: StepBuilder, input: CollectionRef, model: CollectionRef): CollectionRef {
  const coder = coderOf(model);
  if (!coder) return input;
  const output = step.reshape(input, (element) => coder.decode(element));
  return coded(output, coder);
}

/**
 * Lets the instances of one class cross a shuffle, wherever they occur in a value. A subclass needs its own.
 * @example
 * const money = coder(Money, { encode: (m) => m.cents, decode: (cents) => new Money(cents) });
 * pipeline({ coders: [money] }, (p) => { ... });
 */
export function coder<T, Encoded>(type: ClassCoder<T>['type'], methods: Coder<T, Encoded>): ClassCoder<T, Encoded> {
  const check = new Arguments('coder');
  if (typeof type !== 'function' || !type.prototype) throw check.mismatch('the first argument', 'a class', type);
  readCoder(check, methods);
  return { type, encode: (value) => methods.encode(value), decode: (encoded) => methods.decode(encoded) };
}
