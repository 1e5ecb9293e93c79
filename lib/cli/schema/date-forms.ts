import { dateParser } from '../../schema/date-format';

const NUMERIC_DATE = /^(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?:(,? )\d\d?:\d\d(:\d\d)?(\.\d+)?(?:( ?)([AP]M))?)?$/i;
const SHORT_YEAR = /^\d\d?([ -])[a-z]{3}\1\d\d$/i;

/** A way to read dates. With no format it is the reader's own, for those that can mean only one day. */
export interface DateForm {
  readonly format: string | undefined;
  readonly reads: (text: string) => boolean;
}

/** The ways in which a column's first value is a date. `given` is the user's format, which has no rival. */
export function dateFormsOf(text: string, given: string | undefined): DateForm[] {
  const forms = (given === undefined ? [undefined, ...formatsLike(text)] : [given]).map((format): DateForm => {
    const parse = dateParser(format);
    return { format, reads: (each) => !Number.isNaN(parse(each)) };
  });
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
