import type { CombineFn } from '../plan/combine-fn';
import type { CallbackFn, ElementFn, OperatorHost, TaskOperator } from '../plan/element-fn';
import type { CollectionId, CombineNode, ParDoNode, Sides, StepId, ViewId } from '../plan/nodes';
import { Opaque } from '../plan/opaque';
import type { NodeDraft, PlanBuilder } from '../plan/plan-builder';
import { timingOf } from '../plan/timing';
import { Arguments, type Options } from './arguments';
import { coded, coderOf, findCollection, findView, type CollectionRef } from './collection-ref';

export const STEP_OPTIONS = ['sides', 'deadLetters'] as const;
export const DEAD_LETTERS_ONLY = ['deadLetters'] as const;

const OTHER_PIPELINE = 'belongs to another pipeline, or to another run of this one. Make it inside this `build`.';

type Traits = Pick<ParDoNode, 'holds' | 'limit' | 'dropsGroups' | 'sides' | 'timestamps' | 'hasState' | 'retractions'>;

/** Adds the nodes of one call in the user's chain. */
export class StepBuilder {
  readonly builder: PlanBuilder;
  readonly id: StepId;
  readonly check: Arguments;
  readonly options: Options;
  readonly sides: Sides | undefined;
  readonly deadLetters: CollectionId | undefined;
  #hasAwaited = false;

  constructor(builder: PlanBuilder, name: string, options?: unknown, known: readonly string[] = STEP_OPTIONS) {
    this.builder = builder;
    this.id = builder.addStep(name);
    this.check = new Arguments(name);
    this.options = this.check.options(options, known);
    this.sides = this.#readSides(this.options.sides);
    this.deadLetters = readDeadLetters(builder, this.check, this.options.deadLetters);
  }

  /** Checks that an argument is a collection of this pipeline. */
  collection(value: unknown, what = 'the argument'): CollectionRef {
    const collection = findCollection(value);
    if (!collection) throw this.check.mismatch(what, 'a collection', value);
    if (collection.builder !== this.builder) throw this.check.error(`${what} ${OTHER_PIPELINE}`);
    return collection;
  }

  /** The node that runs the user's code, with the step's side inputs and dead letters. */
  parDo(input: CollectionRef, fn: ElementFn, traits: Traits = {}, outputCount = 1): CollectionRef[] {
    const { id: step, sides, deadLetters } = this;
    const node = { step, inputs: [input.id], fn: new Opaque(fn), sides, deadLetters, ...traits };
    return this.add({ kind: 'parDo', ...node }, outputCount);
  }

  /** A node that only rearranges elements for the transform's next node. */
  plumb(input: CollectionRef, fn: ElementFn, traits: Traits = {}): CollectionRef {
    return this.add({ kind: 'parDo', step: this.id, inputs: [input.id], fn: new Opaque(fn), ...traits }, 1, true)[0];
  }

  reshape(input: CollectionRef, callback: CallbackFn['callback'], traits?: Traits): CollectionRef {
    return this.plumb(input, { form: 'map', callback }, traits);
  }

  combine<Value, Accumulator>(
    input: CollectionRef,
    by: CombineNode['by'],
    fn: CombineFn<Value, Accumulator>,
    plumbing = false,
  ): CollectionRef {
    const { id: step, sides, deadLetters } = this;
    const node = { step, inputs: [input.id], by, fn: new Opaque(fn as CombineFn), sides, deadLetters };
    return this.add({ kind: 'combine', ...node }, 1, plumbing)[0];
  }

  flatten(inputs: readonly CollectionRef[]): CollectionRef {
    return this.add({ kind: 'flatten', step: this.id, inputs: inputs.map((input) => input.id) })[0];
  }

  add(node: NodeDraft, outputCount = 1, plumbing = false): CollectionRef[] {
    const { builder, id: step } = this;
    return builder.addNode(this.#awaitingSides(node), outputCount, plumbing).map((id) => ({ builder, id, step }));
  }

  /** Has the node's input wait for its unbounded side inputs. A step's later nodes share the wait of its first. */
  #awaitingSides(node: NodeDraft): NodeDraft {
    if (node.kind !== 'parDo' || !node.sides || node.hasState) return node;
    const { builder, id: step } = this;
    const { plan } = builder;
    const sides = Object.entries(node.sides);
    const awaited = sides.filter(([, view]) => timingOf(plan).unbounded.has(plan.views[view].input));
    if (awaited.length === 0) return node;
    const input = { builder, id: node.inputs[0], step };
    const views = [...new Set(awaited.map(([, view]) => view))];
    const ready = this.#hasAwaited ? input : awaitSides(this, input, views);
    this.#hasAwaited = true;
    const bounded = Object.fromEntries(sides.filter((side) => !awaited.includes(side)));
    return { ...node, inputs: [ready.id], sides: bounded, awaitedSides: Object.fromEntries(awaited) };
  }

  #readSides(sides: unknown): Sides | undefined {
    if (sides === undefined) return undefined;
    const declared = this.check.record(sides, 'sides', 'an object of side inputs, as in { sides: { rates } }');
    const ids = Object.entries(declared).map(([name, value]) => {
      const view = findView(value);
      if (!view) throw this.check.mismatch(`sides.${name}`, 'a side input, from asMap(), asList() or the like', value);
      if (view.builder !== this.builder) throw this.check.error(`sides.${name} ${OTHER_PIPELINE}`);
      return [name, view.id];
    });
    return Object.fromEntries(ids) as Sides;
  }
}

export function readDeadLetters(builder: PlanBuilder, check: Arguments, value: unknown): CollectionId | undefined {
  if (value === undefined) return undefined;
  const queue = findCollection(value);
  if (queue && queue.builder !== builder) throw check.error(`deadLetters ${OTHER_PIPELINE}`);
  if (queue && builder.plan.collections[queue.id].deadLetters) return queue.id;
  throw check.mismatch('deadLetters', 'what p.deadLetters() returned', value);
}

export function applyComposite(builder: PlanBuilder, input: unknown, composite: unknown, options: unknown): unknown {
  const check = new Arguments('apply');
  const expand = check.syncCallback(composite, 'the composite');
  const given = check.options(options, ['name', 'deadLetters']);
  const name = check.name(given.name ?? (expand.name || 'apply'), 'name');
  const deadLetters = readDeadLetters(builder, check, given.deadLetters);
  return builder.inScope({ name, deadLetters }, () => expand(input));
}

/** How many tasks can share the step's work. Each keeps a copy of the side inputs. */
const SHARES = Array.from({ length: 16 }, (_, share) => share);

/**
 *     input ─► [one share, element] ──┬─► shuffle ─► elements, each once its side inputs are ready
 *     sides ─► [each share, element] ─┘
 */
function awaitSides(step: StepBuilder, input: CollectionRef, views: readonly ViewId[]): CollectionRef {
  const { builder } = input;
  const sides = views.map((view) => ({ ...input, id: builder.plan.views[view].input }));
  const toEachShare = (element: unknown): unknown[] => SHARES.map((share) => [share, element]);
  const inputs = [
    step.plumb(input, { form: 'operator', open: openDealer }),
    ...sides.map((side) => step.plumb(side, { form: 'flatMap', callback: toEachShare })),
  ].map(({ id }) => id);
  const valueCoders = [input, ...sides].map(coderOf).map((coder) => coder && new Opaque(coder));
  const node = { kind: 'awaitSides', step: step.id, inputs, valueCoders, awaits: views } as const;
  return coded(step.add(node, 1, true)[0], coderOf(input));
}

/** In runs, so that a few elements wake few shares. */
function openDealer({ emit: [emit], task }: OperatorHost): TaskOperator {
  let dealt = task.index << 6;
  return { push: (element) => emit([(dealt++ >>> 6) % SHARES.length, element]) };
}
