import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { postOrder } from '../../base/graph';
import { durationLiteral } from '../../base/quantity';
import type { AccumulatorLayout } from '../../plan/accumulator-layout';
import type { Plan, PlanNode } from '../../plan/nodes';
import { makerOf } from '../../plan/plan-index';
import { describeShape, type Windowing } from '../../plan/windowing';

type Kinds = Readonly<Record<string, string>>;

/** What a step's stored state means. Checkpoints hold it as JSON. */
export interface StateSchema {
  readonly node: PlanNode['kind'];
  /** What a combine goes by, the forms of the side inputs that are waited for, or that groups are sorted. */
  readonly variant?: string | readonly string[];
  readonly slots: Kinds;
  readonly timers: Kinds;
  /** For the combiner or each combining state, the kinds of its members by place: `state.totals.count`. */
  readonly combiners: Readonly<Record<string, Kinds>>;
  /** What the state refers to by position, in that order. */
  readonly inputs: readonly string[];
  readonly coders: readonly string[];
}

export function stateSchemaOf(plan: Plan, node: PlanNode): StateSchema {
  const state = node.kind === 'keyedState' ? node.state : undefined;
  const slots = Object.entries(state?.slots ?? {});
  const combiners =
    node.kind === 'combine'
      ? [['the combiner', node.fn] as const]
      : slots.flatMap(([name, slot]) => (slot.kind === 'combining' ? [[`state.${name}`, slot.fn] as const] : []));
  const names = node.kind === 'groupByKey' ? node.inputNames : undefined;
  return {
    node: node.kind,
    variant: variantOf(plan, node),
    slots: {
      ...Object.fromEntries(slots.map(([name, { kind, ttlMs }]) => [name, ttlMs ? `${kind} with a ttl` : kind])),
      ...(state?.isTimeSorted && { '(timeSorted)': 'the elements that wait' }),
    },
    timers: state?.timers ?? {},
    combiners: Object.fromEntries(
      combiners.map(([place, fn]) => [place, Object.fromEntries(kindsIn(fn.get().layout, place))]),
    ),
    inputs: names ?? (node.inputs.length > 1 ? node.inputs.map((input) => sourcesOf(plan, input)) : []),
    coders: plan.coders.get().map(({ type }) => type.name),
  };
}

/**
 * Why state of one schema would be lost or misread as the other. State and timers may be added. Members of
 * `combiners.all` may move or go, unless there is a reason `whyInOrder`.
 */
export function misfits(stored: StateSchema, now: StateSchema, whyInOrder: string | undefined): string[] {
  if (stored.node === 'groupByKey' && now.node === 'groupByKey' && stored.variant !== now.variant)
    return [`it ${now.variant ? 'now sorts' : 'no longer sorts'} its groups, which stores their values otherwise`];
  if (stored.node !== now.node || !isDeepStrictEqual(stored.variant, now.variant))
    return ['it is another kind of step'];
  const lost = (prefix: string, before: Kinds, after: Kinds): string[] =>
    Object.entries(before)
      .filter(([name, kind]) => after[name] !== kind)
      .map(([name, kind]) => `${prefix}.${name} is ${after[name] ?? 'gone'}, and was ${kind}`);
  const combiners = Object.entries(stored.combiners).flatMap(([owner, before]) => {
    const after = now.combiners[owner] ?? before;
    const changed = Object.entries(after)
      .filter(([place, kind]) => before[place] !== kind)
      .map(([place, kind]) => `${place} is ${kind}, and was ${before[place] ?? 'not there'}`);
    const isReordered = whyInOrder && Object.keys(before).join() !== Object.keys(after).join();
    return isReordered ? [...changed, `${whyInOrder}, so its combiners must stay in their order`] : changed;
  });
  const hasMoved = (before: readonly string[], after: readonly string[]): boolean =>
    before.some((name, at) => after[at] !== name && after.includes(name));
  return [
    ...lost('state', stored.slots, now.slots),
    ...lost('timers', stored.timers, now.timers),
    ...combiners,
    ...(hasMoved(stored.inputs, now.inputs) ? ['its inputs are in another order'] : []),
    ...(hasMoved(stored.coders, now.coders) ? ["the pipeline's coders have moved; add new ones at the end"] : []),
  ];
}

/** Why open windows cannot go on under other settings. They may stay open for longer. */
export function windowMisfits(stored: readonly Windowing[], now: readonly Windowing[]): string[] {
  if (stored.length !== now.length) return [`it has ${now.length} inputs, and had ${stored.length}`];
  const reasons = stored.flatMap(({ shape, latenessMs, ...options }, port) => {
    const { shape: shapeNow, latenessMs: latenessNow, ...optionsNow } = now[port];
    if (!isDeepStrictEqual(shape, shapeNow))
      return `it is in ${describeShape(shapeNow)}, and was in ${describeShape(shape)}`;
    if (!isDeepStrictEqual(options, optionsNow)) return 'its trigger, panes or timestamps have changed';
    if (latenessNow >= latenessMs) return [];
    return `allowedLateness may only grow, and is ${durationLiteral(latenessNow)} where it was ${durationLiteral(latenessMs)}`;
  });
  return [...new Set(reasons)];
}

function variantOf(plan: Plan, node: PlanNode): StateSchema['variant'] {
  if (node.kind === 'combine') return node.by;
  if (node.kind === 'awaitSides') return node.awaits.map((view) => plan.views[view].form);
  return node.kind === 'groupByKey' && node.hasSortKeys ? 'sorted' : undefined;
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
