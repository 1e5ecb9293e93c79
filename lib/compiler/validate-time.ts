import { isDeepStrictEqual } from 'node:util';
import { PipelineError } from '../base/errors';
import { isGrouping, type Plan, type PlanNode, type ViewId } from '../plan/nodes';
import { stepTitle } from '../plan/step-name';
import { hasRetractions, isUnbounded, timingOf, windowingOf } from '../plan/timing';
import { describeShape, firesOnce, isMerging, merges, type Windowing, type WindowShape } from '../plan/windowing';

const SHOW_CHANGES = 'To handle retractions yourself, call changelog() before this step.';
const GIVE_A_TRIGGER = "window(globalWindow(), { trigger: afterProcessingTime('10s') })";

/** Refuses what has no meaning in event time, or would wait for ever on a collection that never ends. */
export function validateTime(plan: Plan): void {
  for (const node of plan.nodes) {
    const problem = problemsOf(plan, node).next().value;
    if (problem) throw new PipelineError(`Step ${stepTitle(plan, node.step)} ${problem}`);
  }
}

function* problemsOf(plan: Plan, node: PlanNode): Generator<string, void> {
  if (node.kind === 'read') return;
  const { unbounded, stamped } = timingOf(plan);
  const windowing = windowingOf(plan, node.inputs[0]);
  const groups = isGrouping(node);
  if (node.kind === 'parDo' && node.window && node.window.shape.kind !== 'global' && !stamped.has(node.inputs[0])) {
    yield (
      'needs timestamps, and its input has none.\n' +
      'Call withTimestamps before it, and again after any grouping that has no windows.'
    );
  }
  if (groups || node.kind === 'flatten') yield* mismatches(plan, node);
  yield* retractionProblems(plan, node);
  if (groups && isUnbounded(plan, node) && windowing.shape.kind === 'global' && !windowing.firing.early) {
    yield (
      'groups an unbounded collection in the global window, which never ends, so it would never give a result.\n' +
      `Call window(fixedWindows('1m')) before it, or for running results ${GIVE_A_TRIGGER}.`
    );
  }
  if (node.kind === 'keyedState' && merges(windowing)) {
    yield (
      `keeps state in ${nounFor(windowing.shape)}, and the state of two ${nounFor(windowing.shape)} cannot be merged.\n` +
      'Use window(globalWindow()) before it, and a timer to end each session.'
    );
  }
  for (const view of Object.values(node.sides ?? {})) {
    if (unbounded.has(plan.views[view].input)) {
      yield 'cannot wait for its unbounded side input.\nRead the side input in a map before this step.';
    }
    yield* sideProblems(plan, node, view);
  }
  for (const view of node.kind === 'awaitSides' ? node.awaits : []) {
    yield* sideProblems(plan, node, view);
    const { form, input, awaited } = plan.views[view];
    const side = windowingOf(plan, input);
    if (awaited && side.shape.kind === 'global') {
      yield 'waits for unbounded input in the global window, which never ends.\nCall window on both collections.';
    }
    if (side.shape.kind === 'global' && !side.firing.early) {
      yield (
        'has an unbounded side input in the global window, which would never be ready.\n' +
        `Give the side input windows, or for its latest value ${GIVE_A_TRIGGER}.`
      );
    }
    if (side.accumulating && !firesOnce(side) && ['list', 'iterable', 'multiMap'].includes(form)) {
      yield (
        'has a side input whose panes accumulate, so it would hold each element once for every pane.\n' +
        "Use asSingleton or asMap, which keep the latest, or give the side input panes: 'discarding'."
      );
    }
  }
}

function* mismatches(plan: Plan, { inputs }: PlanNode): Generator<string, void> {
  const [first, ...others] = inputs.map((input) => windowingOf(plan, input));
  for (const other of others) {
    if (!isDeepStrictEqual(comparable(first.shape), comparable(other.shape))) {
      yield (
        `has one input in ${describeShape(first.shape)} and another in ${describeShape(other.shape)}.\n` +
        'Call window on each with the same windows, or read the one with no windows as a side input.'
      );
    }
    if (!isDeepStrictEqual(panesOf(first), panesOf(other))) {
      yield 'has inputs whose triggers or panes differ.\nCall window on each with the same options.';
    }
    if (first.timestamps !== other.timestamps) {
      yield 'has inputs whose option timestamps differs.\nCall window on each with the same options.';
    }
  }
}

/** Sessions merge in the same way whatever their gap, and a user's windows go by their name. */
function comparable(shape: WindowShape): object {
  return { ...shape, gap: undefined, functions: undefined };
}

function panesOf({ firing, accumulating, retracting, closingPane }: Windowing): unknown[] {
  return [firing, accumulating, retracting, closingPane];
}

function nounFor({ kind }: WindowShape): string {
  return kind === 'sessions' ? 'sessions' : 'merging windows';
}

function* retractionProblems(plan: Plan, node: PlanNode): Generator<string, void> {
  const views = [...Object.values(node.sides ?? {}), ...(node.kind === 'awaitSides' ? node.awaits : [])];
  if (views.some((view) => hasRetractions(plan, [plan.views[view].input]))) {
    yield "has a side input with retractions.\nGive that panes: 'accumulating', and use asSingleton or asMap, which keep the latest.";
  }
  if (!hasRetractions(plan, node.inputs)) return;
  const windowing = windowingOf(plan, node.inputs[0]);
  const refusal = (reason: string, fix = SHOW_CHANGES): string => `gets retractions, ${reason}.\n${fix}`;
  if (node.kind === 'write' && !node.sink.get().openRetractions) {
    yield refusal(
      'and its sink cannot take a row back',
      `Write to one that can, such as PostgreSQL in the mode 'upsert'. ${SHOW_CHANGES}`,
    );
  }
  if (node.kind === 'collect') yield refusal('which would look like more results');
  if (node.kind === 'keyedState') yield refusal('and cannot undo what an element did to its state');
  if (node.kind === 'awaitSides' && node.awaits.every((view) => plan.views[view].awaited)) {
    yield refusal(
      'and could let one pass before the element that it takes back',
      'Call waitFor before the grouping that retracts.',
    );
  } else if (node.kind === 'awaitSides')
    yield refusal('and its unbounded side input may have changed since the element that is taken back');
  if (node.kind === 'parDo' && node.retractions === 'refused')
    yield refusal('and cannot take one element out of a batch');
  if (isGrouping(node) && merges(windowing)) {
    yield refusal(`and cannot split ${nounFor(windowing.shape)} again`, 'Use windows that do not merge.');
  }
  if (isGrouping(node) && !windowing.retracting && !firesOnce(windowing)) {
    yield refusal(
      'but its own panes do not retract',
      "Give the window before it panes: 'retracting', or have that fire only once.",
    );
  }
}

function* sideProblems(plan: Plan, node: PlanNode, view: ViewId): Generator<string, void> {
  const { shape } = windowingOf(plan, plan.views[view].input);
  if (isMerging(shape) || (shape.kind === 'custom' && shape.functions.get().assign.length > 1)) {
    const windows = isMerging(shape) ? nounFor(shape) : 'windows that depend on their elements';
    yield (
      `has a side input in ${windows}, so there is no telling which of them an element should see.\n` +
      'Call window on the side input with other windows, or use a join.'
    );
  }
  if (shape.kind !== 'global' && windowingOf(plan, node.inputs[0]).shape.kind === 'global') {
    yield (
      `has its input in the global window, but a side input in ${describeShape(shape)}.\n` +
      'Call window on the input, or window(globalWindow()) on the side input.'
    );
  }
}
