// What the fields that hold a Decimal, a date or a time accept, and why they refuse the rest.
import { DAY_MS, END_TIME, FIRST_TIME, timeOf, timeOfDay, zoneMinutes } from './calendar';
import { datePartsReader, dateParser, datePrinter, isCountFormat } from './date-format';
import type { FieldType, MomentType, NumericType, TimeUnit } from './field';
import { Decimal, fitted, isDecimal, parseDecimal, shortest } from './values/decimal';
import { ExactKind, exactKind } from './values/exact';
import { type IsoText, parseIso } from './values/iso';
import { Instant, moment, type Moment, nanosecondsOf } from './values/temporal';

export const UNIT_NANOSECONDS: Readonly<Record<TimeUnit, number>> = { ms: 1e6, us: 1e3, ns: 1 };

export function isMomentType(type: FieldType): type is MomentType {
  return type.kind === 'date' || type.kind === 'time' || type.kind === 'timestamp';
}

/** The class of the field's values, if they are exact ones. */
export function exactKindOf(type: FieldType): ExactKind | undefined {
  if (type.kind === 'timestamp') return type.utc ? ExactKind.Instant : ExactKind.PlainDateTime;
  if (type.kind === 'numeric') return ExactKind.Decimal;
  return type.kind === 'date' ? ExactKind.PlainDate : type.kind === 'time' ? ExactKind.PlainTime : undefined;
}

/** Whether a column of the type `given` is also one of the type `own`. It does not look inside arrays and rows. */
export function holdsAll(own: FieldType, given: FieldType): boolean {
  if (own.kind !== given.kind) return false;
  if ('scale' in own && 'scale' in given) return given.scale === own.scale && given.precision <= own.precision;
  return !('unit' in own && 'unit' in given) || (own.unit === given.unit && own.utc === given.utc);
}

export function fitsNumeric(value: unknown, { precision, scale }: NumericType): boolean {
  return isDecimal(value) && fitted(value, precision, scale) !== undefined;
}

/** Why a Decimal does not fit. */
export function numericHint(value: Decimal, { precision, scale }: NumericType): string {
  return shortest(value).scale > scale
    ? `It has more than ${scale} decimal places. Raise the field's scale, or round the value with .round(${scale}).`
    : `It overflows the ${precision - scale} digits that the field has before the point. Raise the field's precision.`;
}

export function momentTest(type: MomentType): (value: unknown) => boolean {
  const [kind, step] = [exactKindOf(type), type.kind === 'date' ? 1 : UNIT_NANOSECONDS[type.unit]];
  return (value) => {
    if (exactKind(value) !== kind) return false;
    const { epochMilliseconds: time, extraNanoseconds } = value as Moment;
    return time >= FIRST_TIME && time < END_TIME && extraNanoseconds % step === 0;
  };
}

/** Why a value of the field's own class does not fit. */
export function momentHint({ epochMilliseconds: time, extraNanoseconds }: Moment): string {
  if (time < FIRST_TIME || time >= END_TIME) return 'A field holds the years 0 to 9999.';
  return `It is finer than the field's unit. Use unit: '${extraNanoseconds % 1000 === 0 ? 'us' : 'ns'}'.`;
}

/** Reads text as a value of the field. For other text it gives a hint, or undefined if it is no date or time at all. */
export function momentParser(type: MomentType, dateFormat?: string): (text: string) => Moment | string | undefined {
  const [kind, fits] = [exactKindOf(type)!, momentTest(type)];
  const read = type.kind === 'time' ? readClock : momentReader(type.format ?? dateFormat);
  return (text) => {
    const parts = read(text);
    if (!parts) return undefined;
    const { milliseconds, nanoseconds, zone } = parts;
    const offset = zoneMinutes(zone) * 60_000;
    const isUtc = type.kind === 'date' || type.utc;
    if (type.kind === 'date' && (offset !== 0 || nanoseconds !== 0 || milliseconds % DAY_MS !== 0)) {
      return 'It has a time of day, which field.timestamp() keeps.';
    }
    if (zone !== undefined && !isUtc) return 'It has a zone, which takes a field with utc: true.';
    const time = milliseconds - offset;
    const value = moment(kind, type.kind === 'time' ? timeOfDay(time) : time, nanoseconds);
    return fits(value) ? value : momentHint(value);
  };
}

/** The places after the point that reach to the nanosecond. */
const UNIX_PLACES = new Map<string | undefined, number>([
  ['unix', 9],
  ['unix-ms', 6],
]);

type Reading = Pick<IsoText, 'milliseconds' | 'nanoseconds' | 'zone'>;

/** Spreadsheets also write `9:05` and `9:05:00 PM`. */
function readClock(text: string): Reading | undefined {
  return /^\d\d?:/.test(text) ? readUnambiguous(`1970-01-01 ${text}`) : undefined;
}

const readUnambiguous = momentReader(undefined);

function momentReader(format: string | undefined): (text: string) => Reading | undefined {
  if (isCountFormat(format)) {
    const parse = dateParser(format);
    return (text) => {
      const milliseconds = parse(text);
      if (Number.isNaN(milliseconds)) return undefined;
      // A spreadsheet's fraction of a day is never exact, but a count of seconds is.
      if (!UNIX_PLACES.has(format)) return { milliseconds, nanoseconds: 0, zone: undefined };
      const count = parseDecimal(text);
      const exact = count && fitted(count, 30, UNIX_PLACES.get(format)!);
      if (!exact) return undefined;
      const { epochMilliseconds, extraNanoseconds } = Instant.fromEpochNanoseconds(BigInt(exact.units));
      return { milliseconds: epochMilliseconds, nanoseconds: extraNanoseconds, zone: undefined };
    };
  }
  const partsOf = datePartsReader(format);
  return (text) => {
    const iso = format === undefined ? parseIso(text) : undefined;
    if (iso?.hasDate) return iso;
    const parts = partsOf(text);
    if (!parts || Number.isNaN(timeOf(parts)) || /^\d{9}0*[1-9]/.test(parts.fraction ?? '')) return undefined;
    const nanoseconds = Number((parts.fraction ?? '').slice(3, 9).padEnd(6, '0'));
    return { milliseconds: timeOf({ ...parts, zone: undefined }), nanoseconds, zone: parts.zone };
  };
}

export function momentPrinter(type: MomentType, dateFormat?: string): (value: Moment) => string {
  const format = formatOf(type, dateFormat);
  if (format === undefined) return (value) => value.toString();
  const places = UNIX_PLACES.get(format);
  if (places) return (value) => shortest(new Decimal(nanosecondsOf(value), places)).toString();
  const print = datePrinter(format);
  return (value) => print(new Date(value.epochMilliseconds), value.extraNanoseconds);
}

/** The pattern in which a file writes the field's values, if they are dates and it is not ISO 8601. */
export function formatOf(type: FieldType, dateFormat: string | undefined): string | undefined {
  const isDated = type.kind === 'datetime' || type.kind === 'date' || type.kind === 'timestamp';
  return isDated ? (type.format ?? dateFormat) : undefined;
}
