import { generate } from '../../base/generate';
import type { Fold } from './fold';

/** What `combiners.all` does once for each key. With millions of keys, that is as hot as `add`. */
export type SlotFunctions = Pick<Fold<unknown[]>, 'first' | 'merge' | 'extract'>;

export function plainSlotFunctions(names: readonly string[], members: readonly Fold[]): SlotFunctions {
  return {
    first: (value, context) => members.map((member) => member.first(value, context)),
    merge: (a, b, context) => members.map((member, i) => member.merge(a[i], b[i], context)),
    extract: (slots, context) =>
      Object.fromEntries(names.map((name, i) => [name, members[i].extract(slots[i], context)])),
  };
}

/** Undefined where code generation is forbidden. */
export function generatedSlotFunctions(names: readonly string[], members: readonly Fold[]): SlotFunctions | undefined {
  const each = (part: (i: number) => string): string => members.map((_, i) => part(i)).join(', ');
  // Unless it is computed, the key __proto__ sets the prototype.
  const key = (i: number): string => (names[i] === '__proto__' ? '["__proto__"]' : JSON.stringify(names[i]));
  const template = `{
    first: (value, context) => [${each((i) => `member${i}.first(value, context)`)}],
    merge: (a, b, context) => [${each((i) => `member${i}.merge(a[${i}], b[${i}], context)`)}],
    extract: (slots, context) => ({ ${each((i) => `${key(i)}: member${i}.extract(slots[${i}], context)`)} }),
  }`;
  return generate(template, Object.fromEntries(members.map((member, i) => [`member${i}`, member])));
}
