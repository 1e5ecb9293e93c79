// JavaScript's own functions and methods that inlined code may use, since they have no effects.
import { types } from 'node:util';
import { dateMethod, isoDay } from './dates';
import type { Evaluation } from './evaluation';
import { asExact, exactFunction, exactMethod, exactText } from './exact';
import { choose, condition, FALSE, isAbsent, isTruthy, not, or } from './logic';
import { approximate, asDate, concatenate, equals, rising, startsWith, toNumber } from './operators';
import {
  codeOf,
  determinantsOf,
  isCompound,
  isPrimitive,
  literal,
  present,
  unknown,
  type Scalar,
  type ScalarKind,
  type Value,
} from './value';

const MAX_TIME = 8.64e15;
const ROUNDINGS: readonly unknown[] = [Math.floor, Math.ceil, Math.round, Math.trunc];
const MATH: readonly unknown[] = Object.getOwnPropertyNames(Math).flatMap((name) =>
  name === 'random' ? [] : Math[name as keyof Math],
);

/** Functions that take any primitive but a bigint, by the kind of their result. */
const FUNCTIONS = new Map<unknown, ScalarKind>([
  ...[parseInt, parseFloat, Date.parse, Date.UTC].map((fn) => [fn, 'number'] as const),
  ...[isNaN, isFinite, Number.isNaN, Number.isFinite, Number.isInteger].map((fn) => [fn, 'boolean'] as const),
]);

const STRING_METHODS = new Map<string, ScalarKind>([
  ...'slice substring substr charAt toUpperCase toLowerCase trim trimStart trimEnd concat toString'
    .split(' ')
    .map((name) => [name, 'string'] as const),
  ...['includes', 'startsWith', 'endsWith'].map((name) => [name, 'boolean'] as const),
  ...['indexOf', 'lastIndexOf', 'charCodeAt'].map((name) => [name, 'number'] as const),
]);

/** These could throw for some arguments, so they are tried with the constants that they are given. */
const TRIED_METHODS = ['padStart', 'padEnd', 'replace', 'replaceAll', 'split', 'toFixed', 'toPrecision', 'toString'];

export function callBuiltIn(fn: unknown, args: readonly Value[], at: Evaluation): Value | undefined {
  const [first = literal(undefined)] = args;
  if (fn === Boolean) return isTruthy(first);
  if (fn === String && first.kind === 'exact' && !first.absent) return asText(first, at);
  if (fn === String && args.length === 1) return concatenate(args, at);
  if (fn === Number && args.length === 1) {
    if (first.kind === 'bigint') return toNumber(approximate(first), at);
    return first.kind === 'primitive' ? { kind: 'number', code: `Number(${codeOf(first)})` } : toNumber(first, at);
  }
  if (fn === BigInt && first.kind === 'number') {
    at.giveUpIf(condition(`!Number.isInteger(${codeOf(first)})`));
    return { kind: 'bigint', code: `BigInt(${first.code})` };
  }
  if (typeof fn === 'function' && MATH.includes(fn)) {
    const numbers = args.map((arg) => toNumber(arg, at));
    const bounds = ROUNDINGS.includes(fn) && args.length > 0 ? rising(numbers[0], fn as Math['floor']) : undefined;
    return { kind: 'number', code: `Math.${fn.name}(${numbers.map(codeOf).join(', ')})`, bounds };
  }
  const kind = FUNCTIONS.get(fn);
  if (!kind || !args.every(isHarmless)) return undefined;
  if (args.every((arg) => arg.constant)) return literal((fn as (...all: unknown[]) => number)(...constantsOf(args)));
  return { kind, code: `${at.code.bind(fn, 'builtIn')}(${args.map(codeOf).join(', ')})` };
}

/** A part of a template literal, as `concatenate` takes it. */
export function asText(value: Value, at: Evaluation): Value {
  const exact = asExact(value);
  return exact ? exactText(exact, at) : value;
}

/** `new Date(...)` */
export function newDate(args: readonly Value[], at: Evaluation): Scalar | undefined {
  if (args.length === 0) return undefined;
  const copied = args.length === 1 ? asDate(args[0], at) : undefined;
  if (copied) at.giveUpIf(isAbsent(copied));
  let time = copied;
  if (!time && args.every(isHarmless)) {
    const list = args.map(codeOf).join(', ');
    const isTime = args.length === 1 && args[0].kind === 'number' && !args[0].absent;
    time = args.every((arg) => arg.constant)
      ? literal(new Date(...(constantsOf(args) as [number])).getTime())
      : { kind: 'number', code: isTime ? `(Math.trunc(${list}) + 0)` : at.now(`new Date(${list}).getTime()`) };
    const isValid = Math.abs(time.constant?.value as number) <= MAX_TIME;
    at.giveUpIf(isValid ? FALSE : condition(`!(Math.abs(${time.code}) <= ${MAX_TIME})`));
  }
  return time && { kind: 'date', code: time.code, bounds: time.bounds, identity: {} };
}

/** `owner` is neither null nor undefined. */
export function callMethod(owner: Value, name: string, args: readonly Value[], at: Evaluation): Value | undefined {
  if (isCompound(owner)) return owner.kind === 'array' ? arrayMethod(owner.items, name, args, at) : undefined;
  const exact = asExact(owner);
  const result = exact ? exactMethod(exact, name, args, at) : exactFunction(owner.constant?.value, name, args, at);
  if (result) return result;
  const date = args.length === 0 && /^(get|to|valueOf)/.test(name) ? asDate(owner, at) : undefined;
  if (date) return dateMethod(date, name, at);
  if (owner.kind === 'string' || owner.kind === 'number') return primitiveMethod(owner, name, args, at);
  if (args.length !== 1 || !isPrimitive(args[0])) return undefined;
  const object = owner.constant?.value;
  const method = types.isProxy(object) ? undefined : (object as Record<string, unknown> | undefined)?.[name];
  const read = (): string => at.now(`${owner.code}.${name}(${codeOf(args[0] as Scalar)})`);
  if (object instanceof Map && method === Map.prototype.get) return unknown(read());
  const isSearch =
    (object instanceof Set && method === Set.prototype.has) ||
    (object instanceof Map && method === Map.prototype.has) ||
    (Array.isArray(object) && method === Array.prototype.includes) ||
    (isStateless(object) && method === RegExp.prototype.test) ||
    (owner.itemKind !== undefined && name === 'includes');
  if (isSearch) return condition(read());
  if (owner.itemKind === 'string' && name === 'join') return { kind: 'string', code: read() };
  return owner.itemKind && name === 'at' && args[0].kind === 'number' ? itemAt(owner, read(), at) : undefined;
}

/** An item that was read from a list. Later steps may have put anything there. */
export function itemAt({ itemKind }: Scalar, item: string, at: Evaluation): Scalar {
  if (itemKind !== 'string' && itemKind !== 'number') return unknown(item);
  at.giveUpIf(condition(`${item} !== undefined && typeof ${item} !== '${itemKind}'`));
  return { kind: itemKind, code: item, absent: { test: condition(`${item} === undefined`), as: 'undefined' } };
}

function primitiveMethod(owner: Scalar, name: string, args: readonly Value[], at: Evaluation): Scalar | undefined {
  if (isCompound(args[0] ?? owner) || !args.every((arg): arg is Scalar => !isCompound(arg))) return undefined;
  const [first, second] = constantsOf(args);
  if (name === 'startsWith' && owner.text && args.length === 1 && typeof first === 'string') {
    const onBytes = startsWith(owner.text, first, false);
    if (onBytes) return onBytes;
  }
  if (
    owner.isoOf &&
    /^(slice|substring)$/.test(name) &&
    first === 0 &&
    (second as number) > 0 &&
    (second as number) <= 10
  ) {
    const day = isoDay(owner.isoOf, at);
    return second === 10 ? day : primitiveMethod(day, name, args, at);
  }
  const call = `(${owner.code}).${name}(${args.map(codeOf).join(', ')})`;
  let kind = owner.kind === 'string' && args.every(isHarmless) ? STRING_METHODS.get(name) : undefined;
  if (!kind && TRIED_METHODS.includes(name) && succeeds(owner.kind === 'string' ? '' : 0, name, args)) {
    if (name === 'split') return { ...unknown(at.code.once(call, 'list')), itemKind: 'string' };
    kind = 'string';
  }
  const bounds = args.every((arg) => arg.constant) ? whereFixed(owner, name, args) : undefined;
  if (kind !== 'string') return kind && { kind, code: call, bounds };
  const determinants = determinantsOf(owner, ...args.filter((arg) => !arg.constant));
  return { kind, code: at.code.once(call, 'text'), determinants, bounds };
}

/** The bounds of a string's method in rows that all have one string, as those of a partition do. */
function whereFixed({ bounds }: Scalar, name: string, args: readonly Value[]): Scalar['bounds'] {
  return (fields) => {
    const { min: text, max } = bounds?.(fields) ?? {};
    if (typeof text !== 'string' || text !== max) return undefined;
    const values = args.map((arg) => (arg as Scalar).constant!.value);
    const result = Reflect.apply(
      Reflect.get(String.prototype, name) as () => string | number | boolean,
      text,
      values,
    ) as string | number | boolean;
    const bound = typeof result === 'boolean' ? Number(result) : result;
    return Number.isNaN(bound) ? undefined : { min: bound, max: bound };
  };
}

function arrayMethod(
  items: readonly Value[],
  name: string,
  args: readonly Value[],
  at: Evaluation,
): Scalar | undefined {
  const [first] = args;
  if (args.length !== 1 || !isPrimitive(first) || !items.every(isPrimitive)) return undefined;
  if (name === 'includes' && items.every(({ constant }) => constant && !Number.isNaN(constant.value))) {
    return items.map((item) => equals(first, item)).reduce(or, FALSE);
  }
  if (name !== 'join' || first.kind !== 'string' || first.absent) return undefined;
  const empty = concatenate([], at);
  const parts = items.map((item) => choose(not(isAbsent(item)), concatenate([present(item)], at), empty));
  return concatenate(
    parts.flatMap((part, index) => (index === 0 ? [part] : [first, part])),
    at,
  );
}

function succeeds(sample: string | number, name: string, args: readonly Scalar[]): boolean {
  const isFixed = (arg: Scalar): boolean => isPrimitive(arg) || isPattern(arg.constant?.value);
  if (!args.every((arg) => arg.constant && isFixed(arg))) return false;
  try {
    (sample as unknown as Record<string, (...all: unknown[]) => unknown>)[name](...constantsOf(args));
    return true;
  } catch {
    return false;
  }
}

function isPattern(value: unknown): value is RegExp {
  return value instanceof RegExp && value.constructor === RegExp && !value.sticky;
}

function isStateless(value: unknown): boolean {
  return isPattern(value) && !value.global;
}

function isHarmless(value: Value): value is Scalar {
  return isPrimitive(value) && value.kind !== 'bigint' && (value.kind !== 'primitive' || value.constant !== undefined);
}

function constantsOf(args: readonly Scalar[]): unknown[] {
  return args.map((arg) => arg.constant?.value);
}
