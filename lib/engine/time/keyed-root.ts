import { keptInputs, storesWindowsTogether, takesContributions } from '../../compiler/window-flow';
import type { StepContext } from '../../plan/context';
import type { Push } from '../../plan/element-fn';
import type { CombineNode, Plan, RedistributeNode, ShuffleNode } from '../../plan/nodes';
import type { FiredTimer, KeyContext } from '../../plan/state';
import { hasRetractions, windowingOf } from '../../plan/timing';
import { ruleOf } from '../../plan/windowing';
import type { Attempt } from '../attempt';
import type { Clock, OpenCell } from '../state/cell';
import { runCells, share } from '../state/run-cells';
import type { OpenKey } from '../step-context';
import { LATE_COUNTER, type TaskInput } from '../task';
import { viewSpec } from '../views/open-view';
import { spanCache } from './assign';
import { PaneCell, type CellSetting } from './pane-cell';
import { combineContents, groupContents } from './pane-contents';
import { SideCell } from './side-cell';
import { expiredEndAt } from './stamping';
import { StatefulCell } from './stateful-cell';
import { CompiledTrigger } from './trigger';
import { sideWindows, ViewCache } from './window-views';

type KeyedNode = Exclude<ShuffleNode, RedistributeNode> | CombineNode;

interface KeyedWiring {
  readonly context: StepContext;
  readonly emit: Push;
  readonly emitTimer?: Push;
  readonly openKey: OpenKey;
}

/** The views that each stage has made of its unbounded side inputs. They serve later rounds too. */
const awaitedViews = new WeakMap<OpenKey, ViewCache>();

/** Runs a root that keeps something for each key: open windows, a user's state, or elements that wait for side inputs. */
export async function runKeyedRoot(
  plan: Plan,
  node: KeyedNode,
  range: TaskInput & { kind: 'partitions' },
  attempt: Attempt,
  wiring: KeyedWiring,
): Promise<void> {
  const { round } = attempt.task;
  const clock = {
    previous: round?.previous[node.id] ?? -Infinity,
    expiredEnd: expiredEndAt(round, node.id, windowingOf(plan, node.outputs[0]).latenessMs),
    watermark: round?.watermark ?? Infinity,
    processingTime: round?.processingTime ?? Date.now(),
  };
  const inputs = range.paths.map((paths) => ({ paths }));
  try {
    await runCells({ attempt, inputs, range, clock, open: cellsOf(plan, node, clock, attempt, wiring) });
  } finally {
    wiring.openKey.context = wiring.openKey.viewOf = undefined;
  }
}

function cellsOf(plan: Plan, node: KeyedNode, clock: Clock, attempt: Attempt, wiring: KeyedWiring): OpenCell {
  const { context, emit, emitTimer, openKey } = wiring;
  const { stamp, checkIn } = attempt;
  const { coders } = attempt.workspace;
  const tooLate = (count: number): void => context.metrics.counter(LATE_COUNTER).inc(count);
  // The inputs of a coGroup differ at most in their lateness, and its output has the greatest.
  const windowing = { ...windowingOf(plan, node.inputs[0]), latenessMs: windowingOf(plan, node.outputs[0]).latenessMs };
  const shared: CellSetting = { windowing, clock, stamp, coders, emit, tooLate };
  if (node.kind === 'combine' || node.kind === 'groupByKey') {
    const takesRetractions = hasRetractions(plan, node.inputs);
    const setting = {
      ...shared,
      combines: node.kind === 'combine',
      contents:
        node.kind === 'combine'
          ? combineContents({ node, context, coders, stamp, keeps: keptInputs(plan, node) })
          : groupContents(node, takesRetractions),
      trigger: new CompiledTrigger(ruleOf(windowing.firing)),
      takesContributions: takesContributions(plan, node),
      takesRetractions,
      retracts: hasRetractions(plan, node.outputs),
      spanAt: storesWindowsTogether(plan, node) ? spanCache(windowing.shape) : undefined,
    };
    return (key, saved, space) => new PaneCell(setting, key, saved, space);
  }
  const own = {
    ...shared,
    valueCoder: node.valueCoders?.[0]?.get(),
    workspace: share(attempt.workspace, 1 / 2),
    checkIn,
  };
  if (node.kind === 'keyedState') {
    const enter = (key: KeyContext & FiredTimer): void => void (openKey.context = key);
    const setting = { ...own, layout: node.state, context, emitTimer: emitTimer!, enter };
    return (key, saved, space) => new StatefulCell(setting, key, saved, space);
  }
  const sides = node.awaits.map((view) => ({
    view,
    spec: viewSpec(plan, view),
    windowing: windowingOf(plan, plan.views[view].input),
    windowFor: sideWindows(plan, view),
  }));
  if (!awaitedViews.has(openKey)) awaitedViews.set(openKey, new ViewCache());
  const enter = (viewOf: OpenKey['viewOf']): void => void (openKey.viewOf = viewOf);
  const setting = { ...own, sides, cache: awaitedViews.get(openKey)!, enter };
  return (_, saved, space) => new SideCell(setting, saved, space);
}
