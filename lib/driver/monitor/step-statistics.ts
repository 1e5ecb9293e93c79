import { MultiMap } from '../../base/graph';
import { type Flow, flowsOf } from '../../compiler/graph';
import type { CompiledPlan } from '../../compiler/stage';
import type { CollectionId, NodeId, Plan, PlanNode, StepId } from '../../plan/nodes';
import { nodesOf } from '../../plan/plan-index';
import { stepName } from '../../plan/step-name';
import type { JobStatistics, StageStatistics, StepStatistics } from './job-statistics';
import { KeyTotals, type StageTotals } from './stage-totals';
import { addTo } from '../job/totals';

/** Which collections count for which step. It is worked out once, so that an update takes one pass over the steps. */
export interface StepLayout {
  readonly plan: Plan;
  readonly flows: readonly Flow[];
  readonly steps: readonly { readonly name: string; readonly edgesIn: number[]; readonly outputs: CollectionId[] }[];
}

export function stepLayout(compiled: CompiledPlan): StepLayout {
  const { plan } = compiled;
  const flows = flowsOf(compiled);
  const entering = MultiMap.of(flows.keys(), (at) => (flows[at].kind === 'side-input' ? [] : [flows[at].to]));
  const leaving = MultiMap.of(flows, ({ kind, from }) => (kind === 'dead-letters' ? [] : [from]));
  const views = MultiMap.of(plan.views, ({ step }) => [step]);
  const steps = plan.steps.map((_, step) => {
    const nodes = nodesOf(plan, step);
    const taken = new Set([...nodes.flatMap(({ inputs }) => inputs), ...views.get(step).map(({ input }) => input)]);
    // A step gives what other steps take from it, and what it makes that none of its own nodes takes.
    const left = nodes.flatMap(({ outputs }) => outputs).filter((output) => !taken.has(output));
    const outputs = new Set([...leaving.get(step).map(({ collection }) => collection), ...left]);
    return { name: stepName(plan, step), edgesIn: [...entering.get(step)], outputs: [...outputs] };
  });
  return { plan, flows, steps };
}

/** Divides a stage's time among its steps as the samples fell. */
export function stepTimesOf({ samples, busyMs }: StageTotals): StageStatistics['stepTimes'] {
  const all = sum(samples.values());
  return all === 0 ? [] : [...samples].map(([step, count]) => ({ step, milliseconds: (busyMs * count) / all }));
}

/** Turns what stages counted for each collection into what went into and came out of each of the user's steps. */
export function stepStatistics(
  { plan, flows, steps: layouts }: StepLayout,
  stages: readonly StageTotals[],
  showData: boolean,
): Pick<JobStatistics, 'records' | 'steps' | 'edgeRecords' | 'edgeCollections'> {
  const records = new Map<CollectionId, number>();
  const failed = new Map<NodeId, number>();
  const times = new Map<StepId, number>();
  const samples = new MultiMap<StepId, KeyTotals>();
  for (const stage of stages) {
    for (const [step, keys] of stage.keys) samples.add(step, keys);
    addTo(records, stage.records);
    addTo(failed, stage.failed);
    for (const { step, milliseconds } of stepTimesOf(stage)) addTo(times, [[step, milliseconds]]);
  }
  const countOf = (collection: CollectionId): number => records.get(collection) ?? 0;
  // Elements skip the inner unions of a chain, so no stage counts those.
  for (const { kind, inputs, outputs } of plan.nodes) {
    if (kind === 'flatten') records.set(outputs[0], sum(inputs.map(countOf)));
  }
  const failedIn = (step: StepId, queue?: CollectionId): number => {
    const nodes = nodesOf(plan, step).filter((node) => (queue ?? node.deadLetters) === node.deadLetters);
    return sum(nodes.map(({ id }) => failed.get(id) ?? 0));
  };
  const edgeRecords = flows.map(({ kind, from, collection }) =>
    kind === 'dead-letters' ? failedIn(from, collection) : countOf(collection),
  );
  const steps = layouts.map(({ name, edgesIn, outputs }, step): StepStatistics => {
    const keys = new KeyTotals();
    for (const { summary } of samples.get(step)) keys.add(summary);
    return {
      name,
      recordsIn: sum(edgesIn.map((edge) => edgeRecords[edge])),
      recordsOut: sum(outputs.map(countOf)),
      deadLetters: failed.size > 0 ? failedIn(step) : 0,
      milliseconds: times.get(step),
      hotKeys: keys.hotKeys(showData),
    };
  });
  const total = (kind: PlanNode['kind'], count: (node: PlanNode) => number): number =>
    sum(plan.nodes.map((node) => (node.kind === kind && count(node)) || 0));
  const ends = {
    read: total('read', ({ id, outputs }) => countOf(outputs[0]) + (failed.get(id) ?? 0)),
    written: total('write', ({ id, inputs }) => countOf(inputs[0]) - (failed.get(id) ?? 0)),
    returned: total('collect', ({ inputs }) => countOf(inputs[0])),
  };
  return { records: ends, steps, edgeRecords, edgeCollections: flows.map(({ collection }) => collection) };
}

export function sum(amounts: Iterable<number>): number {
  let total = 0;
  for (const amount of amounts) total += amount;
  return total;
}
