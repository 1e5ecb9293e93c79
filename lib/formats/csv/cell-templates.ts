import type { Field } from '../../schema/field';
import { INTEGER_MAX } from '../../schema/numbers';
import type { CsvSettings } from './options';
import type { Dialect } from './scanner';
import { MAX_POOLED_BYTES } from './string-pool';

/**
 * The code for one cell. `check` runs for every row with the cell's bounds in `s` and `e`, and throws if it is bad.
 * `value` is an expression that runs later, and only if the cell is needed. Each takes the usual spelling straight
 * from the bytes, and leaves any other to the cell's reader.
 */
export interface CellCode {
  readonly check: string;
  readonly value: string;
}

export interface CellContext {
  /** The suffix of this cell's variables: `v3`, `read3`, `pool3`. */
  readonly id: number;
  readonly column: number;
  readonly field: Field;
  readonly settings: CsvSettings;
  readonly dialect: Dialect;
}

/** A double holds any integer of this many digits exactly. */
const EXACT_DIGITS = 15;

export function cellCode(cell: CellContext): CellCode {
  const { type } = cell.field;
  const { thousandsSeparator, decimalComma, dateFormat, trim, unescapeFormulas } = cell.settings;
  const isVerbatim = !trim && !unescapeFormulas;
  switch (type.kind) {
    case 'string':
      return isVerbatim ? text(cell, (string) => string) : general(cell);
    case 'array':
      if (!isVerbatim || type.separator === undefined) return general(cell);
      if (type.item.type.kind !== 'string' || type.item.isNullable) return general(cell);
      return text(cell, (string) => `s === e ? [] : (${string}).split(separators[${cell.id}])`);
    case 'byte':
    case 'int16':
    case 'int32':
      return scalar(cell, integer(cell.id, INTEGER_MAX[type.kind]));
    case 'int64':
      return scalar(
        cell,
        digits(`v${cell.id} = negative ? -n : n;`, -1),
        `v${cell.id} === null ? null : BigInt(v${cell.id})`,
      );
    case 'float':
    case 'double':
      return scalar(
        cell,
        digits(
          `v${cell.id} = (negative ? -n : n) / POWERS_OF_TEN[point < 0 ? 0 : e - point - 1];`,
          decimalComma ? 44 : 46,
        ),
      );
    case 'decimal':
      if (decimalComma || thousandsSeparator) return general(cell);
      return scalar(cell, digits('', 46), `v${cell.id} === undefined ? text.slice(${bounds(cell)}) : v${cell.id}`);
    case 'boolean':
      return scalar(cell, boolean(cell.id));
    case 'datetime':
      return (type.format ?? dateFormat) === undefined ? datetime(cell) : general(cell);
    default:
      return general(cell);
  }
}

function bounds({ column }: CellContext): string {
  return `cells[first + ${column * 2}], cells[first + ${column * 2 + 1}]`;
}

function general({ id }: CellContext): CellCode {
  return { check: `v${id} = read${id}(bytes, s, e);`, value: `v${id}` };
}

function isNullValue({ settings: { nullValue = '' } }: CellContext): string {
  const bytes = [...Buffer.from(nullValue)];
  return [`e - s === ${bytes.length}`, ...bytes.map((byte, at) => `bytes[s + ${at}] === ${byte}`)].join(' && ');
}

function text(cell: CellContext, wrap: (string: string) => string): CellCode {
  const { id, column, field, dialect, settings } = cell;
  const isUnquoted = dialect.quote === dialect.delimiter ? '' : ` && (s === 0 || bytes[s - 1] !== ${dialect.quote})`;
  const onNull = field.isNullable ? `v${id} = null;` : `read${id}(bytes, s, e);`;
  const string = `flags !== 0 ? decode(chunk, s, e) : e - s <= ${MAX_POOLED_BYTES} && pool${id}.credit > 0 ? pool${id}.get(chunk, s, e) : text.slice(s, e)`;
  const value = `(s = cells[first + ${column * 2}], e = cells[first + ${column * 2 + 1}], ${wrap(string)})`;
  return {
    check: field.isNullable || settings.nullValue ? `if (${isNullValue(cell)}${isUnquoted}) ${onNull}` : '',
    value: field.isNullable ? `v${id} === null ? null : ${value}` : value,
  };
}

/** `usual` sets the cell's variable and leaves the block `cell`, or falls through to the reader. */
function scalar(cell: CellContext, usual: string, value: string = `v${cell.id}`, convert: string = ''): CellCode {
  const { id, field } = cell;
  const onNull = field.isNullable ? `v${id} = null; break cell;` : `read${id}(bytes, s, e);`;
  return {
    check: `cell: {
      if (${isNullValue(cell)}) { ${onNull} }
      ${usual}
      v${id} = read${id}(bytes, s, e)${convert};
    }`,
    value,
  };
}

/** Nine digits cannot overflow, so only a tenth is added with care. */
function integer(id: number, max: number): string {
  return `
      const negative = bytes[s] === 45;
      let at = negative ? s + 1 : s;
      if (at < e && e - at <= 10) {
        let n = 0;
        for (const stop = e - at === 10 ? e - 1 : e; at < stop; at++) {
          const digit = bytes[at] - 48;
          if (digit >>> 0 > 9) break;
          n = (n * 10 + digit) | 0;
        }
        if (at === e && n <= ${max}) { v${id} = negative ? -n | 0 : n; break cell; }
        const tenth = at === e - 1 ? bytes[at] - 48 : -1;
        if (tenth >>> 0 <= 9 && n <= ${Math.floor(max / 10)} && tenth <= ${max} - n * 10) {
          v${id} = (negative ? -n * 10 - tenth : n * 10 + tenth) | 0;
          break cell;
        }
      }`;
}

/** Reads digits into `n`, with the offset of a decimal `mark` between two of them in `point`. */
function digits(use: string, mark: number): string {
  return `
      const negative = bytes[s] === 45;
      const from = negative ? s + 1 : s;
      if (from < e && e - from <= ${EXACT_DIGITS}) {
        let n = 0, point = -1, at = from;
        for (; at < e; at++) {
          const digit = bytes[at] - 48;
          if (digit >>> 0 <= 9) n = n * 10 + digit;
          else if (digit === ${mark - 48} && point < 0 && at > from && at < e - 1) point = at;
          else break;
        }
        if (at === e) { ${use} break cell; }
      }`;
}

function boolean(id: number): string {
  const [TRUE, FALS] = ['true', 'fals'].map((word) => Buffer.from(word).readInt32LE());
  const word = '(chunk.view.getInt32(s, true) | 0x20202020)';
  return `
      if (e - s === 1 && (bytes[s] | 1) === 49) { v${id} = bytes[s] === 49; break cell; }
      if (e - s === 4 && ${word} === ${TRUE}) { v${id} = true; break cell; }
      if (e - s === 5 && ${word} === ${FALS} && (bytes[s + 4] | 32) === 101) { v${id} = false; break cell; }`;
}

function datetime(cell: CellContext): CellCode {
  const { id, field } = cell;
  const usual = `v${id} = isoTime(bytes, s, e); if (v${id} === v${id}) break cell;`;
  if (!field.isNullable) return scalar(cell, usual, `new Date(v${id})`, '.getTime()');
  return scalar(cell, usual, `v${id} === null ? null : new Date(v${id})`, '?.getTime() ?? null');
}
