import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import { isEnumerable, isExoticArray, makeExotic, restoreProperty, takeApart } from '../../coders/exotic';
import { StoredView } from '../../coders/group';
import {
  BINARY_TYPES,
  binaryType,
  builtInKind,
  bytesOf,
  className,
  findCoder,
  Kind,
  makeBinary,
  type Row,
  setProperty,
} from '../../coders/kind';
import { Decimal } from '../../schema/values/decimal';
import { exactKind } from '../../schema/values/exact';
import { Instant, PlainDate, PlainDateTime, PlainTime } from '../../schema/values/temporal';

/** By `ExactKind`. Each holds the value's text. */
const EXACT_TAGS = ['$decimal', '$plainDate', '$plainTime', '$plainDateTime', '$instant'];

/** Whether JSON text has a tag that version 1 of dead-letter files lacked. */
export function hasExactTag(json: string): boolean {
  return EXACT_TAGS.some((tag) => json.includes(`{"${tag}":`));
}

/** The rarer kinds of object, by their names in a file. */
const EXOTIC_KINDS: ReadonlyMap<string, Kind> = new Map([
  ['array', Kind.Array],
  ['bare object', Kind.BareObject],
  ['regexp', Kind.RegExp],
  ['boxed', Kind.Boxed],
  ['error', Kind.Error],
]);

/** An object whose only field starts with `$` stands for another value. */
function tagOf(json: object): string | undefined {
  const names = Object.keys(json);
  return names.length === 1 && names[0].startsWith('$') ? names[0] : undefined;
}

/** JSON data for a value. What JSON has no form for becomes an object with one `$` field, such as `{ $bigint: '1' }`. */
export function toTagged(value: unknown, coders: readonly ClassCoder[], ancestors: readonly object[] = []): unknown {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      if (Object.is(value, -0)) return { $number: '-0' };
      return Number.isFinite(value) ? value : { $number: String(value) };
    case 'bigint':
      return { $bigint: String(value) };
    case 'undefined':
      return { $undefined: true };
    case 'object':
      return value && objectToTagged(value, coders, ancestors);
    default:
      throw new Fault(`The dead letter holds a ${typeof value}, which cannot be saved.`, {
        hint: 'Map the dead letters to plain data before writing them.',
      });
  }
}

function objectToTagged(value: object, coders: readonly ClassCoder[], ancestors: readonly object[]): unknown {
  if (ancestors.includes(value)) return { $ancestor: ancestors.indexOf(value) };
  const exact = exactKind(value);
  if (exact !== undefined) return { [EXACT_TAGS[exact]]: String(value) };
  const path = [...ancestors, value];
  const part = (inner: unknown): unknown => toTagged(inner, coders, path);
  const coder = coders[findCoder(value, coders)];
  if (coder) return { $class: [coder.type.name, part(coder.encode(value))] };
  if (value instanceof StoredView) return part(value.toData());

  const kind = builtInKind(value);
  if (kind === Kind.Array && !isExoticArray(value as unknown[])) return (value as unknown[]).map(part);
  switch (kind) {
    case Kind.Object: {
      const fields = Object.fromEntries(Object.entries(value).map(([name, field]) => [name, part(field)]));
      return tagOf(fields) === undefined ? fields : { $object: fields };
    }
    case Kind.Date:
      return { $date: (value as Date).toJSON() };
    case Kind.Map:
      return { $map: Array.from(value as Map<unknown, unknown>, (entry) => entry.map(part)) };
    case Kind.Set:
      return { $set: Array.from(value as Set<unknown>, part) };
    case Kind.Binary:
      return { $bytes: [BINARY_TYPES[binaryType(value)], Buffer.from(bytesOf(value)).toString('base64')] };
    case Kind.Unknown:
      throw new Fault(
        `The dead letter holds an instance of ${className(value) || 'a class'}, which has no coder here.`,
        {
          hint: 'Give its coder to the file too, as in deadLetterFile(path, { coders }).',
        },
      );
    default: {
      const { seed, names } = takeApart(kind, value);
      const properties = names.map((name) => [name, isEnumerable(value, name), part((value as Row)[name])]);
      return { $other: [[...EXOTIC_KINDS].find(([, known]) => known === kind)![0], part(seed), properties] };
    }
  }
}

type Property = [name: string, enumerable: boolean, value: unknown];

const ERROR_CLASS = /^(Aggregate|Eval|Range|Reference|Syntax|Type|URI)?Error$/;

/** Undoes `toTagged`. An instance that is still being decoded is an `undefined` among the ancestors. */
export function fromTagged(json: unknown, coders: readonly ClassCoder[], ancestors: readonly unknown[] = []): unknown {
  if (typeof json !== 'object' || json === null) return json;
  const within = (parent: unknown, inner: unknown): unknown => fromTagged(inner, coders, [...ancestors, parent]);
  if (Array.isArray(json)) {
    const array: unknown[] = [];
    for (const item of json) array.push(within(array, item));
    return array;
  }

  const tag = tagOf(json);
  const body = tag === undefined ? json : (json as Row)[tag];
  const exact = EXACT_TAGS.indexOf(tag ?? '');
  if (exact >= 0) return [Decimal, PlainDate, PlainTime, PlainDateTime, Instant][exact].from(String(body));
  switch (tag) {
    case undefined:
    case '$object': {
      const object = {};
      for (const [name, field] of Object.entries(body as Row)) setProperty(object, name, within(object, field));
      return object;
    }
    case '$undefined':
      return undefined;
    case '$number':
      return Number(body);
    case '$bigint':
      return BigInt(body as string);
    case '$date':
      return new Date((body as string | null) ?? NaN);
    case '$map': {
      const map = new Map<unknown, unknown>();
      for (const [key, value] of body as unknown[][]) map.set(within(map, key), within(map, value));
      return map;
    }
    case '$set': {
      const set = new Set<unknown>();
      for (const item of body as unknown[]) set.add(within(set, item));
      return set;
    }
    case '$bytes': {
      const [type, base64] = body as string[];
      if (!BINARY_TYPES.includes(type)) break;
      return makeBinary(BINARY_TYPES.indexOf(type), Buffer.from(base64, 'base64'));
    }
    case '$class': {
      const [name, encoded] = body as [string, unknown];
      return coderNamed(name, coders).decode(within(undefined, encoded));
    }
    case '$other': {
      const [name, seed, properties] = body as [string, unknown, Property[]];
      const kind = EXOTIC_KINDS.get(name);
      // An error's seed names the global that is called to make it.
      if (kind === undefined || (kind === Kind.Error && !(typeof seed === 'string' && ERROR_CLASS.test(seed)))) break;
      const object = makeExotic(kind, within(undefined, seed));
      for (const [key, enumerable, value] of properties)
        restoreProperty(object, key, enumerable, within(object, value));
      return object;
    }
    case '$ancestor':
      if (Number.isInteger(body) && ancestors[body as number]) return ancestors[body as number];
  }
  throw new Fault(`The dead letter holds a ${tag} that cannot be read.`);
}

function coderNamed(name: string, coders: readonly ClassCoder[]): ClassCoder {
  const coder = coders.find(({ type }) => type.name === name);
  if (coder) return coder;
  throw new Fault(`The dead letter holds an instance of ${name}, which has no coder here.`, {
    hint: 'Give its coder to the file, as in deadLetterFile(path, { coders }).',
  });
}
