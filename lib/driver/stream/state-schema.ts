import { createHash } from 'node:crypto';
import { postOrder } from '../../base/graph';
import type { AccumulatorLayout } from '../../plan/accumulator-layout';
import type { Plan, PlanNode } from '../../plan/nodes';
import { makerOf } from '../../plan/plan-index';

/** What a step's stored state means, beyond what its stable name says. Checkpoints hold it as JSON. */
export interface StateSchema {
  /** The kind of each combiner, by its place: `state.totals.count`. */
  readonly combiners: Readonly<Record<string, string>>;
  /** What the state refers to by position, in that order. */
  readonly inputs: readonly string[];
  readonly coders: readonly string[];
}

export function stateSchemaOf(plan: Plan, node: PlanNode): StateSchema {
  const slots = Object.entries(node.kind === 'keyedState' ? node.state.slots : {});
  const combiners =
    node.kind === 'combine'
      ? kindsIn(node.fn.get().layout, 'the combiner')
      : slots.flatMap(([name, slot]) =>
          slot.kind === 'combining' ? kindsIn(slot.fn.get().layout, `state.${name}`) : [],
        );
  const names = node.kind === 'groupByKey' ? node.inputNames : undefined;
  return {
    combiners: Object.fromEntries(combiners),
    inputs: names ?? (node.inputs.length > 1 ? node.inputs.map((input) => sourcesOf(plan, input)) : []),
    coders: plan.coders.get().map(({ type }) => type.name),
  };
}

/** Why state of one schema would be misread as the other. Members of `combiners.all` may move or go, unless `byPosition`. */
export function misfits(stored: StateSchema, now: StateSchema, byPosition: boolean): string[] {
  const combiners = Object.entries(now.combiners)
    .filter(([place, kind]) => stored.combiners[place] !== kind)
    .map(([place, kind]) => `${place} is ${kind}, and was ${stored.combiners[place] ?? 'not there'}`);
  const hasMoved = (before: readonly string[], after: readonly string[]): boolean =>
    before.some((name, at) => after[at] !== name && after.includes(name));
  const membersDiffer = Object.keys(stored.combiners).join() !== Object.keys(now.combiners).join();
  return [
    ...combiners,
    ...(byPosition && membersDiffer
      ? ['its state is from version 0.1, so its combiners must stay in their order']
      : []),
    ...(hasMoved(stored.inputs, now.inputs) ? ['its inputs are in another order'] : []),
    ...(hasMoved(stored.coders, now.coders) ? ["the pipeline's coders have moved; add new ones at the end"] : []),
  ];
}

function kindsIn(layout: AccumulatorLayout | undefined, place: string): [place: string, kind: string][] {
  if (typeof layout !== 'object') return layout === undefined ? [] : [[place, layout]];
  return layout.flatMap(([name, member]) => kindsIn(member, `${place}.${name}`));
}

/** Tells an input by the sources behind it. Their addresses may hold secrets, so this is a digest. */
function sourcesOf(plan: Plan, input: number): string {
  const addresses = postOrder([input], (collection) => makerOf(plan, collection)?.inputs ?? [])
    .map((collection) => makerOf(plan, collection))
    .flatMap((node) => (node?.kind === 'read' ? [node.source.get().address] : []));
  return createHash('sha256').update(addresses.sort().join('\n')).digest('hex').slice(0, 8);
}
