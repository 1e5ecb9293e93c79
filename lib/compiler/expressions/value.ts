import type { Code } from '../../base/generate';
import type { Bounds } from '../../schema/columns';
import type { FieldType } from '../../schema/field';
import type { ExactKind } from '../../schema/values/exact';

/**
 * What generated code knows of a value that it has not built. An expression in it has no effect and never throws, so
 * it may be evaluated late, twice or not at all.
 */
export type Value = Scalar | Compound;

/** A `primitive` is one of a type that is not known. An `unknown` may be anything, and exists already. */
export type ScalarKind = 'number' | 'bigint' | 'string' | 'boolean' | 'date' | 'exact' | 'primitive' | 'unknown';

interface ValueBase {
  /** Set if it may be null or undefined, in which case all else that is said of it means nothing. */
  readonly absent?: { readonly test: Scalar; readonly as: 'null' | 'undefined' };
  /** For a Date, object or array: values with one identity are one object once they are built. */
  readonly identity?: object;
  /** Instead of an identity, for what is one of two such values. */
  readonly choice?: { readonly test: Scalar; readonly yes: Value; readonly no: Value };
}

export interface Scalar extends ValueBase {
  readonly kind: ScalarKind;
  /** An expression for the value. For a Date, which is always valid, it gives the milliseconds. */
  readonly code: string;
  readonly constant?: { readonly value: unknown };
  /** Set if it comes straight from a field of this type. */
  readonly type?: FieldType;
  /** Set for a Decimal, whose `code` gives units below 2^53, and for a date or time, whose `code` gives milliseconds. */
  readonly exact?: ExactForm;
  readonly isInt32?: boolean;
  /** A 64-bit bigint's halves, which can be read without making it. */
  readonly words?: { readonly low: string; readonly high: string };
  /** A string's bytes, which can be read without making it. */
  readonly text?: Text;
  /** Where a `Chunk` holds the primitive as a `ValueEncoder` writes it. */
  readonly encoded?: { readonly chunk: string; readonly start: string; readonly end: string };
  /** Numbers that decide a string, so that where they repeat it need not be made again. */
  readonly determinants?: readonly Determinant[];
  /** Set for what `toISOString` gave, to the milliseconds. */
  readonly isoOf?: string;
  /** Set for an array whose items have this kind. */
  readonly itemKind?: ScalarKind;
  /** What it may be in a range of rows. A boolean's bounds are 0 and 1. */
  readonly bounds?: (fields: FieldBounds) => Range | undefined;
}

export interface ExactForm {
  readonly kind: ExactKind;
  /** Of a Decimal. */
  readonly scale?: number;
  /** An expression for what a time has past its milliseconds. Without one, that is 0. */
  readonly nanoseconds?: string;
}

export type ExactScalar = Scalar & { readonly exact: ExactForm };

/** A plain object, or an array whose `names` are its indexes. */
export interface Compound extends ValueBase {
  readonly kind: 'object' | 'array';
  readonly names: readonly string[];
  readonly items: readonly Value[];
}

export interface Text {
  readonly encoding: 'utf8' | 'latin1';
  /** An expression that is true only if it is ASCII. */
  readonly isAscii?: string;
  /** Expressions for a DataView, and for a range in it. */
  readonly view: string;
  readonly start: string;
  readonly end: string;
}

export interface Determinant {
  readonly code: string;
  /** Set if it is a string's id, to an expression for `TextReader.dictionary`. */
  readonly dictionary?: string;
}

export type Range = Pick<Bounds, 'min' | 'max' | 'mayBeNaN'>;
export type FieldBounds = (field: string) => Bounds | undefined;

/** Stops an attempt to inline a callback. The message completes "it ...". */
export class NotInlined extends Error {}

export function isCompound(value: Value): value is Compound {
  return value.kind === 'object' || value.kind === 'array';
}

export function isPrimitive(
  value: Value,
): value is Scalar & { kind: Exclude<ScalarKind, 'date' | 'exact' | 'unknown'> } {
  return !isCompound(value) && value.kind !== 'date' && value.kind !== 'exact' && value.kind !== 'unknown';
}

export function isPair(value: Value): boolean {
  return value.kind === 'array' && value.items.length === 2 && !value.absent;
}

export function isNullish(value: Value): boolean {
  return !isCompound(value) && value.constant !== undefined && value.constant.value == null;
}

export function arrayOf(...items: Value[]): Compound {
  return { kind: 'array', names: [...items.keys()].map(String), items, identity: {} };
}

/** As in an object literal, a later entry replaces an earlier one, and names that are integers come first. */
export function objectOf(entries: readonly (readonly [string, Value])[]): Compound {
  const object = Object.fromEntries(entries);
  return { kind: 'object', names: Object.keys(object), items: Object.values(object), identity: {} };
}

export function itemOf({ names, items }: Compound, name: string): Value | undefined {
  return items[names.indexOf(name)];
}

/** The value where it is known not to be null or undefined. */
export function present<Kind extends Value>(value: Kind): Kind {
  return { ...value, absent: undefined };
}

export function exactOf(exact: ExactForm, { code, bounds }: Pick<Scalar, 'code' | 'bounds'>): ExactScalar {
  return { kind: 'exact', exact, code, bounds };
}

/** Whether one variable can hold either. Decimals must have one scale for that. */
export function areAlike(a: Value, b: Value): boolean {
  const [x, y] = [(a as Scalar).exact, (b as Scalar).exact];
  return a.kind === b.kind && x?.kind === y?.kind && x?.scale === y?.scale;
}

export function unknown(code: string): Scalar {
  return { kind: 'unknown', code };
}

/** A constant that needs no binding. */
export function literal(value: number | bigint | boolean | null | undefined): Scalar {
  if (value == null) return { kind: 'primitive', code: String(value), constant: { value } };
  const text = Object.is(value, -0) ? '-0' : `${value}${typeof value === 'bigint' ? 'n' : ''}`;
  const bound = typeof value === 'boolean' ? Number(value) : value;
  return {
    kind: typeof value as ScalarKind,
    code: text.startsWith('-') ? `(${text})` : text,
    constant: { value },
    isInt32: typeof value === 'number' && Object.is(value | 0, value),
    bounds: () => ({ min: bound, max: bound }),
  };
}

export function constant(value: unknown, code: Code): Scalar {
  if (value == null || ['number', 'bigint', 'boolean'].includes(typeof value)) return literal(value as number);
  if (typeof value !== 'string') return { ...unknown(code.bind(value, 'constant')), constant: { value } };
  const bounds = (): Range => ({ min: value, max: value });
  return { kind: 'string', code: JSON.stringify(value), constant: { value }, determinants: [], bounds };
}

/** An expression for a primitive, or for an unknown value, that gives null or undefined where it is that. */
export function codeOf({ code, absent }: Scalar): string {
  return absent ? `(${absent.test.code} ? ${absent.as} : ${code})` : code;
}

/** Numbers that are equal in two rows only if the values are. There are none for a value that must be made first. */
export function determinantsOf(...values: Value[]): Determinant[] | undefined {
  const all: Determinant[] = [];
  for (const value of values) {
    const own = isCompound(value) ? determinantsOf(...value.items) : ownDeterminants(value);
    if (!own) return undefined;
    const test = value.absent?.test.code;
    all.push(...(test ? [{ code: `+${test}` }, ...onlyIf(`!${test}`, own)] : own));
  }
  return all;
}

export function onlyIf(test: string, determinants: readonly Determinant[]): Determinant[] {
  return determinants.map(({ code, dictionary }) => ({ code: `(${test} ? ${code} : 0)`, dictionary }));
}

function ownDeterminants(value: Scalar): readonly Determinant[] | undefined {
  const { kind, code, constant, words, exact, determinants } = value;
  if (exact) return exact.nanoseconds ? [{ code }, { code: exact.nanoseconds }] : [{ code }];
  if (constant && kind !== 'unknown') return [];
  if (words) return [{ code: words.low }, { code: words.high }];
  if (kind === 'boolean') return [{ code: `+${code}` }];
  return kind === 'number' || kind === 'date' ? [{ code }] : determinants;
}

/** The parts of a value that hold no others. */
export function leavesOf(value: Value): Scalar[] {
  return isCompound(value) ? value.items.flatMap(leavesOf) : [value];
}

/** One for each place in the value that holds a Date, object or array that is not built yet. */
export function identitiesIn(value: Value): object[] {
  if (value.choice) {
    // Only one arm is built, so an object repeats only if it does so within an arm.
    const arms = [value.choice.yes, value.choice.no].map(identitiesIn);
    const repeated = arms.flatMap((arm) => arm.filter((identity, at) => arm.indexOf(identity) < at));
    return [...new Set(arms.flat()), ...new Set(repeated)];
  }
  return [...(value.identity ? [value.identity] : []), ...(isCompound(value) ? value.items.flatMap(identitiesIn) : [])];
}

/** For a sort key. No user's code sees one, so it need not share a Date with its element. */
export function withoutIdentities(key: Value): Value {
  const own = { ...key, identity: undefined, choice: undefined };
  return isCompound(own) ? { ...own, items: own.items.map(withoutIdentities) } : own;
}

/** Whether the value is a sort key of the form `{ descending: key }`. */
export function isDescending(value: Value): value is Compound & { readonly kind: 'object' } {
  return value.kind === 'object' && value.items.length === 1 && itemOf(value, 'descending') !== undefined;
}
