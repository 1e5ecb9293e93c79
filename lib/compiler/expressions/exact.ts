// Decimals, dates and times as expressions. Such a value is one number, or two, until something needs the object.
import { civilDate, DAY_MS, timeOfDay } from '../../schema/calendar';
import { Decimal, isDecimal, POWERS_OF_TEN } from '../../schema/values/decimal';
import { EXACT_NAMES, ExactKind, exactKind, isExactClass } from '../../schema/values/exact';
import { isoDate } from '../../schema/values/iso';
import { Instant, type Moment, PlainDate, PlainDateTime, PlainTime } from '../../schema/values/temporal';
import { build } from './build';
import type { Evaluation } from './evaluation';
import { condition, isAbsent } from './logic';
import { binary, rising, unary } from './operators';
import {
  determinantsOf,
  exactOf,
  isCompound,
  isPrimitive,
  leavesOf,
  literal,
  NotInlined,
  present,
  type ExactScalar,
  type Range,
  type Scalar,
  type Value,
} from './value';

// A function, so that a job without such values does not load their classes.
const classOf = (kind: ExactKind): { prototype: object } =>
  [Decimal, PlainDate, PlainTime, PlainDateTime, Instant][kind];
const ZERO = literal(0);
const COMPARISONS: Readonly<Record<string, string | undefined>> = {
  equals: '===',
  lessThan: '<',
  lessThanOrEqual: '<=',
  greaterThan: '>',
  greaterThanOrEqual: '>=',
};
/** The methods of dates and times that give one, by its kind if that is another. */
const MOMENT_RESULTS = new Map<string, ExactKind | undefined>([
  ...['add', 'subtract', 'with', 'round'].map((name) => [name, undefined] as const),
  ['toPlainDate', ExactKind.PlainDate],
  ['toPlainTime', ExactKind.PlainTime],
  ['toPlainDateTime', ExactKind.PlainDateTime],
]);

/** Takes a value from a closure for one that is not built. */
export function asExact(value: Value): ExactScalar | undefined {
  if (isCompound(value)) return undefined;
  if (value.kind === 'exact') return value as ExactScalar;
  const given = value.constant?.value;
  const kind = exactKind(given);
  if (kind === undefined) return undefined;
  if (!isDecimal(given)) {
    const { epochMilliseconds, extraNanoseconds } = given as Moment;
    return exactOf(
      { kind, nanoseconds: extraNanoseconds ? `${extraNanoseconds}` : undefined },
      literal(epochMilliseconds),
    );
  }
  return typeof given.units === 'number' ? exactOf({ kind, scale: given.scale }, literal(given.units)) : undefined;
}

/** `Decimal.from`, `PlainDate.compare` and the like. */
export function exactFunction(type: unknown, name: string, args: readonly Value[], at: Evaluation): Scalar | undefined {
  if (!isExactClass(type)) return undefined;
  const kind = exactKind(type.prototype)!;
  if (name === 'from' && args.length === 1) return converted(args[0], kind, at);
  if (name === 'compare' && args.length === 2)
    return compare(converted(args[0], kind, at), converted(args[1], kind, at), at);
  throw new NotInlined(`calls ${EXACT_NAMES[kind]}.${name}`);
}

export function exactProperty(owner: ExactScalar, name: string, at: Evaluation): Scalar {
  const { kind, scale } = owner.exact;
  const number = numberOf(owner);
  if (kind === ExactKind.Decimal) {
    if (name === 'units' || name === 'scale') return name === 'units' ? number : literal(scale);
    if (name === 'sign') return compare(owner, exactOf(owner.exact, ZERO), at);
  } else if (name === 'epochMilliseconds') return number;
  else if (
    /^(year|month|day|dayOf\w+|daysInMonth|hour|minute|\w*second)$/.test(name) &&
    name in classOf(kind).prototype
  ) {
    const code = `${build(owner, at.code)}.${name}`;
    return { kind: 'number', code, isInt32: true, bounds: calendarBounds(owner, name) };
  }
  throw new NotInlined(`reads ${name} of a ${EXACT_NAMES[kind]}`);
}

/** A year rises with the time. A month or a day does so only within a year or a month. */
function calendarBounds({ bounds, exact }: ExactScalar, name: string): Scalar['bounds'] {
  if (!['year', 'month', 'day'].includes(name) || exact.kind === ExactKind.PlainTime) return undefined;
  const [shift, above, first] = name === 'year' ? [9, 31, 0] : name === 'month' ? [5, 9, 1] : [0, 5, 0];
  return (fields) => {
    const range = bounds?.(fields);
    if (!range) return undefined;
    const [min, max] = [range.min, range.max].map((bound) => civilDate(bound as number));
    const part = (date: number): number => ((date - ((date >> above) << above)) >> shift) + first;
    return min >= 0 && min >> above === max >> above ? { min: part(min), max: part(max) } : undefined;
  };
}

export function exactMethod(
  owner: ExactScalar,
  name: string,
  args: readonly Value[],
  at: Evaluation,
): Scalar | undefined {
  const { kind } = owner.exact;
  if (!(name in classOf(kind).prototype)) return undefined;
  if ((name === 'toString' || name === 'toJSON') && args.length === 0) return exactText(owner, at);
  const other = (): ExactScalar => converted(args[0] ?? literal(undefined), kind, at);
  if (Object.hasOwn(COMPARISONS, name)) return binary(COMPARISONS[name]!, compare(owner, other(), at), ZERO, at);
  if (kind === ExactKind.Decimal) return decimalMethod(owner, name, args, other, at);
  if (name === 'toPlainDate') {
    const dayOf = (time: number): number => time - timeOfDay(time);
    const code = `(Math.floor(${owner.code} / ${DAY_MS}) * ${DAY_MS})`;
    return exactOf({ kind: ExactKind.PlainDate }, { code, bounds: rising(owner, dayOf) });
  }
  if (!MOMENT_RESULTS.has(name)) return undefined;
  return momentIn(called(owner, name, args, at), MOMENT_RESULTS.get(name) ?? kind);
}

export function exactText(value: ExactScalar, at: Evaluation): Scalar {
  const code = at.code.once(`${build(present(value), at.code)}.toString()`, 'text');
  // Years of four digits sort as text too.
  const bounds: Scalar['bounds'] = (fields) => {
    const range = value.exact.kind === ExactKind.PlainDate ? value.bounds?.(fields) : undefined;
    const [min, max] = range ? [range.min, range.max].map((bound) => isoDate(bound as number)) : [];
    return min?.length === 10 && max.length === 10 ? { min, max } : undefined;
  };
  return { kind: 'string', code, absent: value.absent, determinants: determinantsOf(present(value)), bounds };
}

/** -1, 0 or 1, for two values of one kind. */
export function compare(a: ExactScalar, b: ExactScalar, at: Evaluation): Scalar {
  const [x, y] = a.exact.kind === ExactKind.Decimal ? aligned(a, b, at) : [a, b].map(numberOf);
  const isFine = a.exact.nanoseconds !== undefined || b.exact.nanoseconds !== undefined;
  const onTie = isFine ? `Math.sign(${a.exact.nanoseconds ?? 0} - ${b.exact.nanoseconds ?? 0})` : '0';
  const bounds: Scalar['bounds'] = (fields) => {
    const [p, q] = [x.bounds?.(fields), y.bounds?.(fields)];
    if (!p || !q || [p.min, p.max, q.min, q.max].some(Number.isNaN)) return undefined;
    const order = (left: Range['min'], right: Range['min'], tie: number): number =>
      left < right ? -1 : left > right ? 1 : isFine ? tie : 0;
    return { min: order(p.min, q.max, -1), max: order(p.max, q.min, 1) };
  };
  return {
    kind: 'number',
    code: `(${x.code} < ${y.code} ? -1 : ${x.code} > ${y.code} ? 1 : ${onTie})`,
    isInt32: true,
    bounds,
  };
}

export function addDecimals(a: ExactScalar, b: ExactScalar, at: Evaluation, operator = '+'): ExactScalar {
  const [x, y] = aligned(a, b, at);
  return decimal(safe(binary(operator, x, y, at), at), Math.max(a.exact.scale!, b.exact.scale!));
}

/** The units of a decimal with more places. */
export function unitsAt(value: ExactScalar, scale: number, at: Evaluation): Scalar {
  const factor = POWERS_OF_TEN[scale - value.exact.scale!];
  if (factor === undefined) throw new NotInlined('has decimals whose scales are far apart');
  return factor === 1 ? numberOf(value) : safe(binary('*', numberOf(value), literal(factor), at), at);
}

function decimalMethod(
  owner: ExactScalar,
  name: string,
  args: readonly Value[],
  other: () => ExactScalar,
  at: Evaluation,
): Scalar | undefined {
  const [units, scale] = [numberOf(owner), owner.exact.scale!];
  switch (name) {
    case 'add':
    case 'subtract':
      return addDecimals(owner, other(), at, name === 'add' ? '+' : '-');
    case 'multiply': {
      const factor = other();
      return decimal(safe(binary('*', units, numberOf(factor), at), at), scale + factor.exact.scale!);
    }
    case 'negate':
      return decimal(unary('-', units, at) as Scalar, scale);
    case 'abs':
      return decimal({ kind: 'number', code: `Math.abs(${units.code})` }, scale);
    case 'toNumber':
      return scale < POWERS_OF_TEN.length ? binary('/', units, literal(POWERS_OF_TEN[scale]), at) : undefined;
    case 'round':
    case 'divide': {
      const places = (args[name === 'round' ? 0 : 1] ?? ZERO) as Scalar;
      if (typeof places.constant?.value !== 'number') return undefined;
      const result = `${called(owner, name, args, at)}.units`;
      at.giveUpIf(condition(`typeof ${result} !== 'number'`));
      return decimal({ kind: 'number', code: result }, places.constant.value);
    }
  }
  return undefined;
}

/** What `from` makes of a value. */
function converted(value: Value, kind: ExactKind, at: Evaluation): ExactScalar {
  at.giveUpIf(isAbsent(value));
  const given = present(value) as Scalar;
  const known = asExact(given);
  if (known?.exact.kind === kind) return known;
  const from = (input: unknown): unknown => tryCall(classOf(kind), 'from', input);
  if (isPrimitive(given) && given.constant) {
    const parsed = asExact({ kind: 'unknown', code: '', constant: { value: from(given.constant.value) } });
    if (parsed) return parsed;
  } else if (kind === ExactKind.Decimal && given.kind === 'number') {
    if (!given.isInt32) at.giveUpIf(condition(`!Number.isSafeInteger(${given.code})`));
    return decimal(given, 0);
  } else if (kind !== ExactKind.Decimal && given.kind === 'string') return parsedMoment(given, kind, from, at);
  throw new NotInlined(`makes a ${EXACT_NAMES[kind]} of a value whose digits are not known`);
}

/** Such text is mostly an option, and so the same for every row. */
function parsedMoment(text: Scalar, kind: ExactKind, from: (input: unknown) => unknown, at: Evaluation): ExactScalar {
  let last: [text?: unknown, value?: unknown] = [];
  const parse = (input: unknown): Moment | undefined =>
    (input === last[0] ? last : (last = [input, from(input)]))[1] as Moment;
  const made = at.now(`${at.code.bind(parse, 'parse')}(${text.code})`);
  const bounds: Scalar['bounds'] = (fields) => {
    const range = text.bounds?.(fields);
    const time = range && range.min === range.max ? parse(range.min)?.epochMilliseconds : undefined;
    return time === undefined ? undefined : { min: time, max: time };
  };
  at.giveUpIf(condition(`${made} === undefined`, (fields) => (bounds(fields) ? false : undefined)));
  return { ...momentIn(made, kind), bounds };
}

/** Calls the real method, which has no effects. Where it throws, the row goes to the real callback. */
function called(owner: ExactScalar, name: string, args: readonly Value[], at: Evaluation): string {
  if (args.flatMap(leavesOf).some((leaf) => leaf.kind === 'unknown' && !asExact(leaf))) {
    throw new NotInlined(`calls ${name} with a value whose type is not known`);
  }
  const list = [build(owner, at.code), JSON.stringify(name), ...args.map((arg) => build(arg, at.code))];
  const result = at.now(`${at.code.bind(tryCall, 'tryCall')}(${list.join(', ')})`);
  at.giveUpIf(condition(`${result} === undefined`));
  return result;
}

function tryCall(owner: object, name: string, ...args: unknown[]): unknown {
  try {
    return (owner as Record<string, (...all: unknown[]) => unknown>)[name](...args);
  } catch {
    return undefined;
  }
}

function momentIn(variable: string, kind: ExactKind): ExactScalar {
  const nanoseconds = kind === ExactKind.PlainDate ? undefined : `${variable}.extraNanoseconds`;
  return exactOf({ kind, nanoseconds }, { code: `${variable}.epochMilliseconds` });
}

function aligned(a: ExactScalar, b: ExactScalar, at: Evaluation): Scalar[] {
  return [a, b].map((each) => unitsAt(each, Math.max(a.exact.scale!, b.exact.scale!), at));
}

/** Units past 2^53 are left to the real Decimal. */
function safe(units: Scalar, at: Evaluation): Scalar {
  const isSafe = (bound: unknown): boolean => Math.abs(bound as number) <= Number.MAX_SAFE_INTEGER;
  if (units.constant && isSafe(units.constant.value)) return units;
  const test = condition(`!(Math.abs(${units.code}) <= ${Number.MAX_SAFE_INTEGER})`, (fields) => {
    const range = units.bounds?.(fields);
    return range && isSafe(range.min) && isSafe(range.max) ? false : undefined;
  });
  at.giveUpIf(test);
  return units;
}

/** A Decimal has no -0. */
function decimal({ code, bounds }: Scalar, scale: number): ExactScalar {
  return exactOf({ kind: ExactKind.Decimal, scale }, { code: `(${code} + 0)`, bounds });
}

function numberOf({ code, bounds }: Scalar): Scalar {
  return { kind: 'number', code, bounds };
}
