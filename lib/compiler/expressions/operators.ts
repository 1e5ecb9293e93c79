import type { Evaluation } from './evaluation';
import { and, choose, condition, FALSE, isAbsent, isTruthy, not, or } from './logic';
import {
  codeOf,
  constant,
  determinantsOf,
  isCompound,
  isNullish,
  isPrimitive,
  literal,
  NotInlined,
  present,
  type FieldBounds,
  type Range,
  type Scalar,
  type Text,
  type Value,
} from './value';

const ARITHMETIC = ['+', '-', '*', '/', '%', '**'];
const BITWISE = ['&', '|', '^', '<<', '>>', '>>>'];
const MAX_COMPARED_BYTES = 32;

export function binary(operator: string, a: Value, b: Value, at: Evaluation): Scalar {
  if (operator === '!==' || operator === '!=') return not(binary(operator.replace('!', '='), a, b, at));
  if (operator === '==' && (isNullish(a) || isNullish(b))) return isAbsent(isNullish(a) ? b : a);
  if (operator === '===' || (operator === '==' && a.kind === b.kind && isTyped(a) && !(a.absent && b.absent))) {
    return equals(a, b);
  }
  if (operator === '>' || operator === '>=') return binary(operator.replace('>', '<'), b, a, at);
  if (operator === '<' || operator === '<=') return less(operator, operand(a, at), operand(b, at));
  if (operator === '+' && (a.kind === 'string' || b.kind === 'string')) {
    if (a.absent && a.kind === 'string')
      at.giveUpIf(and(a.absent.test, b.kind === 'string' ? isAbsent(b) : literal(true)));
    else if (b.absent && a.kind !== 'string') at.giveUpIf(b.absent.test);
    return concatenate([a, b], at);
  }
  // Adding makes text of a Date.
  if (operator === '+' && !(isPrimitive(a) && isPrimitive(b))) throw new NotInlined('adds to an object');
  if (!ARITHMETIC.includes(operator) && !BITWISE.includes(operator)) throw new NotInlined(`uses ${operator}`);
  if (a.kind === 'bigint' && b.kind === 'bigint') return bigintArithmetic(operator, a, b, at);
  const [x, y] = [toNumber(a, at), toNumber(b, at)];
  const folded =
    x.constant && y.constant && CORNERS[operator]?.(x.constant.value as number, y.constant.value as number);
  return folded === undefined ? arithmetic(operator, x, y) : literal(folded);
}

export function unary(operator: string, value: Value, at: Evaluation): Value {
  if (operator === '!') return not(isTruthy(value));
  if (operator === 'void') return literal(undefined);
  if (operator === '+') return toNumber(value, at);
  if (operator === '~') return arithmetic('^', toNumber(value, at), literal(-1));
  if (operator === '-') return binary('*', value, literal(value.kind === 'bigint' ? -1n : -1), at);
  if (operator !== 'typeof') throw new NotInlined(`uses ${operator}`);
  if (value.kind === 'primitive' || value.kind === 'unknown')
    return { kind: 'string', code: `(typeof ${codeOf(value)})` };
  const type = constant(isPrimitive(value) ? value.kind : 'object', at.code);
  return choose(isAbsent(value), constant(value.absent?.as === 'null' ? 'object' : 'undefined', at.code), type);
}

/** The parts of a template literal, or the two sides of a `+`. */
export function concatenate(parts: readonly Value[], at: Evaluation): Scalar {
  if (!parts.every(isPrimitive)) throw new NotInlined('makes text of an object or a Date');
  if (parts.every((part) => part.constant))
    return constant(parts.map((part) => `${part.constant!.value}`).join(''), at.code);
  const code = at.code.once(`'' + ${parts.map(codeOf).join(' + ')}`, 'text');
  return { kind: 'string', code, determinants: determinantsOf(...parts) };
}

/** What arithmetic makes of a value. It refuses a bigint, with which that throws. */
export function toNumber(value: Value, at: Evaluation): Scalar {
  const scalar = operand(value, at);
  if (scalar.kind === 'bigint' || (scalar.kind === 'primitive' && !isNullish(scalar))) {
    throw new NotInlined('computes with a value whose type is not known, or mixes numbers and bigints');
  }
  if (scalar.constant) return literal(Number(scalar.constant.value));
  if (scalar.absent) {
    const instead = literal(scalar.absent.as === 'null' ? 0 : NaN);
    return choose(scalar.absent.test, instead, toNumber(present(scalar), at)) as Scalar;
  }
  return scalar.kind === 'number' ? scalar : { kind: 'number', code: `(+${scalar.code})` };
}

/** `Number(value)` for a bigint. */
export function approximate(value: Scalar): Scalar {
  if (value.constant) return literal(Number(value.constant.value));
  const { words, absent } = value;
  const code = words ? `(${words.high} * 4294967296 + (${words.low} >>> 0))` : `Number(${value.code})`;
  return { kind: 'number', code, absent, bounds: rising(value, Number) };
}

/** The bounds of a function's results, if that never falls as its argument rises. */
export function rising({ bounds }: Scalar, fn: (value: number) => number): Scalar['bounds'] {
  return (fields) => {
    const range = bounds?.(fields);
    return range && { ...range, min: fn(range.min as number), max: fn(range.max as number) };
  };
}

/** Whether a string has these bytes at its start, if that can be told without making it. */
export function startsWith(text: Text, prefix: string, isWhole: boolean): Scalar | undefined {
  const bytes = Buffer.from(prefix, text.encoding);
  if (bytes.length > MAX_COMPARED_BYTES || bytes.toString(text.encoding) !== prefix) return undefined;
  const tests = [`${text.end} - ${text.start} ${isWhole ? '===' : '>='} ${bytes.length}`];
  for (let at = 0; at < bytes.length; at += bytes.length < 4 ? 1 : 4) {
    const word = Math.min(at, bytes.length - 4);
    if (word < 0) tests.push(`${text.view}.getUint8(${text.start} + ${at}) === ${bytes[at]}`);
    else tests.push(`${text.view}.getInt32(${text.start} + ${word}, true) === ${bytes.readInt32LE(word)}`);
  }
  return condition(tests.join(' && '));
}

export function equals(a: Value, b: Value): Scalar {
  if (a.absent)
    return choose(
      a.absent.test,
      equals(literal(a.absent.as === 'null' ? null : undefined), b),
      equals(present(a), b),
    ) as Scalar;
  if (b.absent) return equals(b, a);
  const isUnbuilt = (value: Value): boolean => isCompound(value) || value.kind === 'date' || value.kind === 'exact';
  if (isUnbuilt(a) || isUnbuilt(b)) {
    if (isPrimitive(a) || isPrimitive(b)) return FALSE;
    throw new NotInlined('compares objects by identity');
  }
  const [x, y] = narrowed(a as Scalar, b as Scalar);
  if (x.constant) return y.constant ? literal(x.constant.value === y.constant.value) : equals(y, x);
  if (isTyped(x) && (isNullish(y) || (isTyped(y) && x.kind !== y.kind))) return FALSE;
  const onBytes =
    x.text && typeof y.constant?.value === 'string' ? startsWith(x.text, y.constant.value, true) : undefined;
  return condition(onBytes?.code ?? `${x.code} === ${y.code}`, (fields) => {
    const [p, q] = rangesOf(x, y, fields) ?? [];
    if (!p || !q) return undefined;
    if (p.max < q.min || q.max < p.min) return false;
    return [p.max, q.min, q.max].every((bound) => bound === p.min) && !p.mayBeNaN && !q.mayBeNaN ? true : undefined;
  });
}

function less(operator: '<' | '<=', a: Scalar, b: Scalar): Scalar {
  const [x, y] = narrowed(a, b);
  const holds = (p: Range['min'], q: Range['min']): boolean => (operator === '<' ? p < q : p <= q);
  const whenPresent = condition(`${x.code} ${operator} ${y.code}`, (fields) => {
    const [p, q] = rangesOf(x, y, fields) ?? [];
    if (!p || !q) return undefined;
    return (holds(p.max, q.min) && !p.mayBeNaN && !q.mayBeNaN) || (holds(p.min, q.max) ? undefined : false);
  });
  const [sometimes, other] = x.absent ? [x, y] : [y, x];
  if (!sometimes.absent) return whenPresent;
  const zero = literal(sometimes.absent.as === 'null' ? 0 : NaN);
  const whenAbsent = sometimes === x ? less(operator, zero, other) : less(operator, other, zero);
  const otherwise = x.absent && y.absent ? less(operator, present(x), y) : whenPresent;
  return or(and(sometimes.absent.test, whenAbsent), and(not(sometimes.absent.test), otherwise));
}

/** Rounding a bigint cannot change how it compares with a small constant, and spares making it. */
function narrowed(a: Scalar, b: Scalar): [Scalar, Scalar] {
  const isSmall = ({ kind, constant }: Scalar): boolean =>
    kind === 'bigint' && constant !== undefined && Number.isSafeInteger(Number(constant.value));
  return (a.words && isSmall(b)) || (b.words && isSmall(a)) ? [approximate(a), approximate(b)] : [a, b];
}

/** Files order text by its UTF-8, and JavaScript by UTF-16. They agree on how any string compares with one in ASCII. */
function rangesOf(a: Scalar, b: Scalar, fields: FieldBounds): [Range, Range] | undefined {
  const [p, q] = [a.bounds?.(fields), b.bounds?.(fields)];
  if (!p || !q || [p.min, p.max, q.min, q.max].some((bound) => bound !== bound)) return undefined;
  if (a.kind !== 'string' && b.kind !== 'string') return [p, q];
  const isAscii = ({ min, max }: Range): boolean => min === max && Buffer.byteLength(`${min}`) === `${min}`.length;
  return a.kind === b.kind && (isAscii(p) || isAscii(q)) ? [p, q] : undefined;
}

function arithmetic(operator: string, a: Scalar, b: Scalar): Scalar {
  const isInt32 = BITWISE.includes(operator) && operator !== '>>>';
  const bounds: Scalar['bounds'] = (fields) => {
    const apply = CORNERS[operator];
    const [p, q] = (apply && rangesOf(a, b, fields)) ?? [];
    if (!p || !q || (operator === '/' && q.min !== q.max)) return undefined;
    const corners = [p.min, p.max].flatMap((x) => [q.min, q.max].map((y) => apply!(x as number, y as number)));
    if (!corners.every(Number.isFinite)) return undefined;
    return { min: Math.min(...corners), max: Math.max(...corners), mayBeNaN: p.mayBeNaN || q.mayBeNaN };
  };
  return { kind: 'number', code: `(${a.code} ${operator} ${b.code})`, isInt32, bounds };
}

/** The operators whose extremes lie at the corners of their operands' ranges. */
const CORNERS: Readonly<Record<string, ((x: number, y: number) => number) | undefined>> = {
  '+': (x, y) => x + y,
  '-': (x, y) => x - y,
  '*': (x, y) => x * y,
  '/': (x, y) => x / y,
};

function bigintArithmetic(operator: string, a: Scalar, b: Scalar, at: Evaluation): Scalar {
  if (!['+', '-', '*', '/', '%'].includes(operator)) throw new NotInlined(`uses ${operator} on bigints`);
  at.giveUpIf(or(isAbsent(a), isAbsent(b)));
  if (operator === '/' || operator === '%') at.giveUpIf(equals(present(b), literal(0n)));
  return { kind: 'bigint', code: `(${a.code} ${operator} ${b.code})` };
}

/** A value as `<` and `-` take it: a Date stands for its time. */
function operand(value: Value, at: Evaluation): Scalar {
  const scalar = asDate(value, at) ?? value;
  if (scalar.kind === 'date')
    return { kind: 'number', code: scalar.code, absent: scalar.absent, bounds: scalar.bounds };
  if (!isPrimitive(scalar)) throw new NotInlined('computes with an object, or with a value whose type is not known');
  return scalar;
}

/** Takes a Date from a closure for one that is not built. */
export function asDate(value: Value, at: Evaluation): Scalar | undefined {
  if (isCompound(value) || value.kind === 'date') return value.kind === 'date' ? value : undefined;
  const object = value.constant?.value;
  const isPlain = object instanceof Date && Object.getPrototypeOf(object) === Date.prototype;
  return isPlain && Reflect.ownKeys(object).length === 0 ? at.timeOf(object) : undefined;
}

function isTyped(value: Value): boolean {
  return isPrimitive(value) && value.kind !== 'primitive';
}
