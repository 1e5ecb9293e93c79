import type { CombineFn } from '../../plan/combine-fn';
import type { Compare } from './ordering';

/** Every `stride`-th key of the input. */
interface Survey {
  keys: unknown[];
  stride: number;
  skipped: number;
}

const MOST_KEYS = 4096;

/** Finds `ranges - 1` keys that cut the input into about equal ranges. Poor ones cost balance, never order. */
export function boundariesFn(ranges: number, compare: Compare): CombineFn<[key: unknown, ...unknown[]], Survey> {
  return {
    valueReaders: [{ callback: (entry: unknown[]) => entry[0], parameter: 0 }],
    first: (entry) => ({ keys: [entry[0]], stride: 1, skipped: 0 }),
    add: (survey, entry): Survey => {
      if (++survey.skipped < survey.stride) return survey;
      survey.skipped = 0;
      if (survey.keys.push(entry[0]) > MOST_KEYS) thin(survey);
      return survey;
    },
    merge: (a, b): Survey => {
      while (a.stride !== b.stride) thin(a.stride < b.stride ? a : b);
      a.keys = a.keys.concat(b.keys);
      if (a.keys.length > MOST_KEYS) thin(a);
      return a;
    },
    extract: ({ keys }): unknown[] => {
      // Boxed, since sort() puts undefined last without asking the comparator.
      const sorted = keys.map((key) => [key]).sort((a, b) => compare(a[0], b[0]));
      return Array.from({ length: ranges - 1 }, (_, i) => sorted[Math.floor(((i + 1) * keys.length) / ranges)][0]);
    },
    empty: () => [],
  };
}

/** How many boundaries are below the key, so that equal keys share a range. */
export function rangeOf(key: unknown, boundaries: readonly unknown[], compare: Compare): number {
  let low = 0;
  let high = boundaries.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compare(boundaries[middle], key) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

function thin(survey: Survey): void {
  survey.keys = survey.keys.filter((_, i) => i % 2 === 0);
  survey.stride *= 2;
}
