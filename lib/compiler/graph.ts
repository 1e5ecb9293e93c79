import { MultiMap } from '../base/graph';
import { startsStage, type CollectionId, type Plan, type PlanNode, type StepId } from '../plan/nodes';
import { nodesOf } from '../plan/plan-index';
import { redact } from '../plan/redact';
import { stepName } from '../plan/step-name';
import { stageName, stepNotes } from './explain';
import { viewsOf } from './fuse';
import { allOutputs, type CompiledPlan } from './stage';

/** A compiled pipeline as plain JSON. A step's or a stage's id is its index. */
export interface JobGraph {
  readonly version: 1;
  readonly name: string;
  readonly steps: readonly GraphStep[];
  readonly edges: readonly GraphEdge[];
  readonly stages: readonly GraphStage[];
  readonly rewrites: readonly string[];
}

export interface GraphStep {
  readonly id: number;
  readonly name: string;
  /** The composites that it is inside, outermost first. */
  readonly scope: readonly string[];
  /** As `movies.ts:21`. */
  readonly location: string | undefined;
  readonly role: 'source' | 'transform' | 'shuffle' | 'sink' | 'output' | 'side-input' | 'dead-letters';
  /** A step with a shuffle has a part in the stages on both sides of it. */
  readonly stages: readonly number[];
  readonly notes: readonly string[];
}

export interface GraphEdge {
  readonly from: number;
  readonly to: number;
  /** `fused` elements stay in one loop. The others but dead letters go through files. */
  readonly kind: 'fused' | 'shuffle' | 'stored' | 'side-input' | 'dead-letters';
}

export interface GraphStage {
  readonly id: number;
  readonly name: string;
  readonly needs: readonly number[];
  readonly steps: readonly number[];
}

/** An edge, with the collection that it carries. A failing step's edge carries only its own part of that. */
export interface Flow extends GraphEdge {
  readonly collection: CollectionId;
}

export function graphOf(compiled: CompiledPlan): JobGraph {
  const { plan, rewrites } = compiled;
  const stages = compiled.stages.map((stage): GraphStage => {
    const steps = new Set([stage.root.node.step, ...stage.members.map(({ step }) => step)]);
    return { id: stage.id, name: stageName(plan, stage), needs: stage.needs, steps: [...steps] };
  });
  const stagesOfSteps = MultiMap.of(stages, (stage) => stage.steps);
  const viewSteps = new Set(plan.views.map(({ step }) => step));
  const queueSteps = new Set(plan.collections.map(({ deadLetters }) => deadLetters?.step));
  let notes: string[][] | undefined;
  const steps = plan.steps.map(({ scope, site }, id): GraphStep => {
    const hidden = scope.map((name) => redact(name, plan));
    const prefix = hidden.map((name) => `${name}/`).join('');
    const name = stepName(plan, id);
    return {
      id,
      name: name.startsWith(prefix) ? name.slice(prefix.length) : name,
      scope: hidden,
      location: site.location,
      role: roleOf(nodesOf(plan, id), viewSteps.has(id), queueSteps.has(id)),
      stages: stagesOfSteps.get(id).map((stage) => stage.id),
      // They take the optimiser's analysis of every callback.
      get notes(): string[] {
        return (notes ??= stepNotes(compiled))[id].map((note) => redact(note, plan));
      },
    };
  });
  const edges = flowsOf(compiled).map(({ from, to, kind }) => ({ from, to, kind }));
  return { version: 1, name: redact(plan.name, plan), steps, edges, stages, rewrites };
}

/** What passes from one step to another. What passes between the nodes of one step is left out. */
export function flowsOf({ plan, stages }: CompiledPlan): Flow[] {
  const makers = new Map<CollectionId, StepId>();
  for (const node of plan.nodes) node.outputs.forEach((output) => makers.set(output, node.step));
  plan.collections.forEach(({ deadLetters }, id) => deadLetters && makers.set(id, deadLetters.step));
  const stored = new Set(stages.flatMap(({ root }) => (root.kind === 'stored' ? [root.node] : [])));
  const flows = new Map<string, Flow>();
  const add = (from: StepId | undefined, to: StepId, kind: Flow['kind'], collection: CollectionId, use = 0): void => {
    if (from === undefined || from === to) return;
    flows.set(`${from} ${to} ${kind} ${collection} ${use}`, { from, to, kind, collection });
  };
  for (const node of plan.nodes) {
    const kind = stored.has(node) ? 'stored' : leadsToShuffle(plan, node) ? 'shuffle' : 'fused';
    const uses = new Map<CollectionId, number>();
    for (const input of node.inputs) {
      const earlierUses = uses.get(input) ?? 0;
      uses.set(input, earlierUses + 1);
      add(makers.get(input), node.step, kind, input, earlierUses);
    }
    for (const { step, input } of viewsOf(node).map((view) => plan.views[view])) {
      add(makers.get(input), step, step === node.step ? 'side-input' : 'stored', input);
      add(step, node.step, 'side-input', input);
    }
    const queue = node.deadLetters;
    if (queue !== undefined) add(node.step, makers.get(queue)!, 'dead-letters', queue);
  }
  return [...flows.values()];
}

/** Whether the node's input goes into a shuffle before it leaves the node's step. */
function leadsToShuffle(plan: Plan, node: PlanNode): boolean {
  if (startsStage(node)) return true;
  const outputs = allOutputs(node);
  const inside = nodesOf(plan, node.step).filter((next) => next.id > node.id);
  return inside.some((next) => next.inputs.some((input) => outputs.includes(input)) && leadsToShuffle(plan, next));
}

function roleOf(nodes: readonly PlanNode[], isView: boolean, isQueue: boolean): GraphStep['role'] {
  if (nodes.some(({ kind }) => kind === 'read') && nodes.every(({ kind }) => kind !== 'write')) return 'source';
  if (nodes.some(({ kind }) => kind === 'write')) return 'sink';
  if (nodes.some(({ kind }) => kind === 'collect')) return 'output';
  if (nodes.some(startsStage)) return 'shuffle';
  if (nodes.length > 0) return 'transform';
  if (isView) return 'side-input';
  return isQueue ? 'dead-letters' : 'transform';
}
