import { typeTest } from '../../schema/conformity';
import { field, type Field } from '../../schema/field';
import { printJson } from '../../schema/json-print';
import type { Schema } from '../../schema/schema';
import { jsonPrinter } from '../../schema/to-text';
import type { Encoder, WriteFormat } from '../files/format';
import { JsonBytes } from './json-bytes';

/** Returns false for a value that it leaves to the printer, which writes it or says what is wrong. */
type Put = (value: unknown) => boolean;

const PLACE = 'The element';

export function jsonlWriting(
  schema: Schema | undefined,
  dateFormat: string | undefined,
  newline: string,
): WriteFormat<unknown, null> {
  return { encoder: () => encoder(schema, dateFormat, newline), finishing: () => ({ header: () => Buffer.alloc(0) }) };
}

function encoder(schema: Schema | undefined, dateFormat: string | undefined, newline: string): Encoder<unknown, null> {
  const out = new JsonBytes();
  const row = schema && field.row(schema);
  const put: Put = row ? fieldPutter(row, out, dateFormat) : (value): boolean => out.putValue(value, 0);
  const print = row
    ? jsonPrinter(row, { dateFormat }, PLACE, 'Field ')
    : (value: unknown): string => printJson(value, PLACE);
  return {
    add(element: unknown): number {
      const start = out.length;
      let isWritten = false;
      try {
        isWritten = put(element);
      } finally {
        if (!isWritten) out.length = start;
      }
      if (!isWritten) out.putText(print(element));
      out.putAscii(newline);
      return out.length;
    },
    take: () => out.take(),
    finish: () => null,
  };
}

function fieldPutter(member: Field, out: JsonBytes, dateFormat: string | undefined): Put {
  const { type, isNullable } = member;
  const fits = typeTest(member);
  let put: Put | undefined;
  if (type.kind === 'datetime' && (type.format ?? dateFormat) !== undefined) return () => false;
  if (type.kind === 'row') put = rowPutter(Object.entries(type.fields), out, dateFormat);
  if (type.kind === 'array') put = arrayPutter(fieldPutter(type.item, out, dateFormat), out);
  return (value) => {
    if (value === null) return isNullable && out.putValue(null, 0);
    return fits(value) && (put ? put(value) : out.putValue(value, 0));
  };
}

function arrayPutter(putItem: Put, out: JsonBytes): Put {
  return (value) => {
    const items = value as unknown[];
    out.putByte(91);
    for (let index = 0; index < items.length; index++) {
      if (index > 0) out.putByte(44);
      if (!putItem(items[index])) return false;
    }
    out.putByte(93);
    return true;
  };
}

function rowPutter(members: [string, Field][], out: JsonBytes, dateFormat: string | undefined): Put {
  const names = members.map(([name]) => name);
  const keys = members.map(([name, member]) => member.column ?? name);
  const putters = members.map(([, member]) => fieldPutter(member, out, dateFormat));
  const putMember = (index: number, value: unknown): boolean => {
    out.putKey(keys[index], index === 0);
    return putters[index](value);
  };
  return (value) => {
    const row = value as Record<string, unknown>;
    let [written, count] = [0, 0];
    out.putByte(123);
    // V8 reads properties fastest in a for-in loop, and rows mostly have them in the schema's order.
    for (const key in row) {
      if (count++ === written && written < names.length && key === names[written] && !putMember(written++, row[key]))
        return false;
    }
    if (count !== names.length) return false;
    for (; written < count; written++) {
      if (!Object.hasOwn(row, names[written]) || !putMember(written, row[names[written]])) return false;
    }
    out.putByte(125);
    return true;
  };
}
