import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import { makeExotic, restoreProperty } from '../../coders/exotic';
import { BINARY_TYPES, Kind, makeBinary, setProperty, type Row } from '../../coders/kind';
import { EXOTIC_KINDS, tagOf } from './tags';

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
