// A subset of Temporal, with its names and its results. The polyfills take 20 ms or more to load, and ten times as long
// as a Date to make a value.
import { civilDate, DAY_MS, daysInMonth, timeOfDay, utcDay, zoneMinutes } from '../calendar';
import { isDate } from '../plain-object';
import { quotient, type RoundingMode } from './decimal';
import { Exact, EXACT_NAMES, ExactKind, exactKind, setKind } from './exact';
import { isoClock, isoDate, parseIso } from './iso';
import { instantAt, offsetsIn } from './zones';

export interface DateFields {
  readonly year: number;
  /** From 1. */
  readonly month: number;
  readonly day: number;
}

const CLOCK_UNITS = { hour: 3.6e12, minute: 6e10, second: 1e9, millisecond: 1e6, microsecond: 1e3, nanosecond: 1 };
const UNITS = { day: DAY_MS * 1e6, ...CLOCK_UNITS };
const MAX_TIME = 8.64e15;

type ClockUnit = 'hour' | 'minute' | 'second' | 'millisecond' | 'microsecond' | 'nanosecond';
type Unit = 'day' | ClockUnit;

export type ClockFields = { readonly [Name in ClockUnit]?: number };
export type ClockAmount = { readonly [Name in `${ClockUnit}s`]?: number };
export type Amount = ClockAmount & { readonly [Name in 'years' | 'months' | 'weeks' | 'days']?: number };

/** The time from one value to another. `add` takes it. */
export interface Elapsed extends Required<ClockAmount> {
  readonly days: number;
  /** All of it in one unit, with a fraction. */
  total(unit: Unit | `${Unit}s`): number;
}

/** A unit, or one with how many of it to round to. The default mode is `'halfExpand'`. */
export type Rounding<Name extends Unit> =
  Name | { readonly smallestUnit: Name; readonly roundingIncrement?: number; readonly roundingMode?: RoundingMode };

/** An instant as the clocks of a zone show it. It only converts: keep one of its results, not itself. */
export interface ZonedDateTime {
  toInstant(): Instant;
  toPlainDateTime(): PlainDateTime;
  toPlainDate(): PlainDate;
  toPlainTime(): PlainTime;
}

const OWN = Symbol('made by this module');

/** Every date and time is a place on one line, which gives them one order and one encoding. */
export abstract class Moment extends Exact {
  /** Whole milliseconds since 1970. A value without a zone counts as UTC, and a time of day as on 1970-01-01. */
  declare readonly epochMilliseconds: number;
  /** The nanoseconds past those, from 0 to 999,999. */
  declare readonly extraNanoseconds: number;

  /** Use `from`. */
  constructor(own: typeof OWN, milliseconds: number, nanoseconds: number) {
    super();
    if (own !== OWN) throw new TypeError(`Make a value with ${new.target.name}.from(), not with new.`);
    this.epochMilliseconds = milliseconds;
    this.extraNanoseconds = nanoseconds;
  }
}

abstract class CalendarMoment extends Moment {
  get year(): number {
    return civilDate(this.epochMilliseconds) >> 9;
  }

  /** From 1. */
  get month(): number {
    return ((civilDate(this.epochMilliseconds) >> 5) & 15) + 1;
  }

  get day(): number {
    return civilDate(this.epochMilliseconds) & 31;
  }

  /** Monday is 1, and Sunday 7. */
  get dayOfWeek(): number {
    return ((((Math.floor(this.epochMilliseconds / DAY_MS) + 3) % 7) + 7) % 7) + 1;
  }

  get dayOfYear(): number {
    return Math.floor((this.epochMilliseconds - utcDay(this.year, 1, 1)) / DAY_MS) + 1;
  }

  get daysInMonth(): number {
    return daysInMonth(this.year, this.month);
  }
}

/** A day of the calendar, in no zone: `PlainDate.from('2024-03-05')`. */
export class PlainDate extends CalendarMoment {
  static from(value: string | DateFields): PlainDate {
    if (exactKind(value) === ExactKind.PlainDate) return value as PlainDate;
    const time = typeof value === 'string' ? parsed(value, ExactKind.PlainDate).epochMilliseconds : dayOf(value);
    return new PlainDate(OWN, time - timeOfDay(time), 0);
  }

  static compare(a: string | DateFields, b: string | DateFields): number {
    return compareMoments(PlainDate.from(a), PlainDate.from(b));
  }

  equals(other: string | DateFields): boolean {
    return PlainDate.compare(this, other) === 0;
  }

  /** A day past the end of the new month becomes its last. */
  add(amount: Amount): PlainDate {
    return moved(this, amount, 1);
  }

  subtract(amount: Amount): PlainDate {
    return moved(this, amount, -1);
  }

  with({ year = this.year, month = this.month, day = this.day }: Partial<DateFields>): PlainDate {
    return PlainDate.from({ year, month, day });
  }

  until(other: string | DateFields): Elapsed {
    return new Difference(this, PlainDate.from(other), 'day');
  }

  since(other: string | DateFields): Elapsed {
    return new Difference(PlainDate.from(other), this, 'day');
  }

  toPlainDateTime(time: string | ClockFields = '00:00'): PlainDateTime {
    const { epochMilliseconds, extraNanoseconds } = PlainTime.from(time);
    return new PlainDateTime(OWN, this.epochMilliseconds + epochMilliseconds, extraNanoseconds);
  }

  /** The start of the day in a zone. */
  toZonedDateTime(timeZone: string): ZonedDateTime {
    return this.toPlainDateTime().toZonedDateTime(timeZone);
  }

  toString(): string {
    return isoDate(this.epochMilliseconds);
  }
}

/** A time of day, to the nanosecond: `PlainTime.from('14:30:00.25')`. */
export class PlainTime extends Moment {
  declare readonly hour: number;
  declare readonly minute: number;
  declare readonly second: number;
  declare readonly millisecond: number;
  declare readonly microsecond: number;
  declare readonly nanosecond: number;

  static from(value: string | ClockFields): PlainTime {
    if (exactKind(value) === ExactKind.PlainTime) return value as PlainTime;
    const time = typeof value === 'string' ? nanosecondOfDay(parsed(value, ExactKind.PlainTime)) : clockOf(value, true);
    return new PlainTime(OWN, Math.floor(time / 1e6), time % 1e6);
  }

  static compare(a: string | ClockFields, b: string | ClockFields): number {
    return compareMoments(PlainTime.from(a), PlainTime.from(b));
  }

  equals(other: string | ClockFields): boolean {
    return PlainTime.compare(this, other) === 0;
  }

  /** It wraps around at midnight. */
  add(amount: ClockAmount): PlainTime {
    return moved(this, amount, 1);
  }

  subtract(amount: ClockAmount): PlainTime {
    return moved(this, amount, -1);
  }

  until(other: string | ClockFields): Elapsed {
    return new Difference(this, PlainTime.from(other), 'hour');
  }

  since(other: string | ClockFields): Elapsed {
    return new Difference(PlainTime.from(other), this, 'hour');
  }

  round(to: Rounding<ClockUnit>): PlainTime {
    return rounded(this, to);
  }

  toString(): string {
    return isoClock(this.epochMilliseconds, this.extraNanoseconds);
  }
}

type DateTimeLike = string | (DateFields & ClockFields);

/** A date and a time of day, in no zone: `PlainDateTime.from('2024-03-05T14:30')`. */
export class PlainDateTime extends CalendarMoment {
  declare readonly hour: number;
  declare readonly minute: number;
  declare readonly second: number;
  declare readonly millisecond: number;
  declare readonly microsecond: number;
  declare readonly nanosecond: number;

  static from(value: DateTimeLike): PlainDateTime {
    if (exactKind(value) === ExactKind.PlainDateTime) return value as PlainDateTime;
    if (typeof value === 'string') return parsed(value, ExactKind.PlainDateTime) as PlainDateTime;
    const time = clockOf(value, false);
    return new PlainDateTime(OWN, dayOf(value) + Math.floor(time / 1e6), time % 1e6);
  }

  static compare(a: DateTimeLike, b: DateTimeLike): number {
    return compareMoments(PlainDateTime.from(a), PlainDateTime.from(b));
  }

  equals(other: DateTimeLike): boolean {
    return PlainDateTime.compare(this, other) === 0;
  }

  add(amount: Amount): PlainDateTime {
    return moved(this, amount, 1);
  }

  subtract(amount: Amount): PlainDateTime {
    return moved(this, amount, -1);
  }

  until(other: DateTimeLike): Elapsed {
    return new Difference(this, PlainDateTime.from(other), 'day');
  }

  since(other: DateTimeLike): Elapsed {
    return new Difference(PlainDateTime.from(other), this, 'day');
  }

  round(to: Rounding<Unit>): PlainDateTime {
    return rounded(this, to);
  }

  /** A time that the zone's clocks show twice is the earlier, and one that they skip moves on by the gap. */
  toZonedDateTime(timeZone: string): ZonedDateTime {
    const time = instantAt(this.epochMilliseconds, offsetsIn(timeZone));
    return new Instant(OWN, time, this.extraNanoseconds).toZonedDateTimeISO(timeZone);
  }

  toPlainDate(): PlainDate {
    return new PlainDate(OWN, this.epochMilliseconds - timeOfDay(this.epochMilliseconds), 0);
  }

  toPlainTime(): PlainTime {
    return new PlainTime(OWN, timeOfDay(this.epochMilliseconds), this.extraNanoseconds);
  }

  toString(): string {
    return `${isoDate(this.epochMilliseconds)}T${isoClock(this.epochMilliseconds, this.extraNanoseconds)}`;
  }
}

/** What can be an event's time. Without a zone it counts as UTC. */
export type Dated = Instant | PlainDateTime | PlainDate;

type InstantLike = string | Date | { readonly epochNanoseconds: bigint };

/** An exact point in time, to the nanosecond: `Instant.from('2024-03-05T14:30:00Z')`. */
export class Instant extends Moment {
  /** Text must have `Z` or an offset. */
  static from(value: InstantLike): Instant {
    if (exactKind(value) === ExactKind.Instant) return value as Instant;
    if (typeof value === 'string') return parsed(value, ExactKind.Instant) as Instant;
    if (isDate(value)) return Instant.fromEpochMilliseconds(value.getTime());
    if (typeof value?.epochNanoseconds === 'bigint') return Instant.fromEpochNanoseconds(value.epochNanoseconds);
    throw new TypeError(`Expected an Instant, a Date or text, but got ${String(value)}.`);
  }

  static fromEpochMilliseconds(milliseconds: number): Instant {
    return new Instant(OWN, inRange(whole(milliseconds, 'milliseconds')), 0);
  }

  static fromEpochNanoseconds(nanoseconds: bigint): Instant {
    const extra = ((nanoseconds % 1_000_000n) + 1_000_000n) % 1_000_000n;
    return new Instant(OWN, inRange(Number((nanoseconds - extra) / 1_000_000n)), Number(extra));
  }

  static compare(a: InstantLike, b: InstantLike): number {
    return compareMoments(Instant.from(a), Instant.from(b));
  }

  get epochNanoseconds(): bigint {
    return nanosecondsOf(this);
  }

  equals(other: InstantLike): boolean {
    return Instant.compare(this, other) === 0;
  }

  add(amount: ClockAmount): Instant {
    return moved(this, amount, 1);
  }

  subtract(amount: ClockAmount): Instant {
    return moved(this, amount, -1);
  }

  until(other: InstantLike): Elapsed {
    return new Difference(this, Instant.from(other), 'second');
  }

  since(other: InstantLike): Elapsed {
    return new Difference(Instant.from(other), this, 'second');
  }

  round(to: Rounding<ClockUnit>): Instant {
    return rounded(this, to);
  }

  /** @example paidAt.toZonedDateTimeISO('America/New_York').toPlainDate() */
  toZonedDateTimeISO(timeZone: string): ZonedDateTime {
    const time = this.epochMilliseconds;
    const local = new PlainDateTime(OWN, time + offsetsIn(timeZone)(time), this.extraNanoseconds);
    return {
      toInstant: () => this,
      toPlainDateTime: () => local,
      toPlainDate: () => local.toPlainDate(),
      toPlainTime: () => local.toPlainTime(),
    };
  }

  toString(): string {
    return `${isoDate(this.epochMilliseconds)}T${isoClock(this.epochMilliseconds, this.extraNanoseconds)}Z`;
  }
}

setKind(PlainDate, ExactKind.PlainDate);
setKind(PlainTime, ExactKind.PlainTime);
setKind(PlainDateTime, ExactKind.PlainDateTime);
setKind(Instant, ExactKind.Instant);

/** How many of each unit the next larger one holds. */
const countOf = (unit: string): number => (unit === 'hour' ? 24 : unit === 'minute' || unit === 'second' ? 60 : 1000);

for (const [unit, length] of Object.entries(CLOCK_UNITS)) {
  const count = countOf(unit);
  const get = function (this: Moment): number {
    return Math.floor(nanosecondOfDay(this) / length) % count;
  };
  for (const type of [PlainTime, PlainDateTime]) Object.defineProperty(type.prototype, unit, { get });
}

/** Makes a value from parts that are known to be right for its kind. */
export function moment(kind: ExactKind, milliseconds: number, nanoseconds: number): Moment {
  if (kind === ExactKind.Instant) return new Instant(OWN, milliseconds, nanoseconds);
  if (kind === ExactKind.PlainDate) return new PlainDate(OWN, milliseconds, 0);
  if (kind === ExactKind.PlainDateTime) return new PlainDateTime(OWN, milliseconds, nanoseconds);
  return new PlainTime(OWN, milliseconds, nanoseconds);
}

export function compareMoments(a: Moment, b: Moment): number {
  return Math.sign(a.epochMilliseconds - b.epochMilliseconds || a.extraNanoseconds - b.extraNanoseconds);
}

export function nanosecondsOf(value: Moment): bigint {
  return BigInt(value.epochMilliseconds) * 1_000_000n + BigInt(value.extraNanoseconds);
}

function nanosecondOfDay(value: Moment): number {
  return timeOfDay(value.epochMilliseconds) * 1e6 + value.extraNanoseconds;
}

const EXAMPLES = ['', '2024-03-05', '14:30:00', '2024-03-05T14:30:00', '2024-03-05T14:30:00Z'];

/** As in Temporal, a plain value ignores an offset and refuses `Z`, which says that the local time is not known. */
function parsed(text: string, kind: ExactKind): Moment {
  const iso = parseIso(text);
  const hasParts = kind === ExactKind.PlainTime ? iso?.hasTime : iso?.hasDate;
  if (iso && hasParts && (kind === ExactKind.Instant ? iso.zone : iso.zone?.toUpperCase() !== 'Z')) {
    const offset = kind === ExactKind.Instant ? zoneMinutes(iso.zone) * 60_000 : 0;
    return moment(kind, inRange(iso.milliseconds - offset), iso.nanoseconds);
  }
  const shown = JSON.stringify(text.slice(0, 60));
  throw new RangeError(`${shown} is not a valid ${EXACT_NAMES[kind]}, which looks like ${EXAMPLES[kind]}.`);
}

function whole(value: unknown, name: string): number {
  if (Number.isInteger(value)) return (value as number) + 0;
  throw new RangeError(`The ${name} of a date or time must be a whole number, not ${String(value)}.`);
}

function inRange(milliseconds: number): number {
  if (Math.abs(milliseconds) <= MAX_TIME) return milliseconds;
  throw new RangeError('A date must be within 100,000,000 days of 1970.');
}

/** As in Temporal, a month or a day that is too large becomes the last. */
function dayOf(fields: DateFields): number {
  if (isDate(fields)) throw new TypeError('A Date is on different days in different zones. Use Instant.from(date).');
  const [year, month, day] = [whole(fields.year, 'year'), whole(fields.month, 'month'), whole(fields.day, 'day')];
  if (month < 1 || day < 1) throw new RangeError('Months and days count from 1.');
  const lastMonth = Math.min(month, 12);
  return inRange(utcDay(year, lastMonth, Math.min(day, daysInMonth(year, lastMonth))));
}

function clockOf(fields: ClockFields, isNeeded: boolean): number {
  const given = Object.entries(CLOCK_UNITS).filter(([unit]) => fields[unit as ClockUnit] !== undefined);
  if (isNeeded && given.length === 0) throw new TypeError('A time needs a field such as hour or minute.');
  const part = (unit: string): number =>
    Math.min(Math.max(whole(fields[unit as ClockUnit], unit), 0), countOf(unit) - 1);
  return given.reduce((sum, [unit, length]) => sum + part(unit) * length, 0);
}

const CLOCK_AMOUNTS = Object.entries(CLOCK_UNITS).map(([unit, length]) => [`${unit}s`, BigInt(length)] as const);
const AMOUNTS = ['years', 'months', 'weeks', 'days', ...CLOCK_AMOUNTS.map(([name]) => name)];

function moved<T extends Moment>(value: T, amount: Amount, sign: number): T {
  const kind = exactKind(value)!;
  const counts = amount as Readonly<Record<string, number | undefined>>;
  const names = typeof amount === 'object' ? Object.keys(amount) : [];
  if (!AMOUNTS.some((name) => counts[name] !== undefined) || names.some((name) => !AMOUNTS.includes(name))) {
    throw new TypeError(`An amount of time is an object such as { hours: 1 }, with any of ${AMOUNTS.join(', ')}.`);
  }
  const count = (name: string): number => sign * whole(counts[name] ?? 0, name);
  const [months, days] = [count('years') * 12 + count('months'), count('weeks') * 7 + count('days')];
  if (kind === ExactKind.Instant && (months !== 0 || days !== 0)) {
    throw new RangeError('An Instant takes hours and smaller units, since the length of a day depends on the zone.');
  }
  let time = value.epochMilliseconds;
  if (months !== 0 && value instanceof CalendarMoment) {
    const month = value.year * 12 + value.month - 1 + months;
    const year = Math.floor(month / 12);
    time = dayOf({ year, month: month - year * 12 + 1, day: value.day }) + timeOfDay(time);
  }
  let extra = BigInt(value.extraNanoseconds);
  for (const [name, length] of CLOCK_AMOUNTS) if (counts[name]) extra += BigInt(count(name)) * length;
  if (kind === ExactKind.PlainDate) extra -= extra % BigInt(UNITS.day);
  const rest = ((extra % 1_000_000n) + 1_000_000n) % 1_000_000n;
  time += days * DAY_MS + Number((extra - rest) / 1_000_000n);
  return moment(kind, kind === ExactKind.PlainTime ? timeOfDay(time) : inRange(time), Number(rest)) as T;
}

function rounded<T extends Moment>(value: T, to: Rounding<Unit>): T {
  const {
    smallestUnit,
    roundingIncrement = 1,
    roundingMode = 'halfExpand',
  } = typeof to === 'string' ? { smallestUnit: to } : to;
  const kind = exactKind(value)!;
  const step = lengthOf(smallestUnit) * whole(roundingIncrement, 'increment');
  if (!(step > 0 && UNITS.day % step === 0)) throw new RangeError('The step to round to must divide a day evenly.');
  const time = (quotient(nanosecondOfDay(value), step, roundingMode) as number) * step;
  const milliseconds = value.epochMilliseconds - timeOfDay(value.epochMilliseconds) + Math.floor(time / 1e6);
  return moment(kind, kind === ExactKind.PlainTime ? timeOfDay(milliseconds) : milliseconds, time % 1e6) as T;
}

function lengthOf(unit: string): number {
  const length = UNITS[String(unit).replace(/s$/, '') as Unit];
  if (typeof length === 'number') return length;
  throw new RangeError(`${String(unit)} is not a unit of time. Use ${Object.keys(UNITS).join(', ')}.`);
}

class Difference implements Elapsed {
  days = 0;
  hours = 0;
  minutes = 0;
  seconds = 0;
  milliseconds = 0;
  microseconds = 0;
  nanoseconds = 0;
  readonly #all: bigint;

  constructor(from: Moment, to: Moment, largest: Unit) {
    let left = (this.#all = nanosecondsOf(to) - nanosecondsOf(from));
    for (const [unit, length] of Object.entries(UNITS)) {
      if (length > UNITS[largest]) continue;
      this[`${unit as Unit}s`] = Number(left / BigInt(length));
      left %= BigInt(length);
    }
  }

  total(unit: Unit | `${Unit}s`): number {
    const length = lengthOf(unit);
    return Number(this.#all / BigInt(length)) + Number(this.#all % BigInt(length)) / length;
  }
}
