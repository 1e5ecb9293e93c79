import { UsageError } from '../base/errors';

/** What the optimiser may do. None changes a job's results or errors, the rounding of float sums aside. */
export const REWRITES = ['precombine', 'specialize', 'filter-first', 'prune-fields', 'skip-unmatched'] as const;

export type Rewrite = (typeof REWRITES)[number];

export function chooseRewrites(optimize: boolean | readonly string[] = true): Rewrite[] {
  if (typeof optimize === 'boolean') return optimize ? [...REWRITES] : [];
  const known: readonly string[] = REWRITES;
  if (!Array.isArray(optimize) || optimize.some((name) => !known.includes(name))) {
    throw new UsageError(`The setting optimize takes true, false or a list of these: ${REWRITES.join(', ')}.`);
  }
  return REWRITES.filter((name) => optimize.includes(name));
}
