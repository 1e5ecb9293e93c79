import { Fault } from '../../base/fault';
import { refuseExtraFields, typeTest, wrongValue } from '../../schema/conformity';
import type { Field, Fields } from '../../schema/field';
import { jsonPrinter } from '../../schema/to-text';
import type { Moment } from '../../schema/values/temporal';
import { assertRow, columnsOf, refuseHalfCharacters, refuseNanoseconds } from '../database';
import { isNested } from './catalog';

type Print = (value: never) => string;

const COPY_ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
const NEEDS_CARE = /[\\\t\n\r\0\ud800-\udfff]/;
/** How JSON spells NUL and half of a surrogate pair, after any number of escaped backslashes. */
const UNSTORABLE_IN_JSON = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;

/**
 * Prints a row as a line of COPY's text format, or throws a fault about the field that does not fit. `jsonColumns`
 * are the table's columns of type json or jsonb.
 */
export function rowEncoder(fields: Fields, jsonColumns: readonly string[]): (row: unknown) => string {
  const columns = columnsOf(fields);
  const keys = columns.map(({ key }) => key);
  const printers = columns.map(({ key, name, field }) =>
    cellPrinter(field, `Field ${key}`, jsonColumns.includes(name)),
  );
  return (row) => {
    assertRow(row);
    let line = printers[0](row[keys[0]]);
    for (let at = 1; at < keys.length; at++) line += `\t${printers[at](row[keys[at]])}`;
    refuseExtraFields(row, fields, 'Field ');
    return line;
  };
}

function cellPrinter(field: Field, place: string, isJsonColumn: boolean): Print {
  const asJson = isNested(field) || (isJsonColumn && field.type.kind === 'array');
  const print = asJson ? storableJsonPrinter(field, place) : valuePrinter(field, place);
  const { isNullable } = field;
  const canNeedCare = ['string', 'bytes', 'array', 'row', 'map'].includes(field.type.kind);
  return (value) => {
    if (value === null && isNullable) return '\\N';
    const text = print(value);
    return canNeedCare && NEEDS_CARE.test(text) ? escapeForCopy(text, place) : text;
  };
}

function escapeForCopy(text: string, place: string): string {
  refuseHalfCharacters(text, place);
  if (text.includes('\0')) {
    throw new Fault(`${place} holds a NUL character, which PostgreSQL cannot store in text.`, {
      hint: 'Remove it, or store the value as field.bytes().',
    });
  }
  return text.replace(/[\\\t\n\r]/g, (sign) => COPY_ESCAPES[sign]);
}

function storableJsonPrinter(field: Field, place: string): Print {
  const print = jsonPrinter(field, {}, place);
  return (value) => {
    const json = print(value);
    if (!json.includes('\\u') || !UNSTORABLE_IN_JSON.test(json)) return json;
    throw new Fault(`${place} holds a NUL character or half of a surrogate pair, which PostgreSQL cannot store.`);
  };
}

function valuePrinter(field: Field, place: string): Print {
  const [fits, print] = [typeTest(field), uncheckedPrinter(field, place)];
  return (value) => {
    if (!fits(value)) throw wrongValue(place, field, value);
    return print(value);
  };
}

function uncheckedPrinter({ type }: Field, place: string): Print {
  switch (type.kind) {
    case 'float':
      // The server refuses what is too small for a real, where IEEE 754 rounds it to zero.
      return (value: number) => printDouble(Math.fround(value) === 0 ? Math.fround(value) : value);
    case 'double':
      return printDouble;
    case 'datetime':
      return (date: Date) => (date.getUTCFullYear() > 0 ? date.toISOString() : `0001${date.toISOString().slice(4)} BC`);
    case 'date':
    case 'time':
    case 'timestamp':
      return (value: Moment) => {
        refuseNanoseconds(value, place);
        const text = value.toString() + (type.kind === 'time' && type.utc ? 'Z' : '');
        return text.startsWith('0000') ? `0001${text.slice(4)} BC` : text;
      };
    case 'bytes':
      return (bytes: Uint8Array) => `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')}`;
    case 'array': {
      const print = valuePrinter(type.item, `${place}[]`);
      const printItem = (item: never): string =>
        item === null && type.item.isNullable ? 'NULL' : `"${print(item).replace(/["\\]/g, '\\$&')}"`;
      return (items: never[]) => `{${Array.from(items, printItem).join(',')}}`;
    }
    default:
      return String;
  }
}

function printDouble(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}
