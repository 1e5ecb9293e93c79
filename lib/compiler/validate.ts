import { isDeepStrictEqual } from 'node:util';
import { PipelineError } from '../base/errors';
import type { LifecycleHooks } from '../plan/element-fn';
import type { CollectionId, Plan, PlanNode } from '../plan/nodes';
import { readersOf, sideReadersOf } from '../plan/plan-index';
import { redact } from '../plan/redact';
import { stepTitle } from '../plan/step-name';
import { timingOf } from '../plan/timing';
import { allOutputs } from './stage';
import { validateTime } from './validate-time';

/** Refuses a plan that cannot run, or that would lose data, before any is read. */
export function validate(plan: Plan): void {
  if (plan.nodes.length === 0) {
    throw new PipelineError(`The pipeline "${plan.name}" has no steps.\nStart one with p.read(...) or p.create(...).`);
  }
  refuseSharedTargets(plan);
  refuseSharedDoFns(plan);
  if (timingOf(plan).stamped.size > 0) validateTime(plan);
  const fedQueues = new Set(plan.nodes.map(({ deadLetters }) => deadLetters));
  plan.collections.forEach(({ deadLetters }, queue) => {
    if (!deadLetters) return;
    const title = stepTitle(plan, deadLetters.step);
    const downstream = downstreamOf(plan, queue);
    if (fedQueues.has(queue) && !downstream.some(mayHaveEffect)) {
      throw new PipelineError(
        `Nothing reads the dead letters of ${title}, so failed elements would be lost.\n` +
          'Write them to a sink, or return them or their count from `build`.',
      );
    }
    const looping = downstream.find((node) => node.deadLetters === queue);
    if (looping) {
      throw new PipelineError(
        `Step ${stepTitle(plan, looping.step)} depends on the dead letters of ${title}, and also sends its own there.\n` +
          'Give it a second collection from p.deadLetters().',
      );
    }
  });
}

function refuseSharedTargets(plan: Plan): void {
  const writers = new Map<string, PlanNode>();
  for (const node of plan.nodes) {
    if (node.kind !== 'write') continue;
    const { target, address } = node.sink.get();
    const earlier = writers.get(target);
    if (earlier) {
      throw new PipelineError(
        `Steps ${stepTitle(plan, earlier.step)} and ${stepTitle(plan, node.step)} both write ${redact(address, plan)}, ` +
          'so one would replace the other.\nJoin the collections with union, or give each its own path.',
      );
    }
    writers.set(target, node);
  }
}

/** A DoFn is not copied for each step, so two steps would mix their bundles or get each other's side inputs. */
function refuseSharedDoFns(plan: Plan): void {
  const users = new Map<LifecycleHooks, PlanNode>();
  for (const node of plan.nodes) {
    const fn = node.kind === 'parDo' ? node.fn.get() : undefined;
    if (fn?.form !== 'doFn') continue;
    const { hooks } = fn;
    const earlier = users.get(hooks);
    users.set(hooks, node);
    if (!earlier) continue;
    if (hooks.startBundle || hooks.finishBundle || (hooks.setup && !isDeepStrictEqual(earlier.sides, node.sides))) {
      throw new PipelineError(
        `Steps ${stepTitle(plan, earlier.step)} and ${stepTitle(plan, node.step)} use the same DoFn object, ` +
          'so they would share what it holds.\nGive each step its own instance.',
      );
    }
  }
}

function mayHaveEffect({ kind }: PlanNode): boolean {
  return kind === 'write' || kind === 'collect' || kind === 'parDo';
}

function downstreamOf(plan: Plan, collection: CollectionId): PlanNode[] {
  const allReadersOf = (input: CollectionId): PlanNode[] => [...readersOf(plan, input), ...sideReadersOf(plan, input)];
  const reached = new Set<PlanNode>();
  const collections = new Set([collection]);
  for (const input of collections) {
    for (const node of allReadersOf(input)) {
      reached.add(node);
      for (const output of allOutputs(node)) collections.add(output);
    }
  }
  return [...reached];
}
