import type { Code } from '../../base/generate';
import { TextReader } from '../../coders/text-reader';
import { exactKindOf } from '../../schema/exact-fields';
import type { Field, Fields } from '../../schema/field';
import { condition } from '../expressions/logic';
import { objectOf, unknown, type Scalar, type ScalarKind, type Value } from '../expressions/value';

const KINDS: Readonly<Record<Field['type']['kind'], ScalarKind>> = {
  byte: 'number',
  int16: 'number',
  int32: 'number',
  float: 'number',
  double: 'number',
  int64: 'bigint',
  uint64: 'bigint',
  uuid: 'string',
  numeric: 'exact',
  date: 'exact',
  time: 'exact',
  timestamp: 'exact',
  map: 'unknown',
  decimal: 'string',
  string: 'string',
  boolean: 'boolean',
  datetime: 'date',
  bytes: 'unknown',
  array: 'unknown',
  row: 'unknown',
};

const SAFE_DIGITS = 15;

export function kindOfField({ type }: Field): ScalarKind {
  return KINDS[type.kind];
}

/** The row of a batch that the variable `row` numbers. */
export class Cells {
  readonly row: Value;
  /** Statements that take the arrays out of `batch`, before the loop over its rows up to `to`. */
  readonly prelude: string[] = [];
  /** Tests for a row with a decimal that is too long for a double, and so for `row`. */
  readonly misfits: string[] = [];
  readonly #code: Code;

  constructor(fields: Fields, code: Code) {
    this.#code = code;
    this.row = this.#row(fields, 'batch');
  }

  #row(fields: Fields, owner: string): Value {
    return objectOf(
      Object.entries(fields).map(([name, field], at) => {
        const column = this.#hoist(`${owner}.columns[${at}]`, 'column');
        // Only top-level fields have bounds.
        const boundsName = owner === 'batch' ? name : undefined;
        const value = this.#cell(field, column, boundsName);
        if (!field.isNullable) return [name, value];
        const nulls = this.#hoist(`${column}.nulls`, 'nulls');
        const test = condition(`${nulls} !== undefined && ${nulls}[row] !== 0`, (boundsOf) =>
          boundsName !== undefined && boundsOf(boundsName)?.hasNulls === false ? false : undefined,
        );
        return [name, { ...value, absent: { test, as: 'null' } }];
      }),
    );
  }

  #cell(field: Field, column: string, name: string | undefined): Value {
    const { type } = field;
    const kind = kindOfField(field);
    if (type.kind === 'row') return this.#row(type.fields, column);
    if (kind === 'unknown') {
      const itemKind = type.kind === 'array' ? kindOfField(type.item) : undefined;
      return { ...unknown(this.#code.once(`${column}.valueAt(row)`, 'list')), itemKind };
    }
    const bounds: Scalar['bounds'] = (boundsOf) => (name === undefined ? undefined : boundsOf(name));
    if (kind === 'string') return { ...this.#text(column), type, bounds };
    const values = this.#hoist(`${column}.values`, 'values');
    const cell = { kind, type, bounds, code: `${values}[row]` };
    if (type.kind === 'numeric' && type.precision > SAFE_DIGITS) this.misfits.push(`${cell.code} !== ${cell.code}`);
    if (kind === 'exact') {
      const own = 'unit' in type && type.unit !== 'ms' && this.#hoist(`${column}.nanoseconds`, 'nanoseconds');
      const nanoseconds = own ? `(${own} === undefined ? 0 : ${own}[row])` : undefined;
      return {
        ...cell,
        exact: { kind: exactKindOf(type)!, scale: 'scale' in type ? type.scale : undefined, nanoseconds },
      };
    }
    if (kind === 'boolean') return { ...cell, code: `(${cell.code} !== 0)` };
    if (kind === 'date') return { ...cell, identity: {} };
    if (kind === 'number') return { ...cell, isInt32: type.kind !== 'double' && type.kind !== 'float' };
    if (type.kind === 'uint64') return cell;
    const words = this.#hoist(`new Int32Array(${values}.buffer, ${values}.byteOffset, ${values}.length * 2)`, 'words');
    return { ...cell, words: { low: `${words}[2 * row]`, high: `${words}[2 * row + 1]` } };
  }

  #text(column: string): Scalar {
    const reader = this.#code.bind(new TextReader(), 'texts');
    const id = `${this.#hoist(`${reader}.open(${column}, to)`, 'ids')}[row]`;
    const [starts, ends, isAscii] = ['starts', 'ends', 'isAscii'].map((part) =>
      this.#hoist(`${column}.texts.${part}`, part),
    );
    const view = this.#hoist(`${reader}.view`, 'view');
    return {
      kind: 'string',
      code: this.#code.once(`${reader}.stringAt(${id})`, 'text'),
      text: { encoding: 'utf8', isAscii, view, start: `${starts}[${id}]`, end: `${ends}[${id}]` },
      determinants: [{ code: id, dictionary: `${reader}.dictionary` }],
    };
  }

  #hoist(expression: string, hint: string): string {
    const name = this.#code.name(hint);
    this.prelude.push(`const ${name} = ${expression};`);
    return name;
  }
}
