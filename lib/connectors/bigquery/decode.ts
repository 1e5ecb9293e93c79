import { type Field, type Fields, isNested } from '../../schema/field';
import { jsonParser } from '../../schema/from-json';
import { mismatch, NULLABLE_HINT } from '../../schema/mismatch';
import { setOwn } from '../../schema/plain-object';
import { cellTextParser } from '../database';
import type { Row, TableField } from './resources';
import { entriesField, matchColumns } from './table-schema';

type Decode = (cell: unknown) => unknown;

/** Makes a row of the API's cells, which follow `columns`, or throws a fault about the one that does not fit. */
export function rowDecoder(
  fields: Fields,
  columns: readonly TableField[],
  prefix: string = 'Column ',
): (row: Row) => object {
  const members = matchColumns(fields, columns, 'The table').map(({ key, name, field, column, index }) => ({
    key,
    index,
    decode: cellDecoder(field, column, prefix + name),
  }));
  const set = setOwn;
  return ({ f: cells }) => {
    const row = {};
    for (const { key, index, decode } of members) set(row, key, decode(cells[index].v));
    return row;
  };
}

function cellDecoder(field: Field, column: TableField, place: string): Decode {
  const decode = valueDecoder(field, column, place) as Decode;
  return (cell) => {
    if (cell !== null && cell !== undefined) return decode(cell);
    if (column.mode === 'REPEATED') return decode([]);
    if (field.isNullable) return null;
    throw mismatch(place, field, 'NULL', NULLABLE_HINT);
  };
}

function valueDecoder(field: Field, column: TableField, place: string): (cell: never) => unknown {
  const { type } = field;
  if (type.kind === 'array' && column.mode === 'REPEATED') {
    const decodeItem = cellDecoder(type.item, { ...column, mode: undefined }, `${place}[]`);
    return (items: Row['f']) => items.map(({ v }) => decodeItem(v));
  }
  if (type.kind === 'map' && column.fields) {
    const decode = cellDecoder(entriesField(type.key, type.value), column, place);
    return (items) => new Map((decode(items) as Record<string, unknown>[]).map(({ key, value }) => [key, value]));
  }
  if (type.kind === 'row' && column.fields) return rowDecoder(type.fields, column.fields, `${place}.`);
  if (isNested(type)) return jsonParser(field, {}, place, `${place}.`);
  const parse = cellTextParser(field, place);
  return column.type === 'TIMESTAMP' ? (micros: string): unknown => parse(isoText(BigInt(micros))) : parse;
}

/** With all six digits of the fraction. */
function isoText(micros: bigint): string {
  const rest = ((micros % 1000n) + 1000n) % 1000n;
  return new Date(Number((micros - rest) / 1000n)).toISOString().replace('Z', `${String(rest).padStart(3, '0')}Z`);
}
