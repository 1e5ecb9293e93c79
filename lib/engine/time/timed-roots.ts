import type { StageRoot } from '../../compiler/stage';
import { storesWindowsTogether } from '../../compiler/window-flow';
import type { Push } from '../../plan/element-fn';
import type { CombineNode, GroupByKeyNode, Plan, PlanNode } from '../../plan/nodes';
import { ONLY_PANE } from '../../plan/stamp';
import { windowingOf } from '../../plan/timing';
import type { Wait } from '../../plan/wait';
import { merges } from '../../plan/windowing';
import type { Attempt } from '../attempt';
import { blame } from '../failure';
import type { RootWiring } from '../roots';
import { LATE_COUNTER } from '../round';
import type { Clock, OpenCell } from '../state/cell';
import { runCells, share } from '../state/run-cells';
import { readElements } from '../storage/element-file';
import { readGroups } from '../storage/group-reader';
import type { TaskInput } from '../task';
import { viewSpec } from '../views/view-spec';
import { spanCache } from './assign';
import { moveTo, unpack, type Packed } from './packing';
import { lastMomentOf, PaneCell, type CellSetting } from './pane-cell';
import { combineContents, groupContents } from './pane-contents';
import { SideCell } from './side-cell';
import type { StageStamps } from './stage-stamps';
import { StatefulCell } from './stateful-cell';
import type { WindowedKey } from './timed-shuffle';
import { sideWindows } from './window-views';

type Partitions = Extract<TaskInput, { kind: 'partitions' }>;

export interface TimedWiring extends RootWiring {
  readonly stamps: StageStamps;
  /** The second output of a root with state. */
  readonly emitTimer: Push;
}

/** Stands in for `runRoot` where what is stored or shuffled has stamps or windows. */
export async function runTimedRoot({ kind, node }: StageRoot, attempt: Attempt, wiring: TimedWiring): Promise<void> {
  const { input, round } = attempt.task;
  try {
    if (kind === 'stored' || kind === 'read')
      return await replay(node, input.kind === 'stored' ? input.paths : [], attempt, wiring);
    const range = input as Partitions;
    if (kind === 'group' && node.role === 'spread') return await spread(node, range, attempt, wiring);
    const isSimple = !round && !(kind === 'group' && node.role) && !merges(windowingOf(wiring.plan, node.inputs[0]));
    if (isSimple && kind === 'group') return await group(node, range, attempt, wiring);
    const clock = {
      previous: round?.previous[node.id] ?? -Infinity,
      watermark: round?.watermark ?? Infinity,
      processingTime: round?.processingTime ?? Date.now(),
    };
    const inputs = range.paths.map((paths) => ({ paths }));
    await runCells({ attempt, inputs, range, clock, open: cellsOf(node, clock, attempt, wiring) });
  } catch (error) {
    throw blame(node.step, error);
  }
}

function cellsOf(node: GroupByKeyNode | CombineNode, clock: Clock, attempt: Attempt, wiring: TimedWiring): OpenCell {
  const { plan, context, emit, emitTimer, stamps } = wiring;
  const { stamp, checkIn } = attempt;
  const { coders } = attempt.workspace;
  const tooLate = (count: number): void => context.metrics.counter(LATE_COUNTER).inc(count);
  const shared: CellSetting = { windowing: sharedWindowing(plan, node), clock, stamp, coders, emit, tooLate };
  if (node.kind === 'combine' || !node.role) {
    const contents = node.kind === 'combine' ? combineContents(node, context, coders) : groupContents(node);
    const spanAt = storesWindowsTogether(plan, node) ? spanCache(shared.windowing.shape) : undefined;
    const setting = { ...shared, combines: node.kind === 'combine', contents, spanAt };
    return (key, saved, space) => new PaneCell(setting, key, saved, space);
  }
  const own = {
    ...shared,
    valueCoder: node.valueCoders?.[0]?.get(),
    workspace: share(attempt.workspace, 1 / 2),
    checkIn,
  };
  if (node.state) {
    const setting = { ...own, layout: node.state, context, emitTimer, enter: stamps.enterKey };
    return (key, saved, space) => new StatefulCell(setting, key, saved, space);
  }
  const sides = node.awaits!.map((view) => ({
    view,
    spec: viewSpec(plan, view),
    windowing: windowingOf(plan, plan.views[view].input),
    windowFor: sideWindows(plan, view),
  }));
  const setting = { ...own, sides, cache: stamps.awaitedViews, enter: stamps.enterSides };
  return (_, saved, space) => new SideCell(setting, saved, space);
}

/** The inputs of a coGroup differ at most in their lateness, and its output has the greatest. */
function sharedWindowing(plan: Plan, { inputs, outputs }: PlanNode): CellSetting['windowing'] {
  return { ...windowingOf(plan, inputs[0]), latenessMs: windowingOf(plan, outputs[0]).latenessMs };
}

/** Windows that neither merge nor outlast the task need no cells: the shuffle has grouped them. */
function group(node: GroupByKeyNode, range: Partitions, attempt: Attempt, wiring: TimedWiring): Promise<void> {
  const { stamp, workspace, checkIn } = attempt;
  const inputs = range.paths.map((paths, port) => {
    const coder = node.valueCoders?.[port]?.get();
    return { paths, decode: coder ? (value: unknown): unknown => coder.decode(value) : wiring.primeValue };
  });
  stamp.pane = ONLY_PANE;
  function emit(windowed: unknown, groups: unknown[]): Wait {
    const [key, start, end] = windowed as WindowedKey;
    moveTo(stamp, start, end);
    stamp.timestamp = lastMomentOf(end);
    return wiring.emit([key, node.coGroup ? groups : groups[0]]);
  }
  return readGroups(inputs, range, workspace, { emit, checkIn }, node.required ?? wiring.required);
}

function spread(node: GroupByKeyNode, range: Partitions, attempt: Attempt, wiring: TimedWiring): Promise<void> {
  const coder = node.valueCoders?.[0]?.get();
  const emit = (key: unknown, [values]: Iterable<unknown>[]): Wait =>
    pushAll(values, attempt, (value) => wiring.emit([key, [coder ? coder.decode(value) : value]]));
  return readGroups([{ paths: range.paths[0] }], range, attempt.workspace, { emit, checkIn: attempt.checkIn });
}

async function replay(node: PlanNode, paths: readonly string[], attempt: Attempt, wiring: TimedWiring): Promise<void> {
  const coder = wiring.plan.collections[node.inputs[0]].coder?.get();
  const push: Push = (element) => wiring.emit(coder ? coder.decode(element) : element);
  for (const path of paths) await pushAll(readElements(path, attempt.workspace.coders), attempt, push);
}

async function pushAll(elements: Iterable<unknown>, { stamp, checkIn }: Attempt, push: Push): Promise<void> {
  let count = 0;
  for (const packed of elements) {
    const wait = push(unpack(packed as Packed, stamp)) ?? (++count % 256 ? undefined : checkIn());
    if (wait) await wait;
  }
}
