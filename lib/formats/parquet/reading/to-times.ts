import { DAY_MS, END_TIME, FIRST_TIME } from '../../../schema/calendar';
import { exactKindOf, momentHint, UNIT_NANOSECONDS } from '../../../schema/exact-fields';
import type { FieldType } from '../../../schema/field';
import { moment } from '../../../schema/values/temporal';
import type { FileMetaData, TimeUnit } from '../metadata';
import { type Conversion, INT64_RANGE, Misfit } from './conversion';
import type { StoredType } from './stored-type';

type Kind = FieldType['kind'];

/**
 * Spark 2, and later versions if told to, count days before October 1582 in the Julian calendar. Their timestamps before
 * 1900 also depend on an old history of the writer's time zone, so those can be corrected only if it was UTC.
 */
export type Calendar = 'gregorian' | 'julian' | 'julianInZone';

const [FIRST_MS, LAST_MS] = [FIRST_TIME, END_TIME - 1];
const FIRST_PLAIN_MS: Readonly<Record<Calendar, number>> = {
  gregorian: FIRST_MS,
  julian: Date.parse('1582-10-15T00:00Z'),
  julianInZone: Date.parse('1900-01-01T00:00Z'),
};
const TICKS_PER_MS = { MILLIS: 1n, MICROS: 1000n, NANOS: 1_000_000n, INT96: 1_000_000n };
const DAYS_FROM_JULIAN_MARCH_0_TO_1970 = 719_470;
const YEARS = 'A date lies in the years 0 to 9999.';
const FINER =
  'A Date holds whole milliseconds. Set dropSubMilliseconds: true, or keep every digit with field.timestamp().';
const LEGACY =
  "Spark wrote it in its legacy calendar, in which a time before 1900 depends on the writer's time zone. " +
  'Have it written again with the rebase mode CORRECTED.';

export function calendarOf(stored: StoredType, { key_value_metadata = [] }: FileMetaData): Calendar {
  const spark = (key: string): string | undefined => {
    const entry = key_value_metadata.find((each) => each.key === `org.apache.spark.${key}`);
    return entry && (entry.value ?? '');
  };
  const [mark, since] = stored.kind === 'int96' ? ['legacyINT96', 3.1] : ['legacyDateTime', 3];
  const isLegacy = spark(mark) !== undefined || parseFloat(spark('version') ?? '') < since;
  if (!isLegacy || (stored.kind === 'timestamp' && !stored.isInstant)) return 'gregorian';
  const isUtc = /^((Etc\/)?(UTC|GMT)|Z|\+00:00)$/.test(spark('timeZone') ?? '');
  return stored.kind === 'date' || isUtc ? 'julian' : 'julianInZone';
}

/** The time whose date in our calendar is the one that this time has in the file's. */
function corrected(time: number, calendar: Calendar): number {
  if (calendar !== 'julian' || time >= FIRST_PLAIN_MS.julian) return time;
  const day = Math.floor(time / DAY_MS);
  // Years that start in March end with their leap day.
  const days = day + DAYS_FROM_JULIAN_MARCH_0_TO_1970;
  const year = Math.floor((4 * days + 3) / 1461);
  return new Date(0).setUTCFullYear(year, 2, 1 + days - Math.floor((1461 * year) / 4)) + (time - day * DAY_MS);
}

export function fromDate(kind: Kind, calendar: Calendar): Conversion | undefined {
  if (!['datetime', 'date', 'timestamp', 'string'].includes(kind)) return undefined;
  return {
    convert(days: bigint): unknown {
      const time = corrected(Number(days) * DAY_MS, calendar);
      if (!(time >= FIRST_MS && time <= LAST_MS)) return new Misfit(`${days} days from 1970`, YEARS);
      return kind === 'string' ? new Date(time).toISOString().slice(0, 10) : time;
    },
    bulk: kind !== 'string' ? { kind: 'integers', times: DAY_MS } : undefined,
    misfits: 'outOfRange',
    range: [BigInt(FIRST_PLAIN_MS[calendar] / DAY_MS), BigInt(Math.floor(LAST_MS / DAY_MS))],
    keepsOrder: true,
  };
}

/** INT96, the old timestamp of Spark and Impala, has no usable bounds. Its kernel gives milliseconds. */
export function fromTimestamp(
  unit: TimeUnit | 'INT96',
  type: FieldType,
  drops: boolean,
  calendar: Calendar,
): Conversion | undefined {
  const { kind } = type;
  if (kind !== 'datetime' && kind !== 'timestamp' && kind !== 'string') return undefined;
  const perMs = TICKS_PER_MS[unit];
  const divisor = unit === 'INT96' ? 1n : perMs;
  const isExact = kind === 'datetime' && !drops && perMs > 1n;
  const [least, most] = [BigInt(FIRST_PLAIN_MS[calendar]) * divisor, BigInt(LAST_MS + 1) * divisor - 1n];
  return {
    convert(ticks: bigint): unknown {
      // Never negative, so that a time before 1970 stays in its own millisecond.
      const rest = ((ticks % perMs) + perMs) % perMs;
      const time = corrected(Number((ticks - rest) / perMs), calendar);
      if (!(time >= FIRST_MS && time <= LAST_MS)) {
        return new Misfit(`${ticks} ${unit === 'INT96' ? 'nanos' : unit.toLowerCase()}econds from 1970`, YEARS);
      }
      if (calendar === 'julianInZone' && time < FIRST_PLAIN_MS[calendar]) {
        return new Misfit(printInstant(time, rest, perMs), LEGACY);
      }
      if (kind === 'string') return printInstant(time, rest, perMs);
      if (kind === 'timestamp') return toMoment(time, rest, perMs, type);
      return rest === 0n || drops ? time : new Misfit(printInstant(time, rest, perMs), FINER);
    },
    bulk: kind === 'string' ? undefined : { kind: 'integers', divisor, isExact, tick: 1e6 / Number(perMs) },
    misfits: isExact || isFiner(perMs, type) ? 'anywhere' : 'outOfRange',
    range: [least < INT64_RANGE[0] ? INT64_RANGE[0] : least, most > INT64_RANGE[1] ? INT64_RANGE[1] : most],
    keepsOrder: true,
  };
}

export function fromTime(unit: TimeUnit, type: FieldType): Conversion | undefined {
  const perMs = TICKS_PER_MS[unit];
  const { kind } = type;
  // Text can also say 24:00.
  const range = [0n, BigInt(DAY_MS) * perMs - (kind === 'time' ? 1n : 0n)] as const;
  const convert = (ticks: bigint): unknown => {
    if (ticks < range[0] || ticks > range[1]) return new Misfit(`${ticks}, which is no time of day`);
    if (kind === 'time') return toMoment(Number(ticks / perMs), ticks % perMs, perMs, type);
    const text = printInstant(Number(ticks / perMs), ticks % perMs, perMs);
    return (text.startsWith('1970-01-02') ? '24' : text.slice(11, 13)) + text.slice(13, -1);
  };
  if (kind === 'string') return { convert, misfits: 'outOfRange', range, keepsOrder: true };
  const bulk = { kind: 'integers', divisor: perMs, tick: 1e6 / Number(perMs) } as const;
  const misfits = isFiner(perMs, type) ? 'anywhere' : 'outOfRange';
  return kind === 'time' ? { convert, bulk, misfits, range, keepsOrder: true } : undefined;
}

function isFiner(perMs: bigint, type: FieldType): boolean {
  return 'unit' in type && 1e6 / Number(perMs) < UNIT_NANOSECONDS[type.unit];
}

function toMoment(time: number, rest: bigint, perMs: bigint, type: Extract<FieldType, { unit: unknown }>): unknown {
  const value = moment(exactKindOf(type)!, time, Number((rest * 1_000_000n) / perMs));
  const fits = value.extraNanoseconds % UNIT_NANOSECONDS[type.unit] === 0;
  return fits ? value : new Misfit(value.toString(), momentHint(value));
}

function printInstant(time: number, rest: bigint, perMs: bigint): string {
  return `${new Date(time).toISOString().slice(0, -1)}${String(perMs + rest).slice(1)}Z`;
}
