import { isDeepStrictEqual } from 'node:util';
import { PipelineError } from '../base/errors';
import { isGrouping, type Plan, type PlanNode, type ViewId } from '../plan/nodes';
import { stepTitle } from '../plan/step-name';
import { isUnbounded, timingOf, windowingOf } from '../plan/timing';
import { describeShape, firesOnce, merges } from '../plan/windowing';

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
  if (groups && isUnbounded(plan, node) && windowing.shape.kind === 'global' && !windowing.firing.early) {
    yield (
      'groups an unbounded collection in the global window, which never ends, so it would never give a result.\n' +
      `Call window(fixedWindows('1m')) before it, or for running results ${GIVE_A_TRIGGER}.`
    );
  }
  if (node.kind === 'keyedState' && merges(windowing)) {
    yield (
      'keeps state in sessions, and the state of two sessions cannot be merged.\n' +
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
    const { form, input } = plan.views[view];
    const side = windowingOf(plan, input);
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
    if (!isDeepStrictEqual(first.shape, other.shape)) {
      yield (
        `has one input in ${describeShape(first.shape)} and another in ${describeShape(other.shape)}.\n` +
        'Call window on each with the same windows, or read the one with no windows as a side input.'
      );
    }
    if (!isDeepStrictEqual(first.firing, other.firing) || first.accumulating !== other.accumulating) {
      yield 'has inputs whose triggers or panes differ.\nCall window on each with the same options.';
    }
  }
}

function* sideProblems(plan: Plan, node: PlanNode, view: ViewId): Generator<string, void> {
  const { shape } = windowingOf(plan, plan.views[view].input);
  if (shape.kind === 'sessions') {
    yield (
      'has a side input in sessions, so there is no telling which of them an element should see.\n' +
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
