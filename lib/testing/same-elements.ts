import { AssertionError } from 'node:assert';
import { inspect, isDeepStrictEqual } from 'node:util';
import type { ClassCoder } from '../coders/coder';
import { keyDigest } from '../coders/key-encoder';
import { Arguments } from '../transforms/arguments';

const MOST_SHOWN = 10;

/** Equal elements, and how many more of them there were than expected. */
interface Tally {
  readonly element: unknown;
  surplus: number;
}

/**
 * Throws unless both hold the same elements the same number of times, in any order. Elements are equal as keys are;
 * class instances are compared through `coders`, or else by their public fields.
 * @example assertSameElements(outputs.counts, [['a', 2], ['b', 1]])
 */
export function assertSameElements<T>(
  actual: Iterable<T> & object,
  expected: Iterable<NoInfer<T>> & object,
  { coders = [] }: { readonly coders?: readonly ClassCoder[] } = {},
): void {
  const check = new Arguments('assertSameElements');
  const [got, wanted] = [check.items(actual, 'the first argument'), check.items(expected, 'the second argument')];
  const tallies = new Map<string | undefined, Tally[]>();
  const count = (element: unknown, surplus: number): void => {
    const digest = digestOf(element, coders);
    const alike = tallies.get(digest) ?? tallies.set(digest, []).get(digest)!;
    const tally = alike.find((other) => digest !== undefined || isDeepStrictEqual(other.element, element));
    if (tally) tally.surplus += surplus;
    else alike.push({ element, surplus });
  };
  for (const element of got) count(element, 1);
  for (const element of wanted) count(element, -1);

  const all = [...tallies.values()].flat();
  const differences = [...section('Missing', all, -1), ...section('Unexpected', all, 1)];
  if (differences.length === 0) return;
  const message = [`The elements differ: expected ${wanted.length}, got ${got.length}.`, ...differences].join('\n');
  throw new AssertionError({ message, stackStartFn: assertSameElements });
}

function digestOf(element: unknown, coders: readonly ClassCoder[]): string | undefined {
  try {
    return keyDigest(element, coders);
  } catch {
    return undefined;
  }
}

function section(title: string, tallies: readonly Tally[], sign: number): string[] {
  const listed = tallies.filter(({ surplus }) => surplus * sign > 0);
  if (listed.length === 0) return [];
  const lines = listed.slice(0, MOST_SHOWN).map(({ element, surplus }) => {
    const shown = inspect(element, { depth: 8, breakLength: Infinity, compact: true });
    return surplus === sign ? `  ${shown}` : `  ${shown} (${surplus * sign} times)`;
  });
  if (listed.length > MOST_SHOWN) lines.push(`  and ${listed.length - MOST_SHOWN} more`);
  return [`${title}:`, ...lines];
}
