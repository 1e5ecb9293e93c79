import type { Flow } from '../../compiler/graph';
import type { CollectionId, NodeId, Plan, PlanNode, StepId } from '../../plan/nodes';
import type { JobStatistics, StageStatistics, StepStatistics } from './job-statistics';
import { KeyTotals } from './key-totals';
import { addTo, type StageTotals } from './stage-totals';

export interface StepLayout {
  readonly plan: Plan;
  readonly names: readonly string[];
  readonly flows: readonly Flow[];
}

/** Divides a stage's time among its steps as the samples fell. */
export function stepTimesOf({ samples, busyMs }: StageTotals): StageStatistics['stepTimes'] {
  const all = sum(samples.values());
  return all === 0 ? [] : [...samples].map(([step, count]) => ({ step, milliseconds: (busyMs * count) / all }));
}

/** Turns what stages counted for each collection into what went into and came out of each of the user's steps. */
export function stepStatistics(
  { plan, names, flows }: StepLayout,
  stages: readonly StageTotals[],
  showData: boolean,
): Pick<JobStatistics, 'records' | 'steps' | 'edgeRecords'> {
  const records = new Map<CollectionId, number>();
  const failed = new Map<NodeId, number>();
  const times = new Map<StepId, number>();
  for (const stage of stages) {
    addTo(records, stage.records);
    addTo(failed, stage.failed);
    for (const { step, milliseconds } of stepTimesOf(stage)) addTo(times, [[step, milliseconds]]);
  }
  const failedIn = (step: StepId, queue?: CollectionId): number => {
    const nodes = plan.nodes.filter((node) => node.step === step && (queue ?? node.deadLetters) === node.deadLetters);
    return sum(nodes.map(({ id }) => failed.get(id) ?? 0));
  };
  const edgeRecords = flows.map(({ kind, from, collection }) =>
    kind === 'dead-letters' ? failedIn(from, collection) : (records.get(collection) ?? 0),
  );
  const steps = names.map((name, step): StepStatistics => {
    const keys = new KeyTotals();
    for (const stage of stages) if (stage.keys.has(step)) keys.add(stage.keys.get(step)!.summary);
    return {
      name,
      recordsIn: sum(flows.map(({ to, kind }, at) => (to === step && kind !== 'side-input' ? edgeRecords[at] : 0))),
      recordsOut: sum(outputsOf(plan, flows, step).map((collection) => records.get(collection) ?? 0)),
      deadLetters: failed.size > 0 ? failedIn(step) : 0,
      milliseconds: times.get(step),
      hotKeys: keys.hotKeys(showData),
    };
  });
  const countOf = (kind: PlanNode['kind'], count: (node: PlanNode) => number | undefined): number =>
    sum(plan.nodes.map((node) => (node.kind === kind && count(node)) || 0));
  const ends = {
    read: countOf('read', ({ outputs }) => records.get(outputs[0])),
    written: countOf('write', ({ id, inputs }) => (records.get(inputs[0]) ?? 0) - (failed.get(id) ?? 0)),
    returned: countOf('collect', ({ inputs }) => records.get(inputs[0])),
  };
  return { records: ends, steps, edgeRecords };
}

/** What other steps take from this one, and what it makes that none of its own nodes takes. */
function outputsOf(plan: Plan, flows: readonly Flow[], step: StepId): CollectionId[] {
  const nodes = plan.nodes.filter((node) => node.step === step);
  const views = plan.views.filter((view) => view.step === step);
  const taken = new Set([...nodes.flatMap(({ inputs }) => inputs), ...views.map(({ input }) => input)]);
  const passed = flows.filter(({ from, kind }) => from === step && kind !== 'dead-letters');
  const left = nodes.flatMap(({ outputs }) => outputs).filter((output) => !taken.has(output));
  return [...new Set([...passed.map(({ collection }) => collection), ...left])];
}

export function sum(amounts: Iterable<number>): number {
  let total = 0;
  for (const amount of amounts) total += amount;
  return total;
}
