import type { StepContext } from '../../plan/context';
import type { Fold } from './fold';

/** Leaves out null and undefined. The accumulator is null until there is another value, and then gives `ofNone`. */
export function skippingNulls(fold: Fold, ofNone: 0 | null): Fold {
  const { first, merge, extract, form } = fold;
  // With no pure `add`, merging is what leaves the accumulator alone for `combiners.all`.
  const add: Fold['add'] = fold.phases
    ? (a, value, context): unknown => merge(a, first(value, context), context)
    : fold.add;
  const start = (value: unknown, context: StepContext): unknown => (isMissing(value) ? null : first(value, context));
  return {
    form: form && { kind: 'skipNulls', member: form, ofNone },
    layout: `skipNulls(${fold.layout as string})`,
    pure: fold.pure || form !== undefined,
    dropsValues: fold.dropsValues,
    first: start,
    add: (a, value, context) => (a === null ? start(value, context) : isMissing(value) ? a : add(a, value, context)),
    merge: (a, b, context) => (a === null || b === null ? (a ?? b) : merge(a, b, context)),
    extract: (a, context) => (a === null ? ofNone : extract(a, context)),
    empty: () => ofNone,
  };
}

function isMissing(value: unknown): boolean {
  return value === null || value === undefined;
}
