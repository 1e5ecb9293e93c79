// How a loop reads an encoded value without decoding it. Nothing declares the form of such values, so it is learnt.
import type { Code } from '../../base/generate';
import { Shape } from '../../coders/shape';
import { sameNames } from '../../coders/shape-table';
import { latin1At } from '../../coders/short-strings';
import { Limit, Tag } from '../../coders/tag';
import { ValueDecoder } from '../../coders/value-decoder';
import { isPlainObject } from '../../schema/plain-object';
import { isDecimal } from '../../schema/values/decimal';
import { ExactKind, exactKind, isExact } from '../../schema/values/exact';
import { condition } from '../expressions/logic';
import { exactOf, literal, unknown, type ExactForm, type Scalar, type Value } from '../expressions/value';

const MAX_DEPTH = 4;
const MAX_NAMES = { object: 64, array: 8 };

/** What all the values that have been seen have in common. */
export interface Form {
  readonly kind:
    'none' | 'number' | 'bigint' | 'boolean' | 'date' | 'exact' | 'latin1' | 'string' | 'object' | 'array' | 'any';
  readonly absent?: 'null' | 'undefined';
  readonly exact?: ExactForm;
  readonly names?: readonly string[];
  readonly items?: readonly Form[];
}

export const NO_FORM: Form = { kind: 'none' };
const ANY: Form = { kind: 'any' };

/** The narrowest form that also fits this value. */
export function widen(form: Form, value: unknown, depth = 0): Form {
  if (form.kind === 'any') return ANY;
  if (value == null) {
    const absent = value === null ? 'null' : 'undefined';
    return (form.absent ?? absent) === absent ? { ...form, absent } : ANY;
  }
  const kind = kindOf(value);
  if ([form.kind, kind].sort().join() === 'latin1,string') return { ...form, kind: 'string' };
  if (kind === 'any' || (form.kind !== 'none' && form.kind !== kind)) return ANY;
  if (kind === 'exact') {
    const exact = { kind: exactKind(value)!, scale: isDecimal(value) ? value.scale : undefined };
    const { kind: was, scale } = form.exact ?? exact;
    return was === exact.kind && scale === exact.scale ? { ...form, kind, exact } : ANY;
  }
  if (kind !== 'object' && kind !== 'array') return { ...form, kind };
  const names = Object.keys(value);
  if (depth > MAX_DEPTH || names.length > MAX_NAMES[kind] || !sameNames(names, form.names ?? names)) return ANY;
  const items = Object.values(value).map((item, at) => widen(form.items?.[at] ?? NO_FORM, item, depth + 1));
  return { ...form, kind, names, items };
}

/** `widen` for a key, whose objects and Decimals are encoded in another way. */
export function widenKey(form: Form, key: unknown): Form {
  const isSimple = ({ kind, exact, items = [] }: Form): boolean =>
    kind !== 'object' && exact?.kind !== ExactKind.Decimal && kind !== 'any' && items.every(isSimple);
  const wider = widen(form, key);
  return isSimple(wider) ? wider : ANY;
}

function kindOf(value: NonNullable<unknown>): Form['kind'] {
  if (typeof value === 'string') return /[^\0-\xff]/.test(value) ? 'string' : 'latin1';
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? 'bigint' : 'any';
  if (typeof value !== 'object') return typeof value as 'number' | 'boolean';
  if (value instanceof Date) return 'date';
  if (isDecimal(value) && (typeof value.units === 'bigint' || value.scale >= Limit.ShortLength)) return 'any';
  if (isExact(value)) return 'exact';
  return Array.isArray(value) ? 'array' : isPlainObject(value) ? 'object' : 'any';
}

/** Adds statements that walk the `Encoded` in the variable `record`, and run `misfit` if it has another form. */
export function readRecord(form: Form, record: string, misfit: string, code: Code): Value {
  if (form.kind === 'any') return unknown(code.store(`${record}.decode()`, 'value'));
  const [chunk, at] = ['chunk', 'at'].map((part) => code.store(`${record}.${part}`, part));
  const [bytes, view] = ['bytes', 'view'].map((part) => code.store(`${chunk}.${part}`, part));
  const decoder = code.bind(new ValueDecoder([]), 'decoder');
  const decodeAt = (start: string): string => `${decoder}.read(${chunk}, ${start}, ${record}.shapes)`;
  const expect = (tag: number): void => code.add(`if (${bytes}[${at}++] !== ${tag}) ${misfit}`);
  const skip = (length: number): string => `(${at} += ${length}) - ${length}`;

  function read(form: Form): Value {
    if (!form.absent) return readPresent(form);
    const tag = form.absent === 'null' ? Tag.Null : Tag.Undefined;
    if (form.kind === 'none') return (expect(tag), literal(form.absent === 'null' ? null : undefined));
    const test = condition(code.store(`${bytes}[${at}] === ${tag}`, 'isAbsent'));
    code.add(`if (${test.code}) ${at}++; else {`);
    const value = readPresent(form);
    code.add('}');
    return { ...value, absent: { test, as: form.absent } };
  }

  function readPresent({ kind, exact, names = [], items = [] }: Form): Value {
    if (kind === 'object' || kind === 'array') {
      expect(kind === 'object' ? Tag.Row : Tag.ShortArray + names.length);
      const shape = (): string => code.bind(Shape.of(JSON.stringify(names)), 'shape');
      if (kind === 'object') code.add(`if (${record}.shapes[${bytes}[${at}++]] !== ${shape()}) ${misfit}`);
      return { kind, names, items: items.map(read), identity: {} };
    }
    if (kind === 'any') {
      const value = code.store(decodeAt(at), 'value');
      code.add(`${at} = ${decoder}.position;`);
      return unknown(value);
    }
    if (kind === 'latin1' || kind === 'string') return readString(kind);
    if (kind === 'bigint') {
      expect(Tag.Int64);
      const start = code.store(skip(8), 'start');
      const words = { low: `${view}.getInt32(${start}, true)`, high: `${view}.getInt32(${start} + 4, true)` };
      return { kind, code: `${view}.getBigInt64(${start}, true)`, words };
    }
    if (kind === 'date') {
      expect(Tag.Date);
      const time = code.store(`${view}.getFloat64(${skip(8)}, true)`, 'time');
      code.add(`if (${time} !== ${time}) ${misfit}`);
      return { kind, code: time, identity: {} };
    }
    if (exact) {
      expect(Tag.Decimal + exact.kind);
      if (exact.kind === ExactKind.Decimal)
        return (expect(exact.scale!), exactOf(exact, readPresent({ kind: 'number' }) as Scalar));
      const time = code.store(`${view}.getFloat64(${skip(8)}, true)`, 'time');
      const hasClock = exact.kind !== ExactKind.PlainDate;
      const nanoseconds = hasClock ? code.store(`${view}.getInt32(${skip(4)}, true)`, 'nanoseconds') : undefined;
      return exactOf({ ...exact, nanoseconds }, { code: time });
    }
    const tag = code.store(`${bytes}[${at}++]`, 'tag');
    if (kind === 'boolean') {
      code.add(`if (${tag} !== ${Tag.True} && ${tag} !== ${Tag.False}) ${misfit}`);
      return condition(`${tag} === ${Tag.True}`);
    }
    const number = code.local('number');
    code.add(
      `if (${tag} === ${Tag.Int32}) ${number} = ${view}.getInt32(${skip(4)}, true);`,
      `else if (${tag} === ${Tag.Double}) ${number} = ${view}.getFloat64(${skip(8)}, true);`,
      `else if ((${number} = ${tag} - ${Tag.SmallInt}) >>> 0 >= ${Limit.SmallInt}) ${misfit}`,
    );
    return { kind: 'number', code: number };
  }

  function readString(kind: 'latin1' | 'string'): Scalar {
    const first = code.store(`${at}++`, 'first');
    const length = code.store(`${bytes}[${first}] - ${Tag.ShortString}`, 'length');
    code.add(`if (${length} < 0) {
  if (${bytes}[${first}] !== ${Tag.Latin1}${kind === 'string' ? ` && ${bytes}[${first}] !== ${Tag.Utf16}` : ''}) ${misfit}
  if ((${length} = ${bytes}[${at}++]) === ${Limit.ShortLength}) ${length} = ${view}.getInt32(${skip(4)}, true);
}`);
    const [start, end] = [code.store(at, 'start'), code.store(`${at} += ${length}`, 'end')];
    const encoded = { chunk, start: first, end };
    if (kind === 'string') return { kind, code: code.once(decodeAt(first), 'text'), encoded };
    const made = code.once(`${code.bind(latin1At, 'latin1At')}(${bytes}, ${start}, ${end})`, 'text');
    return { kind: 'string', code: made, encoded, text: { encoding: 'latin1', view, start, end } };
  }

  return read(form);
}
