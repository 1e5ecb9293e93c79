import { isoTime } from '../../schema/calendar';
import type { Field } from '../../schema/field';
import { jsonParser } from '../../schema/from-json';
import { mismatch, NULLABLE_HINT, quoted } from '../../schema/mismatch';
import { INTEGER_MAX } from '../../schema/numbers';
import { setOwn } from '../../schema/plain-object';
import { cellTextParser, type Column } from '../database';
import { isNested, quote } from './catalog';
import type { TextRow } from './session';

type Parse = (text: string) => unknown;

// What the server usually sends, and is sure to be in range. The general parsers take the rest.
const SHORT_INTEGER = /^-?\d{1,18}$/;
const SHORT_NUMBER = /^-?\d{1,30}(?:\.\d+)?$/;
const WHOLE_SECONDS = 'YYYY-MM-DD hh:mm:ss'.length;
const ARRAY_ITEM = /"((?:[^"\\]|\\.)*)"|[^,"]+/gs;

/** What to select, so that `rowDecoder` can read it. */
export function selectList(columns: readonly Column[], oddArrays: readonly string[]): string {
  const selected = ({ name, field }: Column): string => {
    if (isNested(field)) return `to_jsonb(${quote(name)})`;
    return field.type.kind === 'array' && oddArrays.includes(name) ? `${quote(name)}::text[]` : quote(name);
  };
  return columns.map(selected).join(', ');
}

/** Makes a row of the server's text, or throws a fault about the column that does not fit. */
export function rowDecoder(columns: readonly Column[]): (cells: TextRow) => Record<string, unknown> {
  const keys = columns.map(({ key }) => key);
  const parsers = columns.map(({ name, field }) => cellParser(field, `Column ${name}`));
  const set = setOwn;
  return (cells) => {
    const row = {};
    for (let index = 0; index < keys.length; index++) set(row, keys[index], parsers[index](cells[index]));
    return row;
  };
}

function cellParser(field: Field, place: string): (text: string | null) => unknown {
  const parse = valueParser(field, place);
  return (text) => {
    if (text !== null) return parse(text);
    if (field.isNullable) return null;
    throw mismatch(place, field, 'NULL', NULLABLE_HINT);
  };
}

function valueParser(field: Field, place: string): Parse {
  const { type } = field;
  if (isNested(field)) return jsonParser(field, {}, place, `${place}.`);
  if (type.kind === 'array') return arrayParser(field, type.item, place);
  const parse = cellTextParser(field, place);
  switch (type.kind) {
    case 'byte':
    case 'int16':
    case 'int32': {
      const most = INTEGER_MAX[type.kind];
      return (text) => {
        const value = Number(text) | 0;
        return Math.abs(value) <= most && String(value) === text ? value : parse(text);
      };
    }
    case 'int64':
      return (text) => (SHORT_INTEGER.test(text) ? BigInt(text) : parse(text));
    case 'float':
    case 'double':
      return (text) => (SHORT_NUMBER.test(text) ? Number(text) : parse(text));
    case 'string':
      return (text) => text;
    case 'boolean':
      return (text) => text === 't' || (text !== 'f' && parse(text));
    case 'datetime':
      return (text) => {
        const time = text.endsWith('+00') ? isoTime(inMilliseconds(text.slice(0, -3))) : NaN;
        // 1 BC is the year 0.
        return Number.isNaN(time) ? parse(text.replace(/^0001(.*) BC$/, '0000$1')) : new Date(time);
      };
    case 'date':
    case 'timestamp':
      return (text) => parse(text.endsWith(' BC') ? text.replace(/^0001(.*) BC$/, '0000$1') : text);
    case 'bytes':
      return (text) => {
        const bytes = Buffer.from(text.slice(2), 'hex');
        if (text.startsWith('\\x') && text.length === 2 + 2 * bytes.length) return new Uint8Array(bytes);
        throw mismatch(place, field, quoted(text), 'Bytes are read from a bytea column.');
      };
    default:
      return parse;
  }
}

/** The server writes up to six digits of a second, and no zeros at their end. */
function inMilliseconds(text: string): string {
  return text[WHOLE_SECONDS] === '.' ? text.padEnd(WHOLE_SECONDS + 4, '0').slice(0, WHOLE_SECONDS + 4) : text;
}

/** Reads `{1,NULL,"a b"}`, which may start with its bounds, or a JSON array. */
function arrayParser(field: Field, item: Field, place: string): Parse {
  const parseItem = cellParser(item, `${place}[]`);
  const parseJson = jsonParser(field, {}, place, `${place}.`);
  return (text) => {
    const items = /^(?:\[-?\d+:-?\d+\]=)?\{(.*)\}$/s.exec(text)?.[1];
    if (items === undefined) return parseJson(text);
    const matches = [...items.matchAll(ARRAY_ITEM)];
    // A JSON object and an array of several dimensions have braces too.
    if (items.startsWith('{') || matches.map(([whole]) => whole).join(',') !== items) {
      throw mismatch(place, field, quoted(text));
    }
    return matches.map(([whole, inner]) =>
      parseItem(inner?.replace(/\\(.)/gs, '$1') ?? (whole === 'NULL' ? null : whole)),
    );
  };
}
