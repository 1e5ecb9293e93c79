import { Fault } from '../base/fault';
import { refuseExtraFields, typeTest, wrongValue } from './conformity';
import { datePrinter, isCountFormat } from './date-format';
import { formatOf, isMomentType, momentPrinter } from './exact-fields';
import { type Field, type Fields, isNested } from './field';
import { printBase64, printNumber } from './json-print';
import { quoted } from './mismatch';
import type { Notation } from './numbers';
import type { Decimal } from './values/decimal';

type Print = (value: unknown) => string;

const BARE_IN_JSON = ['byte', 'int16', 'int32', 'int64', 'uint64', 'float', 'double', 'boolean'];

/** Prints a value of the field as the text of a cell, or throws a fault about `place`. Null is the caller's job. */
export function textPrinter(field: Field, notation: Notation, place: string): Print {
  const { type } = field;
  if (type.kind === 'array' && type.separator !== undefined) {
    return checked(field, notation, place, listPrinter(type.item, type.separator, notation, place));
  }
  if (isNested(type)) return jsonPrinter(field, notation, place);
  return checked(field, notation, place, scalarPrinter(field, notation));
}

/** Prints a value of the field as JSON. `prefix` goes before the names of its fields in faults. */
export function jsonPrinter(field: Field, notation: Notation, place: string, prefix: string = `${place}.`): Print {
  const inJson = { dateFormat: notation.dateFormat, nonFinite: notation.nonFinite };
  const print = checked(field, inJson, place, uncheckedJsonPrinter(field, inJson, place, prefix));
  return field.isNullable ? (value): string => (value === null ? 'null' : print(value)) : print;
}

function checked(field: Field, { nonFinite }: Notation, place: string, print: Print): Print {
  const fits = typeTest(field, nonFinite);
  return (value) => {
    if (!fits(value)) throw wrongValue(place, field, value, nonFinite);
    return print(value);
  };
}

function scalarPrinter({ type }: Field, { dateFormat, decimalComma }: Notation): Print {
  if (type.kind === 'datetime') return datePrinter(type.format ?? dateFormat) as Print;
  if (type.kind === 'bytes') return printBase64 as Print;
  if (isMomentType(type)) return momentPrinter(type, dateFormat) as Print;
  if (!['float', 'double', 'decimal', 'numeric'].includes(type.kind)) return String;
  let print = type.kind === 'decimal' ? String : (printNumber as Print);
  if (type.kind === 'numeric') print = (value): string => (value as Decimal).round(type.scale).toString();
  return decimalComma ? (value): string => print(value).replace('.', ',') : print;
}

function listPrinter(item: Field, separator: string, notation: Notation, place: string): Print {
  const printItem = textPrinter(item, notation, `${place}[]`);
  return (value) => {
    const items = value as unknown[];
    const texts = Array.from(items, (each) => (each === null && item.isNullable ? '' : printItem(each)));
    const text = texts.join(separator);
    const back = text === '' ? [] : text.split(separator);
    const changed = texts.findIndex((each, at) => each !== back[at] || (item.isNullable && items[at] === ''));
    if (changed < 0) return text;
    throw new Fault(`${place} has the item ${quoted(texts[changed])}, which would not read back from its list.`, {
      hint: `Use another separator than ${quoted(separator)}, or none, which writes the list as JSON.`,
    });
  };
}

function uncheckedJsonPrinter(field: Field, notation: Notation, place: string, prefix: string): Print {
  const { type } = field;
  if (type.kind === 'row') return rowPrinter(type.fields, notation, prefix);
  if (type.kind === 'array') {
    const printItem = jsonPrinter(type.item, notation, `${place}[]`);
    return (value) => `[${Array.from(value as unknown[], printItem).join(',')}]`;
  }
  if (type.kind === 'map') {
    const printKey = textPrinter(type.key, notation, `${place}.key`);
    const printValue = jsonPrinter(type.value, notation, `${place}.value`);
    const printEntry = ([key, item]: unknown[]): string => `${JSON.stringify(printKey(key))}:${printValue(item)}`;
    return (value) => `{${Array.from(value as Map<unknown, unknown>, printEntry).join(',')}}`;
  }
  const print = scalarPrinter(field, notation);
  const isBare = BARE_IN_JSON.includes(type.kind) || isCountFormat(formatOf(type, notation.dateFormat));
  return isBare ? print : (value): string => JSON.stringify(print(value));
}

function rowPrinter(fields: Fields, notation: Notation, prefix: string): Print {
  const members = Object.entries(fields).map(([name, field], index) => ({
    name,
    opening: `${index === 0 ? '{' : ','}${JSON.stringify(field.column ?? name)}:`,
    print: jsonPrinter(field, notation, prefix + name),
  }));
  return (value) => {
    const row = value as Record<string, unknown>;
    let text = '';
    for (const { name, opening, print } of members) text += opening + print(row[name]);
    refuseExtraFields(row, fields, prefix);
    return `${text}}`;
  };
}
