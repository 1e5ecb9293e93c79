import type { Coder } from '../coders/coder';
import { timingOf, windowingOf } from '../plan/timing';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { makeFold } from './combine';
import { BUILT_IN } from './combiners/built-in';
import { valueKeeper, type Fold, type FoldFactory, type FoldSetting } from './combiners/fold';
import { asValues, listOf, pairsOf, valuesOf, withoutKey } from './coders';
import { identity } from './elements';
import { DEAD_LETTERS_ONLY, StepBuilder } from './step-builder';
import { PASS_ON } from './time/window';

export function top(input: CollectionRef, count: unknown, order: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'top', options, DEAD_LETTERS_ONLY);
  const fold = makeFold(step, (check) => BUILT_IN.top(check, count, order), coderOf(input));
  return coded(spread(step, step.combine(input, 'all', fold)), coderOf(input));
}

export function latestByKey(input: CollectionRef, order: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'latestByKey', options, DEAD_LETTERS_ONLY);
  const coder = withoutKey(valuesOf(coderOf(input)));
  const fold = makeFold(step, (check) => BUILT_IN.top(check, 1, check.callback(order, 'the order')), coder);
  const lists = step.combine(input, 'key', fold);
  const latest = step.plumb(lists, { form: 'mapValues', callback: (list: unknown[]) => list[0] });
  return coded(latest, pairsOf(asValues(coder)));
}

export function take(input: CollectionRef, count: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'take', options, ['stopEarly']);
  const limit = step.check.integer(count, 'the count', 0);
  const stopsEarly = step.check.flag(step.options.stopEarly, 'stopEarly');
  const { plan } = input.builder;
  if (stopsEarly && (timingOf(plan).unbounded.has(input.id) || windowingOf(plan, input.id).shape.kind !== 'global')) {
    throw step.check.error('stopEarly needs a bounded collection with no windows, since take works in each window.');
  }
  const counted = stopsEarly ? coded(step.plumb(input, PASS_ON, { limit }), coderOf(input)) : input;
  return coded(spread(step, gather(step, counted, limit)), coderOf(input));
}

/** One array of the first `limit` elements, which is there even if the input is empty. */
export function gather(step: StepBuilder, input: CollectionRef, limit: number): CollectionRef {
  const factory: FoldFactory = (setting) => listFold(limit, setting) as Fold;
  const fold = makeFold(step, () => factory, coderOf(input));
  return step.combine(input, 'all', fold, true);
}

function listFold(limit: number, setting: FoldSetting): Fold<unknown[]> {
  const keep = valueKeeper(setting);
  const add = (list: unknown[], element: unknown): unknown[] => {
    if (list.length < limit) list.push(keep(element));
    return list;
  };
  return {
    layout: `take(${limit})`,
    first: (element) => add([], element),
    add,
    merge: (a, b) => b.reduce(add, a),
    extract: identity,
    empty: () => [],
    coder: listOf(asValues(setting.coder)) as Coder<unknown[]> | undefined,
  };
}

export function spread(step: StepBuilder, lists: CollectionRef): CollectionRef {
  return step.plumb(lists, { form: 'flatMap', callback: identity });
}
