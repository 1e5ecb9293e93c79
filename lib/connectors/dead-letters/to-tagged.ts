import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import { isEnumerable, isExoticArray, takeApart } from '../../coders/exotic';
import { StoredView } from '../../coders/group';
import {
  BINARY_TYPES,
  binaryType,
  builtInKind,
  bytesOf,
  className,
  findCoder,
  Kind,
  type Row,
} from '../../coders/kind';
import { EXOTIC_KINDS, tagOf } from './tags';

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
