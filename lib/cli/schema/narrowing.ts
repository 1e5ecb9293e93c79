import { dateParser, datePartsReader, isCountFormat } from '../../schema/date-format';
import type { FieldType } from '../../schema/field';
import { fitsInt64, fitsInteger, isNumberText } from '../../schema/numbers';

const KINDS = ['int32', 'int64', 'double', 'decimal'] as const;
/** A double prints with up to this many. More were never a double. */
const DOUBLE_DIGITS = 17;
/** A leading zero, or a plus before many digits, is part of a code or a telephone number. */
const CODE = /^[+-]?0\d|^\+\d{8}/;

/** The narrowest kind of field that holds some numbers, with none of their digits lost. */
export class NumberRange {
  #widest = 0;
  #hasHugeInteger = false;

  get kind(): (typeof KINDS)[number] {
    const kind = KINDS[this.#widest];
    return kind === 'double' && this.#hasHugeInteger ? 'decimal' : kind;
  }

  /** Takes a number with a decimal point and no grouping. Returns false for other text. */
  addText(text: string): boolean {
    if (!isNumberText(text) || CODE.test(text)) return false;
    if (/^[+-]?\d+$/.test(text)) this.add(text.length < 16 ? Number(text) : BigInt(text));
    else if (!Number.isFinite(Number(text))) return false;
    else
      this.#widen(text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '').length > DOUBLE_DIGITS ? 'decimal' : 'double');
    return true;
  }

  add(value: number | bigint): void {
    if (typeof value === 'bigint') {
      this.#hasHugeInteger ||= !Number.isSafeInteger(Number(value));
      this.#widen(fitsInt64(value) ? 'int64' : 'decimal');
    } else if (!fitsInteger(value, 'int32')) {
      this.#widen(Number.isSafeInteger(value) ? 'int64' : 'double');
    }
  }

  #widen(kind: (typeof KINDS)[number]): void {
    this.#widest = Math.max(this.#widest, KINDS.indexOf(kind));
  }
}

const NUMERIC_DATE = /^(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?:(,? )\d\d?:\d\d(:\d\d)?(\.\d+)?(?:( ?)([AP]M))?)?$/i;
const SHORT_YEAR = /^\d\d?([ -])[a-z]{3}\1\d\d$/i;

/** A way to read dates. With no format it is the reader's own, for those that can mean only one day. */
export interface DateForm {
  readonly format: string | undefined;
  readonly reads: (text: string) => boolean;
  /** The field that loses nothing of the values that it has read. */
  readonly type: () => FieldType;
}

function dateForm(format: string | undefined): DateForm {
  const parse = dateParser(format);
  const partsOf = isCountFormat(format) ? undefined : datePartsReader(format);
  const seen = { hasTime: !partsOf, hasZone: false, digits: 0 };
  return {
    format,
    reads(text): boolean {
      const { hour, zone, fraction = '' } = partsOf?.(text) ?? {};
      seen.hasTime ||= hour !== undefined;
      seen.hasZone ||= zone !== undefined;
      seen.digits = Math.max(seen.digits, fraction.replace(/0+$/, '').length);
      return !Number.isNaN(parse(text));
    },
    type(): FieldType {
      const { hasTime, hasZone, digits } = seen;
      if (digits <= 3 || digits > 9) return { kind: hasTime ? 'datetime' : 'date', format };
      return { kind: 'timestamp', unit: digits > 6 ? 'ns' : 'us', utc: hasZone, format };
    },
  };
}

/** The ways in which a column's first value is a date. `given` is the user's format, which has no rival. */
export function dateFormsOf(text: string, given: string | undefined): DateForm[] {
  const forms = (given === undefined ? [undefined, ...formatsLike(text)] : [given]).map(dateForm);
  const fitting = forms.filter(({ reads }) => reads(text));
  return fitting.length > 0 || given === undefined ? fitting : dateFormsOf(text, undefined);
}

function formatsLike(text: string): string[] {
  const gap = SHORT_YEAR.exec(text)?.[1];
  if (gap) return [['DD', 'MMM', 'YY'].join(gap)];
  const [, first, mark, second, year, beforeTime, seconds, fraction, beforeHalf, half] = NUMERIC_DATE.exec(text) ?? [];
  // 1.2.10 is more often a version.
  if (!year || (mark !== '/' && (first + second + year).length < 6)) return [];
  const clock = [half ? 'h:mm' : 'HH:mm', seconds && ':ss', fraction && '.SSS', half && `${beforeHalf}A`].join('');
  const orders =
    mark === '.'
      ? [['DD', 'MM']]
      : [
          ['DD', 'MM'],
          ['MM', 'DD'],
        ];
  return orders.map((order) => [...order, 'Y'.repeat(year.length)].join(mark) + (beforeTime ? beforeTime + clock : ''));
}
