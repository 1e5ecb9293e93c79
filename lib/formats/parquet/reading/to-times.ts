import { DAY_MS } from '../../../schema/calendar';
import type { FieldType } from '../../../schema/field';
import { always, type Conversion, Misfit, unlessWithin } from './conversion';
import type { TimeUnit } from './stored-type';

type Kind = FieldType['kind'];

const [FIRST_MS, LAST_MS] = [Date.parse('0000-01-01T00:00Z'), Date.parse('9999-12-31T23:59:59.999Z')];
const TICKS_PER_MS: Readonly<Record<TimeUnit, bigint>> = { MILLIS: 1n, MICROS: 1000n, NANOS: 1_000_000n };
const JULIAN_DAY_OF_1970 = 2_440_588n;
const YEARS = 'A datetime lies in the years 0 to 9999.';
const FINER =
  'A Date holds whole milliseconds. Set dropSubMilliseconds: true, or keep every digit with field.string().';

const instantiate = (time: number): Date => new Date(time);
const outsideYears = unlessWithin(FIRST_MS, LAST_MS);

export function fromDate(kind: Kind): Conversion | undefined {
  const checked =
    (make: (time: number) => unknown) =>
    (days: number): unknown => {
      const time = days * DAY_MS;
      return time >= FIRST_MS && time <= LAST_MS ? make(time) : new Misfit(`${days} days from 1970`, YEARS);
    };
  if (kind === 'datetime') return { convert: checked((time) => time), instantiate, mayMisfit: outsideYears };
  if (kind !== 'string') return undefined;
  return { convert: checked((time) => new Date(time).toISOString().slice(0, 10)), mayMisfit: outsideYears };
}

export function fromTimestamp(unit: TimeUnit, kind: Kind, drops: boolean): Conversion | undefined {
  if (kind !== 'datetime' && kind !== 'string') return undefined;
  const perMs = TICKS_PER_MS[unit];
  const convert = (ticks: bigint): unknown => {
    const rest = ticksPastMs(ticks, perMs);
    const time = Number((ticks - rest) / perMs);
    if (time < FIRST_MS || time > LAST_MS) return new Misfit(`${ticks} ${unit.toLowerCase()}econds from 1970`, YEARS);
    if (kind === 'string') return printInstant(time, rest, perMs);
    return rest === 0n || drops ? time : new Misfit(printInstant(time, rest, perMs), FINER);
  };
  if (kind === 'string') return { convert, mayMisfit: outsideYears };
  return { convert, instantiate, mayMisfit: drops || unit === 'MILLIS' ? outsideYears : always };
}

/** The old timestamp of Spark and Impala: a Julian day above 64 bits of nanoseconds. It has no usable bounds. */
export function fromInt96(kind: Kind, drops: boolean): Conversion | undefined {
  const conversion = fromTimestamp('NANOS', kind, drops);
  const convertNanos = conversion?.convert as (ticks: bigint) => unknown;
  const convert = (stored: bigint): unknown =>
    convertNanos(((stored >> 64n) - JULIAN_DAY_OF_1970) * 86_400_000_000_000n + BigInt.asUintN(64, stored));
  return conversion && { ...conversion, convert, mayMisfit: always };
}

export function fromTime(unit: TimeUnit, kind: Kind): Conversion | undefined {
  const perMs = TICKS_PER_MS[unit];
  const convert = (stored: number | bigint): unknown => {
    const ticks = BigInt(stored);
    if (ticks < 0n || ticks > BigInt(DAY_MS) * perMs) return new Misfit(`${ticks}, which is no time of day`);
    const text = printInstant(Number(ticks / perMs), ticks % perMs, perMs);
    return (text.startsWith('1970-01-02') ? '24' : text.slice(11, 13)) + text.slice(13, -1);
  };
  return kind === 'string' ? { convert, mayMisfit: always } : undefined;
}

/** Never negative, so that a time before 1970 stays in its own millisecond. */
function ticksPastMs(ticks: bigint, perMs: bigint): bigint {
  const rest = ticks % perMs;
  return rest < 0n ? rest + perMs : rest;
}

function printInstant(time: number, rest: bigint, perMs: bigint): string {
  return `${new Date(time).toISOString().slice(0, -1)}${String(perMs + rest).slice(1)}Z`;
}
