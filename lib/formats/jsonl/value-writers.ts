import { generate } from '../../base/generate';
import { typeTest } from '../../schema/conformity';
import { formatOf } from '../../schema/exact-fields';
import type { Field } from '../../schema/field';
import type { Decimal } from '../../schema/values/decimal';
import type { JsonBytes } from './json-bytes';

/** Returns false, with part of the value written, for one that it leaves to the printer. */
export type Writer = (out: JsonBytes, value: unknown) => boolean;

interface Member {
  readonly name: string;
  /** What the output calls it. */
  readonly key: string;
  readonly write: Writer;
}

/** Past this, a function takes long to compile, and the keys are likely to be data. */
const MAX_MEMBERS = 300;
const MAX_KEY_CHARS = 100;
/** A sink with fewer elements is done before a writer would have compiled. */
const FIRST_SAMPLE = 64;
const SAMPLE_SPACING = 64;

const leaveToPrinter: Writer = () => false;

export function fieldWriter(field: Field, dateFormat: string | undefined): Writer {
  const { type, isNullable } = field;
  if (type.kind === 'map' || formatOf(type, dateFormat) !== undefined) return leaveToPrinter;
  const fits = typeTest(field);
  const write = presentWriter(field, dateFormat);
  return (out, value) => (value === null ? isNullable && out.putValue(null, 0) : fits(value) && write(out, value));
}

function presentWriter({ type }: Field, dateFormat: string | undefined): Writer {
  if (type.kind === 'array') {
    const writeItem = fieldWriter(type.item, dateFormat);
    return (out, value) => out.putArray(value as unknown[], writeItem);
  }
  if (type.kind === 'string') return (out, value) => out.putString(value as string);
  if (['byte', 'int16', 'int32'].includes(type.kind)) return (out, value) => out.putNumber((value as number) | 0);
  if (type.kind === 'numeric') return (out, value) => out.putString((value as Decimal).round(type.scale).toString());
  if (type.kind !== 'row') return (out, value) => out.putValue(value, 0);
  const members = Object.entries(type.fields).map(([name, member]) => ({
    name,
    key: member.column ?? name,
    write: fieldWriter(member, dateFormat),
  }));
  return objectWriter(members, leaveToPrinter, 'in any order');
}

/** Fits itself to an early element, and to ever rarer later ones if their keys differ. */
export function learningWriter(): Writer {
  let write = writerLike(undefined, 0, { members: 0 });
  let keys = '';
  let count = 0;
  let nextSample = FIRST_SAMPLE;
  const learn = (sample: unknown): void => {
    nextSample *= SAMPLE_SPACING;
    const sampleKeys = typeof sample === 'object' && sample?.constructor === Object ? Object.keys(sample).join() : '';
    if (sampleKeys !== keys) [write, keys] = [writerLike(sample, 0, { members: 100 }), sampleKeys];
  };
  return (out, value) => {
    if (++count === nextSample) learn(value);
    return write(out, value);
  };
}

/** Writes any value, and is fastest for objects like `sample`. The budget bounds its depth too. */
function writerLike(sample: unknown, depth: number, budget: { members: number }): Writer {
  const writeAny: Writer = (out, value) => out.putValue(value, depth);
  if (typeof sample === 'string')
    return (out, value) => (typeof value === 'string' ? out.putString(value) : writeAny(out, value));
  if (typeof sample === 'number')
    return (out, value) => (typeof value === 'number' ? out.putNumber(value) : writeAny(out, value));
  if (typeof sample !== 'object' || sample?.constructor !== Object) return writeAny;
  const entries = Object.entries(sample);
  if (entries.length > budget.members) return writeAny;
  budget.members -= entries.length;
  const members = entries.map(([name, value]) => ({ name, key: name, write: writerLike(value, depth + 1, budget) }));
  return objectWriter(members, writeAny, 'in this order');
}

/** Writes objects that have just these members, and hands any other to `otherwise`. */
function objectWriter(members: readonly Member[], otherwise: Writer, order: 'in this order' | 'in any order'): Writer {
  if (members.length === 0 || members.length > MAX_MEMBERS) return otherwise;
  if (members.some(({ key }) => key.length > MAX_KEY_CHARS)) return otherwise;
  const writers = Object.fromEntries(members.map(({ write }, index) => [`write${index}`, write]));
  const names = members.map(({ name }) => name);
  const movable = new Set(order === 'in any order' ? names : []);
  return generate<Writer>(objectTemplate(members), { ...writers, names, movable, otherwise }) ?? otherwise;
}

/** Names enter it only as string literals, and keys as numbers. */
function objectTemplate(members: readonly Member[]): string {
  const loads = members.map(({ name }, index) => `const v${index} = row[${JSON.stringify(name)}];`);
  const writes = members.map(({ key }, index) => {
    const { words, length } = wordsOf(key, index);
    const stores = words.map((word, at) => `out.view.setFloat64(at + ${at * 8}, ${word}, true);`);
    return `at = out.reserve(${length + 8}).length; ${stores.join(' ')} out.length = at + ${length};
    if (!write${index}(out, v${index})) return false;`;
  });
  return `(out, row) => {
    if (typeof row !== 'object' || row === null || row.constructor !== Object) return otherwise(out, row);
    let count = 0;
    for (const key in row) {
      if (count === ${members.length} || (key !== names[count++] && !movable.has(key))) return otherwise(out, row);
      if (!Object.prototype.hasOwnProperty.call(row, key)) return otherwise(out, row);
    }
    if (count !== ${members.length}) return otherwise(out, row);
    ${loads.join('\n')}
    if (${members.map((_, index) => `v${index} === undefined`).join(' || ')}) return otherwise(out, row);
    let at;
    ${writes.join('\n')}
    out.putByte(125);
    return true;
  }`;
}

/** What comes before a member's value, eight bytes at a time. As a double, no UTF-8 is NaN, so each keeps its bits. */
export function wordsOf(key: string, index: number): { readonly words: readonly number[]; readonly length: number } {
  const padded = Buffer.from(`${index === 0 ? '{' : ','}${JSON.stringify(key)}:${' '.repeat(7)}`);
  const length = padded.length - 7;
  return { words: Array.from({ length: Math.ceil(length / 8) }, (_, word) => padded.readDoubleLE(word * 8)), length };
}
