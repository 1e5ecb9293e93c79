import { Fault } from '../../base/fault';
import { refuseExtraFields, typeTest, wrongValue } from '../../schema/conformity';
import type { Field, Fields } from '../../schema/field';
import { printBase64, printNumber } from '../../schema/json-print';
import { quoted } from '../../schema/mismatch';
import { jsonPrinter } from '../../schema/to-text';
import type { Decimal } from '../../schema/values/decimal';
import type { Moment } from '../../schema/values/temporal';
import { assertRow, refuseHalfCharacters, refuseNanoseconds } from '../database';
import type { TableField } from './resources';
import { DIGITS, entriesField, matchColumns } from './table-schema';

type Print = (value: never) => string;

const MAX_ROW_BYTES = 100_000_000;

/** Prints a row as a line of JSON for a table with these columns, or throws a fault about what it cannot hold. */
export function rowEncoder(fields: Fields, columns: readonly TableField[]): (row: unknown) => string {
  const print = recordPrinter(fields, columns, 'Field ');
  return (row) => {
    assertRow(row);
    const line = print(row as never);
    if (3 * line.length <= MAX_ROW_BYTES || Buffer.byteLength(line) <= MAX_ROW_BYTES) return line;
    throw new Fault('The row is larger than the 100 MB that BigQuery loads.');
  };
}

function recordPrinter(fields: Fields, columns: readonly TableField[], prefix: string): Print {
  const members = matchColumns(fields, columns, 'The table').map(({ key, field, column }, index) => ({
    key,
    opening: `${index === 0 ? '{' : ','}${JSON.stringify(column.name)}:`,
    print: cellPrinter(field, column, prefix + key),
  }));
  return (row: Record<string, never>) => {
    let text = '';
    for (const { key, opening, print } of members) text += opening + print(row[key]);
    refuseExtraFields(row, fields, prefix);
    return `${text}}`;
  };
}

function cellPrinter(field: Field, column: TableField, place: string): Print {
  const [fits, print] = [typeTest(field), valuePrinter(field, column, place)];
  const takesNull = column.mode !== 'REQUIRED' && column.mode !== 'REPEATED';
  return (value) => {
    if (fits(value)) return print(value);
    if (value !== null || !field.isNullable) throw wrongValue(place, field, value);
    if (takesNull) return 'null';
    throw new Fault(`${place} is null, which its column cannot hold.`, {
      hint: 'BigQuery has no null in a REQUIRED column, for an array or among its items.',
    });
  };
}

function valuePrinter(field: Field, column: TableField, place: string): Print {
  const { type } = field;
  if (type.kind === 'array' && column.mode === 'REPEATED') {
    const printItem = cellPrinter(type.item, { ...column, mode: 'REQUIRED' }, `${place}[]`);
    return (items: never[]) => `[${Array.from(items, printItem).join(',')}]`;
  }
  if (type.kind === 'map' && column.fields) {
    const print = valuePrinter(entriesField(type.key, type.value), column, place);
    return (map: Map<unknown, unknown>) => print(Array.from(map, ([key, value]) => ({ key, value })) as never);
  }
  switch (type.kind) {
    case 'map':
    case 'row':
    case 'array':
      return type.kind === 'row' && column.fields
        ? recordPrinter(type.fields, column.fields, `${place}.`)
        : jsonPrinter(field, {}, place);
    case 'string':
      return (text: string) => {
        refuseHalfCharacters(text, place);
        // It is read as the text of the JSON, so that is what it is here.
        return column.type === 'JSON' ? oneLineOfJson(text, place) : JSON.stringify(text);
      };
    case 'uuid':
    case 'uint64':
    case 'int64':
      // As a JSON number, one past 2^53 would be rounded.
      return (value: bigint) => `"${value}"`;
    case 'decimal':
      return decimalPrinter(column, place);
    case 'numeric': {
      const print = decimalPrinter(column, place);
      return (value: Decimal) => print(value.round(type.scale).toString() as never);
    }
    case 'date':
    case 'time':
    case 'timestamp':
      return (value: Moment) => {
        const text = value.toString();
        refuseNanoseconds(value, place);
        if (text.startsWith('0000')) throw beforeCalendar(place);
        return `"${text}"`;
      };
    case 'float':
    case 'double':
      return printNumber;
    case 'bytes':
      return (bytes: Uint8Array) => `"${printBase64(bytes)}"`;
    case 'datetime':
      return datePrinter(column, place);
    default:
      return String;
  }
}

function oneLineOfJson(text: string, place: string): string {
  try {
    JSON.parse(text);
  } catch {
    throw new Fault(`${place} holds ${quoted(text)}, but its column takes JSON.`);
  }
  return text.replace(/[\r\n]/g, ' ');
}

/** BigQuery would round a long fraction without a word. */
function decimalPrinter({ type, precision, scale = '0' }: TableField, place: string): Print {
  const usual = DIGITS[type] ?? [Infinity, Infinity];
  const [before, after] = precision === undefined ? usual : [Number(precision) - Number(scale), Number(scale)];
  return (text: string) => {
    const [whole, fraction = ''] = text.replace(/^-?0*/, '').split('.');
    if (whole.length <= before && !/[1-9]/.test(fraction.slice(after))) return `"${text}"`;
    throw new Fault(
      `${place} holds ${quoted(text)}, but its column has ${before} digits before the point and ${after} after.`,
    );
  };
}

function datePrinter({ type }: TableField, place: string): Print {
  const length = { DATE: 10, DATETIME: 23 }[type];
  return (date: Date) => {
    if (date.getUTCFullYear() < 1) throw beforeCalendar(place);
    return `"${date.toISOString().slice(0, length)}"`;
  };
}

function beforeCalendar(place: string): Fault {
  return new Fault(`${place} is before the year 1, where BigQuery's calendar starts.`);
}
