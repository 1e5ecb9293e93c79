import { typeTest } from '../../schema/conformity';
import { field, type Field } from '../../schema/field';
import { printJson } from '../../schema/json-print';
import type { Schema } from '../../schema/schema';
import { jsonPrinter } from '../../schema/to-text';
import type { Encoder, WriteFormat } from '../format';
import { JsonBytes } from './json-bytes';
import { type Member, objectPutter, type Put, putterLike } from './object-putters';

const PLACE = 'The element';

/** A sink with fewer elements is done before a writer would have compiled. */
const FIRST_SAMPLE = 64;
const SAMPLE_SPACING = 64;

export function jsonlWriting(
  schema: Schema | undefined,
  dateFormat: string | undefined,
  newline: string,
): WriteFormat<unknown, null> {
  // Kept from task to task, so that V8 optimises it once.
  let put: Put | undefined;
  return {
    encoder(): Encoder<unknown, null> {
      if (!schema) return encoder((put ??= learningPutter()), (value) => printJson(value, PLACE), newline);
      const row = field.row(schema);
      return encoder(
        (put ??= fieldPutter(row, dateFormat)),
        jsonPrinter(row, { dateFormat }, PLACE, 'Field '),
        newline,
      );
    },
    finishing: () => ({ header: () => Buffer.alloc(0) }),
  };
}

/** Fits itself to an early element, and to ever rarer later ones if their keys differ. */
function learningPutter(): Put {
  let put = putterLike(undefined);
  let keys = '';
  let count = 0;
  let nextSample = FIRST_SAMPLE;
  const learn = (sample: unknown): void => {
    nextSample *= SAMPLE_SPACING;
    const sampleKeys = typeof sample === 'object' && sample?.constructor === Object ? Object.keys(sample).join() : '';
    if (sampleKeys !== keys) [put, keys] = [putterLike(sample), sampleKeys];
  };
  return (out, value) => {
    if (++count === nextSample) learn(value);
    return put(out, value);
  };
}

function encoder(put: Put, print: (element: unknown) => string, newline: string): Encoder<unknown, null> {
  const out = new JsonBytes();
  const hasCr = newline === '\r\n';
  return {
    add(element: unknown): number {
      const start = out.length;
      let isWritten = false;
      try {
        isWritten = put(out, element);
      } finally {
        if (!isWritten) out.length = start;
      }
      if (!isWritten) out.putText(print(element));
      if (hasCr) out.putByte(13);
      out.putByte(10);
      return out.length;
    },
    take: () => out.take(),
    finish: () => null,
  };
}

function fieldPutter(member: Field, dateFormat: string | undefined): Put {
  const { type, isNullable } = member;
  const fits = typeTest(member);
  if (type.kind === 'datetime' && (type.format ?? dateFormat) !== undefined) return () => false;
  const put = presentPutter(member, dateFormat);
  return (out, value) => (value === null ? isNullable && out.putValue(null, 0) : fits(value) && put(out, value));
}

function presentPutter({ type }: Field, dateFormat: string | undefined): Put {
  if (type.kind === 'array') return arrayPutter(fieldPutter(type.item, dateFormat));
  if (type.kind === 'string') return (out, value) => out.putString(value as string);
  if (['byte', 'int16', 'int32'].includes(type.kind)) return (out, value) => out.putNumber((value as number) | 0);
  if (type.kind !== 'row') return (out, value) => out.putValue(value, 0);
  const members = Object.entries(type.fields).map(([name, member]) => ({
    name,
    key: member.column ?? name,
    put: fieldPutter(member, dateFormat),
  }));
  return objectPutter(members, rowPutter(members));
}

function arrayPutter(putItem: Put): Put {
  return (out, value) => {
    const items = value as unknown[];
    out.putByte(91);
    for (let index = 0; index < items.length; index++) {
      if (index > 0) out.putByte(44);
      if (!putItem(out, items[index])) return false;
    }
    out.putByte(93);
    return true;
  };
}

function rowPutter(members: readonly Member[]): Put {
  return (out, value) => {
    const row = value as Record<string, unknown>;
    if (Object.keys(row).length !== members.length) return false;
    out.putByte(123);
    for (let index = 0; index < members.length; index++) {
      const { name, key, put } = members[index];
      out.putKey(key, index === 0);
      if (!Object.hasOwn(row, name) || !put(out, row[name])) return false;
    }
    out.putByte(125);
    return true;
  };
}
