import { Group } from '../coders/group';
import type { StageRoot } from '../compiler/stage';
import { takesContributions } from '../compiler/window-flow';
import type { Files } from '../fs/systems/files';
import type { StepContext } from '../plan/context';
import type { Push } from '../plan/element-fn';
import type { CombineNode, GroupByKeyNode, Plan, ReadNode, RedistributeNode } from '../plan/nodes';
import type { SourceOutput } from '../plan/source';
import { ONLY_PANE } from '../plan/stamp';
import { shufflesTime, timingOf } from '../plan/timing';
import { drain, type Wait } from '../plan/wait';
import type { Attempt } from './attempt';
import { blame, StepFailure } from './failure';
import type { JobScope } from './job-scope';
import type { ReaderInput } from './loop/reader-input';
import { merging } from './loop/merging';
import { arranging, type Assembly, type RecordLoop } from './loop/record-loop';
import type { RootLoopWiring } from './loop/root-loop';
import { OpenReaders } from './open-readers';
import { refusePromise } from './operators/combine-table';
import { combinerOf } from './operators/precombine';
import { running } from './running-step';
import { Leftovers } from './splitting/leftovers';
import { Pace } from './splitting/pace';
import { ONE_BY_ONE, RecordRange } from './splitting/record-range';
import type { OpenKey } from './step-context';
import { readElements, type ElementIterator } from './storage/element-file';
import { readGroups } from './storage/group-reader';
import type { TaskInput } from './task';
import { runKeyedRoot } from './time/keyed-root';
import { lastMomentOf } from './time/open-window';
import { moveTo, unpack, type Packed, type WindowedKey } from './time/packing';

export interface RootWiring {
  readonly context: StepContext;
  readonly emit: Push;
  /** The second output of a root with state. */
  readonly emitTimer?: Push;
  readonly openKey: OpenKey;
  readonly reject: SourceOutput<unknown>['reject'];
  readonly reader?: ReaderInput;
  /** Absent if the job generates no loops. */
  readonly loops?: RootLoopWiring;
  /** What stands in for `emit` where elements come encoded. The first assembly serves all tasks. */
  readonly records: (assembly: Assembly) => RecordLoop | undefined;
  /** The optimiser's addition to a coGroup that requires no input of its own accord. */
  readonly required?: readonly boolean[];
  /** Sees each value of a group that has no coder. */
  readonly primeValue?: (value: unknown) => unknown;
}

type Input<Kind> = Extract<TaskInput, { kind: Kind }>;

/** Pushes the whole of a task's input into its stage. */
export async function runRoot(root: StageRoot, attempt: Attempt, wiring: RootWiring, job: JobScope): Promise<void> {
  const { plan, rewrites } = job.compiled;
  const { input, round } = attempt.task;
  try {
    if (root.kind === 'stored') return await replay(plan, root, input as Input<'stored'>, attempt, wiring);
    if (root.kind === 'read') {
      if (input.kind === 'offset')
        return await readersOf(job).read(root.node, input, attempt, outputOf(attempt, wiring));
      return await read(root.node, input as Input<'split'>, attempt, wiring);
    }
    const { node } = root;
    const range = input as Input<'partitions'>;
    const isTimed = shufflesTime(plan, node);
    if (node.kind === 'redistribute') return await redistribute(node, isTimed, attempt, wiring);
    // The shuffle alone can group windows that need only their values, and do not outlast the task.
    if (node.kind === 'groupByKey' && !(isTimed && (round || takesContributions(plan, node)))) {
      return await group(node, isTimed, range, attempt, wiring);
    }
    if (node.kind === 'combine' && !isTimed)
      return await merge(node, rewrites.includes('specialize'), range, attempt, wiring);
    await runKeyedRoot(plan, node, range, attempt, wiring);
  } catch (error) {
    throw blame(root.node.step, error);
  } finally {
    attempt.reader = undefined;
  }
}

async function read(node: ReadNode, input: Input<'split'>, attempt: Attempt, wiring: RootWiring): Promise<void> {
  const source = node.source.get();
  const { restriction, records } = input;
  const { splitting, stopsEarly } = attempt.task;
  const pace = stopsEarly
    ? ONE_BY_ONE
    : splitting && source.isRepeatable?.(restriction)
      ? new Pace(splitting)
      : undefined;
  const range = (pace ?? records) && new RecordRange(records ?? [0, Infinity], pace);
  if (stopsEarly) attempt.stopReading = (): void => range!.stop();
  const shortcut = { fields: wiring.reader!.neededFields };
  const reader = (attempt.reader = source.open(restriction, outputOf(attempt, wiring, range), shortcut));
  if (!range) return reader.read();
  const rest = await range.read(() => reader.read(), splitting?.pieces ?? 1);
  if (rest.length > 0) attempt.result.rest = rest.map((span) => ({ ...input, records: span }));
}

function readersOf(job: JobScope): OpenReaders {
  return (job.readers ??= new OpenReaders());
}

function outputOf(attempt: Attempt, wiring: RootWiring, range?: RecordRange): SourceOutput<unknown> {
  const skip: SourceOutput<unknown>['skip'] = (what, count) =>
    wiring.context.metrics.counter(`skipped.${what}`).inc(count);
  return {
    ...wiring.reader!.open(wiring.emit, wiring.loops, range),
    reject: range?.each(wiring.reject) ?? wiring.reject,
    skip: range?.skips(skip) ?? skip,
    checkIn: attempt.checkIn,
    signal: attempt.signal,
    budgetBytes: attempt.workspace.budgetBytes,
    get files(): Files {
      return wiring.context.files;
    },
  };
}

function group(
  node: GroupByKeyNode,
  isWindowed: boolean,
  input: Input<'partitions'>,
  attempt: Attempt,
  wiring: RootWiring,
): Promise<void> {
  const { emit: next } = wiring;
  const { stamp, workspace, checkIn } = attempt;
  const { coGroup, required = wiring.required } = node;
  const inputs = input.paths.map((paths, port) => {
    const coder = node.valueCoders?.[port]?.get();
    return { paths, decode: coder ? (value: unknown): unknown => coder.decode(value) : wiring.primeValue };
  });
  const emit = coGroup
    ? (key: unknown, groups: unknown[]): Wait => next([key, groups])
    : (key: unknown, groups: unknown[]): Wait => next([key, groups[0]]);
  function emitInWindow(windowed: unknown, groups: unknown[]): Wait {
    const [key, start, end] = windowed as WindowedKey;
    moveTo(stamp, start, end);
    stamp.timestamp = lastMomentOf(end);
    stamp.pane = ONLY_PANE;
    return emit(key, groups);
  }
  return readGroups(inputs, input, workspace, { emit: isWindowed ? emitInWindow : emit, checkIn }, required);
}

/** Values come out one at a time, each with its own stamp. The input is stored elements if another task left them. */
async function redistribute(
  node: RedistributeNode,
  isTimed: boolean,
  attempt: Attempt,
  wiring: RootWiring,
): Promise<void> {
  const { task, workspace, checkIn } = attempt;
  const input = task.input as Input<'partitions' | 'stored'>;
  const coder = node.valueCoders?.[0]?.get();
  const decode = coder
    ? (value: unknown): unknown => coder.decode(value)
    : (wiring.primeValue ?? ((value): unknown => value));
  const leftovers = (attempt.handOver = task.splitting && new Leftovers(attempt, task.splitting, coder, isTimed));
  const next: Push = (value) => wiring.emit([0, [value]]);
  const push: Push = leftovers
    ? (value): Wait => leftovers.offer(decode(value), next)
    : (value): Wait => next(decode(value));
  const emit = (_pile: unknown, [values]: Iterable<unknown>[]): Wait => pushAll(values, isTimed, attempt, push);
  try {
    if (input.kind === 'stored') await emit(0, [readElements(input.paths[0], workspace.coders)]);
    else await readGroups([{ paths: input.paths[0] }], input, workspace, { emit, checkIn });
    const rest = leftovers?.finish();
    if (rest?.length) attempt.result.rest = rest;
  } catch (error) {
    leftovers?.abort();
    throw error;
  }
}

async function merge(
  node: CombineNode,
  specialize: boolean,
  input: Input<'partitions'>,
  attempt: Attempt,
  wiring: RootWiring,
): Promise<void> {
  const { emit: next, context } = wiring;
  const { merge: mergeTwo, extract, empty, coder, form } = combinerOf(node, specialize);
  const { step, by } = node;
  let anyKey = false;

  function mergeKey(key: unknown, accumulators: Iterable<unknown>): Wait {
    let result: unknown;
    running.step = step;
    try {
      let merged = false;
      for (const accumulator of accumulators) {
        result = merged ? refusePromise(mergeTwo(result, accumulator, context)) : accumulator;
        merged = true;
      }
      result = refusePromise(extract(result, context));
    } catch (error) {
      throw new StepFailure(step, error, by === 'all' ? undefined : { element: key });
    }
    return next(by === 'all' ? result : [key, result]);
  }

  const records = form && !coder && by !== 'all' ? wiring.records(merging(form, mergeKey)) : undefined;
  function emit(key: unknown, [accumulators]: Group<unknown>[]): Wait {
    const cursor = records && Group.cursorOf(accumulators);
    anyKey = true;
    return cursor ? records.push(cursor.key, cursor) : mergeKey(key, accumulators);
  }

  const inputs = [{ paths: input.paths[0], decode: coder && ((value: unknown): unknown => coder.decode(value)) }];
  await readGroups(inputs, input, attempt.workspace, { emit, checkIn: attempt.checkIn });
  if (by === 'all' && !anyKey && empty) await next(refusePromise(empty(context)));
}

async function replay(
  plan: Plan,
  { node }: StageRoot,
  input: Input<'stored'>,
  attempt: Attempt,
  wiring: RootWiring,
): Promise<void> {
  const [collection] = node.inputs;
  const coder = plan.collections[collection].coder?.get();
  const arePacked = timingOf(plan).stamped.has(collection);
  const push: Push = coder ? (element): Wait => wiring.emit(coder.decode(element)) : wiring.emit;
  const records = wiring.records(arranging((element) => element, wiring.emit));
  for (const path of input.paths) {
    const elements = readElements(path, attempt.workspace.coders);
    if (!records || coder || arePacked) await pushAll(elements, arePacked, attempt, push);
    else await drain(() => pushEncoded(elements, records, attempt));
  }
}

function pushEncoded(elements: ElementIterator, records: RecordLoop, { checkIn }: Attempt): Wait {
  for (let count = 1; elements.advance(); count++) {
    const wait = records.push(elements) ?? (count % 256 ? undefined : checkIn());
    if (wait) return wait;
  }
  return undefined;
}

async function pushAll(
  elements: Iterable<unknown>,
  arePacked: boolean,
  { stamp, checkIn }: Attempt,
  push: Push,
): Promise<void> {
  let count = 0;
  for (const element of elements) {
    const wait =
      push(arePacked ? unpack(element as Packed, stamp) : element) ?? (++count % 256 ? undefined : checkIn());
    if (wait) await wait;
  }
}
