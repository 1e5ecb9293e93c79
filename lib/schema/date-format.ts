import { PipelineError } from '../base/errors';
import { Fault } from '../base/fault';
import { type DateParts, DAY_MS, END_TIME, FIRST_TIME, isoTime, MONTH_NAMES, timeOf } from './calendar';

interface Token {
  readonly part: string;
  readonly pattern: string;
  readonly print: (date: Date) => string;
}

const ZONE = String.raw`Z|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?|UTC|GMT`;
const TIME = String.raw`(?:(?:T|,? +)(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?: ?(?<half>[AP]M))?(?: ?(?<zone>${ZONE}))?)?`;
const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?';
const UNAMBIGUOUS_DATES = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`,
  String.raw`${WEEKDAY}(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ -](?<month>[a-z]{3,9})[.,]?[ -](?<year>\d{4})`,
  String.raw`${WEEKDAY}(?<month>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})`,
].map((date) => new RegExp(`^${date}${TIME}$`, 'i'));

function numeric(part: string, pattern: string, width: number, get: (date: Date) => number): Token {
  return { part, pattern, print: (date) => String(get(date)).padStart(width, '0') };
}

function oneOrTwoDigits(letter: string, part: string, get: (date: Date) => number): Record<string, Token> {
  return { [letter + letter]: numeric(part, '\\d\\d?', 2, get), [letter]: numeric(part, '\\d\\d?', 1, get) };
}

// Longer tokens come before those that they start with.
const TOKENS: Readonly<Record<string, Token>> = {
  YYYY: numeric('year', '\\d{4}', 4, (date) => date.getUTCFullYear()),
  YY: numeric('year', '\\d\\d', 2, (date) => date.getUTCFullYear() % 100),
  MMMM: { part: 'month', pattern: '[a-z]{3,9}', print: (date) => MONTH_NAMES[date.getUTCMonth()] },
  MMM: { part: 'month', pattern: '[a-z]{3,9}', print: (date) => MONTH_NAMES[date.getUTCMonth()].slice(0, 3) },
  ...oneOrTwoDigits('M', 'month', (date) => date.getUTCMonth() + 1),
  ...oneOrTwoDigits('D', 'day', (date) => date.getUTCDate()),
  ...oneOrTwoDigits('H', 'hour', (date) => date.getUTCHours()),
  ...oneOrTwoDigits('h', 'hour', (date) => date.getUTCHours() % 12 || 12),
  mm: numeric('minute', '\\d\\d', 2, (date) => date.getUTCMinutes()),
  ss: numeric('second', '\\d\\d', 2, (date) => date.getUTCSeconds()),
  SSS: numeric('fraction', '\\d+', 3, (date) => date.getUTCMilliseconds()),
  A: { part: 'half', pattern: '[AP]M', print: (date) => (date.getUTCHours() < 12 ? 'AM' : 'PM') },
  Z: { part: 'zone', pattern: ZONE, print: () => 'Z' },
};

const PIECE = new RegExp(`\\[[^\\]]*\\]|${Object.keys(TOKENS).join('|')}|[^]`, 'g');

/** Formats in which a date is a number: the time of 0, the length of 1, and the least number that is right. */
const COUNTS: ReadonlyMap<string | undefined, readonly [zero: number, unit: number, least: number]> = new Map([
  // Excel counts a 29 February 1900, so it and other spreadsheets disagree on the days before.
  ['excel', [Date.UTC(1899, 11, 30), DAY_MS, 61]],
  ['excel-1904', [Date.UTC(1904, 0, 1), DAY_MS, 0]],
  ['unix', [0, 1000, -Infinity]],
  ['unix-ms', [0, 1, -Infinity]],
] as const);

export function isCountFormat(format: string | undefined): boolean {
  return COUNTS.has(format);
}

function piecesOf(format: string): (Token | string)[] {
  return (format.match(PIECE) ?? []).map((piece) => {
    if (Object.hasOwn(TOKENS, piece)) return TOKENS[piece];
    if (piece.length > 1) return piece.slice(1, -1);
    if (piece === 'T' || !/[a-z]/i.test(piece)) return piece;
    throw new PipelineError(
      `The date format "${format}" has an unknown letter, ${piece}. ` +
        `Use ${Object.keys(TOKENS).join(' ')}, and put other text in [brackets].`,
    );
  });
}

export function checkDateFormat(format: string): void {
  if (typeof format !== 'string') throw new PipelineError("A date format is text such as 'DD/MM/YYYY'.");
  if (isCountFormat(format)) return;
  const tokens = piecesOf(format).filter((piece) => typeof piece !== 'string');
  const parts = tokens.map((token) => token.part);
  if (!parts.includes('year') || new Set(parts).size < parts.length) {
    throw new PipelineError(`The date format "${format}" must have a year, and no part twice.`);
  }
  if (parts.includes('half') !== tokens.some((token) => token === TOKENS.h || token === TOKENS.hh)) {
    throw new PipelineError(`The date format "${format}" must have both h and A, or neither. HH is the 24-hour clock.`);
  }
}

function patternOf(format: string): RegExp {
  const pieces = piecesOf(format);
  const source = pieces.map((piece, index) => {
    if (typeof piece === 'string') return piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    // Where two numbers touch, only their widths tell them apart.
    const touches = typeof pieces[index - 1] === 'object' || typeof pieces[index + 1] === 'object';
    const isPadded = piece.print(new Date(3_600_000)).length === 2;
    return `(?<${piece.part}>${touches && isPadded ? piece.pattern.replace(/d\?$/, 'd') : piece.pattern})`;
  });
  return new RegExp(`^${source.join('')}$`, 'i');
}

/** Reads dates as epoch milliseconds, or NaN. Without a format, it takes those that can mean only one day. */
export function dateParser(format: string | undefined): (text: string) => number {
  const count = COUNTS.get(format);
  if (count) {
    const [zero, unit, least] = count;
    return (text) => {
      const time = zero + Math.round(Number(text) * unit);
      return /^-?\d+(?:\.\d+)?$/.test(text) && Number(text) >= least && time >= FIRST_TIME && time < END_TIME
        ? time
        : NaN;
    };
  }
  const partsOf = datePartsReader(format);
  return (text) => {
    const time = format === undefined ? isoTime(text) : NaN;
    if (!Number.isNaN(time)) return time;
    const parts = partsOf(text);
    return parts ? timeOf(parts) : NaN;
  };
}

/** For a format that is not a count. */
export function datePartsReader(format: string | undefined): (text: string) => DateParts | undefined {
  const patterns = format === undefined ? UNAMBIGUOUS_DATES : [patternOf(format)];
  return (text) => {
    for (const pattern of patterns) {
      const parts = pattern.exec(text)?.groups;
      if (parts) return parts;
    }
    return undefined;
  };
}

/** Prints dates in UTC; as ISO 8601 without a format. */
export function datePrinter(format: string | undefined): (date: Date, extraNanoseconds?: number) => string {
  if (format === undefined) return (date) => date.toISOString();
  const count = COUNTS.get(format);
  if (count) {
    const [zero, unit, least] = count;
    return (date) => {
      const number = (date.getTime() - zero) / unit;
      if (number < least) throw new Fault(`The format ${format} has no number for ${date.toISOString()}.`);
      // Nine decimals of a day tell its milliseconds apart.
      return number.toFixed(unit === DAY_MS ? 9 : 3).replace(/\.?0+$/, '');
    };
  }
  const pieces = piecesOf(format);
  return (date, extraNanoseconds = 0) => {
    const finer = extraNanoseconds === 0 ? '' : String(extraNanoseconds).padStart(6, '0').replace(/000$/, '');
    const print = (token: Token): string => token.print(date) + (token === TOKENS.SSS ? finer : '');
    return pieces.map((piece) => (typeof piece === 'string' ? piece : print(piece))).join('');
  };
}
