// How a loop puts a row in the columns of a sink. A row that the sink might refuse goes to the general operator.
import type { Evaluation } from '../../compiler/expressions/evaluation';
import { unitsAt } from '../../compiler/expressions/exact';
import { condition, isAbsent, not } from '../../compiler/expressions/logic';
import {
  isNullish,
  itemOf,
  NotInlined,
  present,
  type Compound,
  type ExactScalar,
  type Scalar,
  type Value,
} from '../../compiler/expressions/value';
import { kindOfField } from '../../compiler/loop/cells';
import { END_TIME, FIRST_TIME } from '../../schema/calendar';
import { typeTest } from '../../schema/conformity';
import { exactKindOf, UNIT_NANOSECONDS } from '../../schema/exact-fields';
import { field, type Field, type Fields } from '../../schema/field';
import { POWERS_OF_TEN } from '../../schema/values/decimal';
import type { ColumnBuffer, ColumnBuffers } from './column-buffers';

const FIELDS: Readonly<Partial<Record<Value['kind'], () => Field>>> = {
  number: field.double,
  bigint: field.int64,
  string: field.string,
  boolean: field.boolean,
  date: field.datetime,
};

/** The sink's own fields, or for a sink without a schema those that hold such rows. */
export function fieldsFor(row: Value, own: Fields | undefined): Fields {
  if (row.kind !== 'object' || row.absent || row.names.length === 0)
    throw new NotInlined('gets something other than rows');
  const fields = own ?? Object.fromEntries(row.names.map((name, at) => [name, fieldFor(row.items[at])]));
  const fits = (name: string): boolean => {
    const [value, kind] = [itemOf(row, name)!, kindOfField(fields[name])];
    const isSame = value.kind === kind && (value as Scalar).exact?.kind === exactKindOf(fields[name].type);
    return kind !== 'unknown' && (isSame || isNullish(value));
  };
  const hasAll =
    row.names.length === Object.keys(fields).length && row.names.every((name) => Object.hasOwn(fields, name));
  if (!hasAll || !row.names.every(fits))
    throw new NotInlined('gets fields that are nested, or whose types are not known');
  return fields;
}

function fieldFor(value: Value): Field {
  const { exact } = value as Scalar;
  if (exact) {
    const [scale, unit] = [exact.scale ?? 0, 'ns' as const];
    if (scale >= POWERS_OF_TEN.length) throw new NotInlined('gets decimals with very many places');
    const byKind = [
      field.numeric({ precision: 38, scale }),
      field.date(),
      field.time({ unit }),
      field.timestamp({ unit, utc: false }),
      field.timestamp({ unit }),
    ];
    return byKind[exact.kind].nullable();
  }
  return ((value as Scalar).isInt32 ? field.int32() : (FIELDS[value.kind] ?? field.string)()).nullable();
}

export function fillColumns(buffers: ColumnBuffers, fields: Fields, row: Value, at: Evaluation): void {
  const { code } = at;
  if (!buffers.write || JSON.stringify(fields) !== JSON.stringify(buffers.fields))
    throw new NotInlined('takes whole rows');
  const all = code.bind(buffers, 'columns');
  at.giveUpIf(condition(`${all}.write === undefined`));
  const place = code.store(`${all}.length`, 'place');
  Object.entries(fields).forEach(([name, type], index) => {
    const value = itemOf(row as Compound, name) as Scalar;
    const column = buffers.columns[index];
    const isMissing = isAbsent(value);
    if (!column.nulls || (value.absent?.as ?? value.code) === 'undefined') at.giveUpIf(isMissing);
    if (column.nulls) code.add(`${code.bind(column.nulls, 'nulls')}[${place}] = +${isMissing.code};`);
    if (column.ends) code.add(`${code.bind(column.values, 'starts')}[${place}] = ${all}.text.position;`);
    if (!isNullish(value))
      code.add(
        `if (${not(isMissing).code}) {\n${code.capture(() => fillCell(present(value), type, column, all, place, at))}\n}`,
      );
    if (column.ends) code.add(`${code.bind(column.ends, 'ends')}[${place}] = ${all}.text.position;`);
  });
}

function fillCell(value: Scalar, type: Field, column: ColumnBuffer, all: string, place: string, at: Evaluation): void {
  const { code } = at;
  const { kind } = type.type;
  const { text, words } = value;
  const values = code.bind(column.values, 'values');
  const requires = (test: string): void => at.giveUpIf(condition(`!(${test})`));
  const conforms = (made: string): string => `${code.bind(typeTest(type), 'conforms')}(${made})`;
  if (value.kind === 'string') {
    if (kind !== 'string' && value.type?.kind !== kind) requires(conforms(value.code));
    if (!text) return requires(`${all}.addString(${value.code})`);
    return code.add(
      `${all}.${text.encoding === 'utf8' ? 'text.copy' : 'addLatin1'}(${text.view}, ${text.start}, ${text.end});`,
    );
  }
  if (words && kind === 'int64') {
    const halves = code.bind(new Int32Array(column.values.buffer), 'words');
    return code.add(`${halves}[2 * ${place}] = ${words.low};`, `${halves}[2 * ${place} + 1] = ${words.high};`);
  }
  const own = type.type;
  if (own.kind === 'numeric' && value.exact!.scale! > own.scale)
    throw new NotInlined('gets decimals with more places than its field');
  const cell = code.store((own.kind === 'numeric' ? unitsAt(value as ExactScalar, own.scale, at) : value).code, 'cell');
  if ('unit' in own) {
    const nanoseconds = code.store(value.exact!.nanoseconds ?? '0', 'nanoseconds');
    requires(`${nanoseconds} % ${UNIT_NANOSECONDS[own.unit]} === 0`);
    code.add(`${code.bind(column.nanoseconds, 'nanoseconds')}[${place}] = ${nanoseconds};`);
  }
  if (own.kind === 'numeric') requires(`Math.abs(${cell}) < ${POWERS_OF_TEN[own.precision] ?? Infinity}`);
  else if (value.kind === 'date' || value.exact) requires(`${cell} >= ${FIRST_TIME} && ${cell} < ${END_TIME}`);
  else if (kind === 'double') requires(`Number.isFinite(${cell})`);
  else if (kind === 'int32') requires(`Object.is(${cell} | 0, ${cell})`);
  else if (kind !== 'boolean') requires(conforms(cell));
  code.add(`${values}[${place}] = ${kind === 'boolean' ? '+' : ''}${cell};`);
}
