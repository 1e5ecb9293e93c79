import { Fault } from '../base/fault';
import type { ClassCoder } from './coder';
import { takeApart } from './exotic';
import { builtInKind, className, findCoder, Kind, type Row } from './kind';
import { Limit } from './tag';

/**
 * Thrown from deep inside a value, where the way there is not known. Keeping track of it would slow every value down,
 * so `explainRefusal` searches for it afterwards.
 */
export class Refusal extends Error {
  constructor(readonly culprit: unknown) {
    super('A value cannot be encoded.');
  }
}

export function tooDeep(role: 'key' | 'value'): Fault {
  const cause = `A ${role} is nested more than ${Limit.Depth} levels deep`;
  return new Fault(role === 'key' ? `${cause}, or contains itself.` : `${cause}.`, {
    hint: role === 'key' ? 'Use an id as the key.' : 'Flatten it, for example into an array.',
  });
}

export function cycleThroughCoder(instance: object): Fault {
  return new Fault(`An instance of ${className(instance)} contains itself, so its coder could not decode it.`, {
    hint: "Leave the reference out in the coder's encode, and restore it in decode.",
  });
}

/** Turns a `Refusal` into a fault that names the culprit and its place. Other errors pass through. */
export function explainRefusal(
  error: unknown,
  role: 'key' | 'value',
  root: unknown,
  coders: readonly ClassCoder[],
): unknown {
  if (!(error instanceof Refusal)) return error;
  const { culprit } = error;
  const path = findPath(root, culprit, coders, new Set());
  const place = path === '' ? `The ${role} is` : path === undefined ? `The ${role} holds` : `${role}${path} is`;
  if (typeof culprit !== 'object' || culprit === null) {
    return new Fault(`${place} a ${typeof culprit}, which cannot be encoded.`, {
      hint:
        'Leave it out, or keep it in a class and declare coder(Class, { encode, decode }) ' +
        'in pipeline({ coders }).',
    });
  }
  const name = className(culprit);
  if (builtInKind(culprit) === Kind.Error) {
    return new Fault(`${place} an instance of ${name}, which cannot be part of a key.`, { hint: 'Use its message.' });
  }
  const what = name === '' ? 'an instance of a class without a name' : `an instance of ${name}`;
  const declare = `coder(${name || 'Class'}, { encode, decode }) in pipeline({ coders })`;
  return new Fault(`${place} ${what}, which has no coder.`, {
    hint: name === 'Promise' ? 'Await it first.' : `Declare ${declare}, or use a plain object.`,
  });
}

function findPath(
  value: unknown,
  culprit: unknown,
  coders: readonly ClassCoder[],
  seen: Set<unknown>,
): string | undefined {
  if (isLike(value, culprit)) return '';
  if (typeof value !== 'object' || value === null || seen.has(value)) return undefined;
  seen.add(value);
  for (const [step, part] of partsOf(value, coders)) {
    const rest = findPath(part, culprit, coders, seen);
    if (rest !== undefined) return step + rest;
  }
  return undefined;
}

// Coders and getters may return a new object each time, so the culprit is known by its class.
function isLike(value: unknown, culprit: unknown): boolean {
  if (typeof value !== typeof culprit || value === null) return false;
  return typeof value !== 'object' || Object.getPrototypeOf(value) === Object.getPrototypeOf(culprit);
}

function* partsOf(value: object, coders: readonly ClassCoder[]): Generator<[string, unknown]> {
  const coder = coders[findCoder(value, coders)];
  const kind = builtInKind(value);
  let position = 0;
  if (coder !== undefined) {
    yield [`<encoded ${className(value)}>`, coder.encode(value)];
  } else if (kind === Kind.Map) {
    for (const [key, item] of value as Map<unknown, unknown>) {
      yield [`.keys()[${position}]`, key];
      yield [typeof key === 'string' ? `.get(${JSON.stringify(key)})` : `.values()[${position}]`, item];
      position++;
    }
  } else if (kind === Kind.Set) {
    for (const item of value as Set<unknown>) yield [`.values()[${position++}]`, item];
  } else if (kind !== Kind.Binary) {
    for (const name of takeApart(kind, value).names) yield [accessor(name), (value as Row)[name]];
  }
}

function accessor(name: string): string {
  if (/^\d+$/.test(name)) return `[${name}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}
