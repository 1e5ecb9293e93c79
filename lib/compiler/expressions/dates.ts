import { civilDate, DAY_MS } from '../../schema/calendar';
import type { Evaluation } from './evaluation';
import { rising } from './operators';
import type { Scalar } from './value';

const CACHED_DAYS = 4096;

/** How many whole `unit`s a time is into a period of `count` of them. */
function clock(time: number, unit: number, count: number): number {
  const units = Math.floor(time / unit);
  return (units - Math.floor(units / count) * count) | 0;
}

/** Moves times to the process's zone. It asks for each day's offset once, unless that changes during the day. */
function localizer(): (time: number) => number {
  const days = new Float64Array(CACHED_DAYS).fill(NaN);
  const offsets = new Float64Array(CACHED_DAYS);
  return (time) => {
    const day = Math.floor(time / DAY_MS);
    const slot = day & (CACHED_DAYS - 1);
    if (days[slot] !== day) {
      const offset = offsetAt(day * DAY_MS);
      if (offset !== offsetAt((day + 1) * DAY_MS - 1)) return time + offsetAt(time);
      [days[slot], offsets[slot]] = [day, offset];
    }
    return time + offsets[slot];
  };
}

// Old offsets have seconds, which getTimezoneOffset may leave out.
function offsetAt(time: number): number {
  const date = new Date(time);
  const minutes = date.getHours() * 60 + date.getMinutes() - (date.getUTCHours() * 60 + date.getUTCMinutes());
  const days = ((date.getDay() - date.getUTCDay() + 8) % 7) - 1;
  return days * DAY_MS + (minutes * 60 + date.getSeconds() - date.getUTCSeconds()) * 1000;
}

type Part = (time: string, bound: { civilDate: string; clock: string }) => string;

const PARTS: Readonly<Record<string, Part | undefined>> = {
  FullYear: (time, { civilDate }) => `(${civilDate}(${time}) >> 9)`,
  Month: (time, { civilDate }) => `(${civilDate}(${time}) >> 5 & 15)`,
  Date: (time, { civilDate }) => `(${civilDate}(${time}) & 31)`,
  Day: (time, { clock }) => `${clock}(${time} + ${4 * DAY_MS}, ${DAY_MS}, 7)`,
  Hours: (time, { clock }) => `${clock}(${time}, 3600000, 24)`,
  Minutes: (time, { clock }) => `${clock}(${time}, 60000, 60)`,
  Seconds: (time, { clock }) => `${clock}(${time}, 1000, 60)`,
  Milliseconds: (time, { clock }) => `${clock}(${time}, 1, 1000)`,
};

/** What a Date's method without arguments gives, with no Date made. */
export function dateMethod(date: Scalar, name: string, { code }: Evaluation): Scalar | undefined {
  if (name === 'getTime' || name === 'valueOf') return { kind: 'number', code: date.code, bounds: date.bounds };
  if (name === 'toISOString' || name === 'toJSON') {
    const text = code.once(`new Date(${date.code}).toISOString()`, 'text');
    return { kind: 'string', code: text, isoOf: date.code, determinants: [{ code: date.code }] };
  }
  const [, utc, partName = ''] = /^get(UTC)?([A-Z]\w+)$/.exec(name) ?? [];
  const part = PARTS[partName];
  if (!part) return undefined;
  const time = utc ? date.code : `${code.bind(localizer(), 'toLocal')}(${date.code})`;
  return {
    kind: 'number',
    code: part(time, { civilDate: code.bind(civilDate, 'civilDate'), clock: code.bind(clock, 'clock') }),
    isInt32: true,
    bounds: name === 'getUTCFullYear' ? rising(date, (bound) => civilDate(bound) >> 9) : undefined,
  };
}

/** The first ten characters of `toISOString`, which depend on the day alone. */
export function isoDay(time: string, { code }: Evaluation): Scalar {
  const days = new Float64Array(CACHED_DAYS).fill(NaN);
  const texts = new Array<string>(CACHED_DAYS).fill('');
  const textOf = (day: number): string => {
    const slot = day & (CACHED_DAYS - 1);
    if (days[slot] !== day) [days[slot], texts[slot]] = [day, new Date(day * DAY_MS).toISOString().slice(0, 10)];
    return texts[slot];
  };
  const day = `Math.floor(${time} / ${DAY_MS})`;
  return { kind: 'string', code: `${code.bind(textOf, 'isoDay')}(${day})`, determinants: [{ code: day }] };
}
