import type { StageRoot } from '../compiler/stage';
import type { Files } from '../fs/systems/files';
import type { StepContext } from '../plan/context';
import type { Push } from '../plan/element-fn';
import type { CombineNode, GroupByKeyNode, Plan, ReadNode } from '../plan/nodes';
import type { RowShortcut, SourceOutput } from '../plan/source';
import type { Wait } from '../plan/wait';
import type { Attempt } from './attempt';
import { blame, StepFailure } from './failure';
import type { JobScope } from './job-scope';
import type { OpenReaders } from './open-readers';
import { refusePromise } from './operators/combine-table';
import { running } from './running-step';
import { readElements } from './storage/element-file';
import { readGroups } from './storage/group-reader';
import type { TaskInput } from './task';

export interface RootWiring {
  readonly plan: Plan;
  readonly context: StepContext;
  readonly emit: Push;
  readonly reject: SourceOutput<unknown>['reject'];
  readonly shortcut?: RowShortcut;
  /** The optimiser's addition to a coGroup that requires no input of its own accord. */
  readonly required?: readonly boolean[];
  /** Sees each value of a group that has no coder. */
  readonly primeValue?: (value: unknown) => unknown;
}

type Input<Kind> = Extract<TaskInput, { kind: Kind }>;

/** Pushes the whole of a task's input into its stage. */
export async function runRoot(root: StageRoot, attempt: Attempt, wiring: RootWiring, job?: JobScope): Promise<void> {
  const { input } = attempt.task;
  try {
    switch (root.kind) {
      case 'read':
        if (input.kind === 'offset')
          return await readersOf(job!).read(root.node, input, attempt, outputOf(attempt, wiring));
        return await read(root.node, input as Input<'split'>, attempt, wiring);
      case 'group':
        return await group(root.node, input as Input<'partitions'>, attempt, wiring);
      case 'merge':
        return await merge(root.node, input as Input<'partitions'>, attempt, wiring);
      case 'stored':
        return await replay(root, input as Input<'stored'>, attempt, wiring);
    }
  } catch (error) {
    throw blame(root.node.step, error);
  } finally {
    attempt.reader = undefined;
  }
}

function read(node: ReadNode, input: Input<'split'>, attempt: Attempt, wiring: RootWiring): Promise<void> {
  attempt.reader = node.source.get().open(input.restriction, outputOf(attempt, wiring), wiring.shortcut);
  return attempt.reader.read();
}

function readersOf(job: JobScope): OpenReaders {
  return (job.readers ??= new (require('./open-readers') as typeof import('./open-readers')).OpenReaders());
}

function outputOf(attempt: Attempt, wiring: RootWiring): SourceOutput<unknown> {
  return {
    emit: wiring.emit,
    reject: wiring.reject,
    skip: (what, count) => wiring.context.metrics.counter(`skipped.${what}`).inc(count),
    checkIn: attempt.checkIn,
    signal: attempt.signal,
    get files(): Files {
      return wiring.context.files;
    },
  };
}

function group(node: GroupByKeyNode, input: Input<'partitions'>, attempt: Attempt, wiring: RootWiring): Promise<void> {
  const { emit: next } = wiring;
  const inputs = input.paths.map((paths, port) => {
    const coder = node.valueCoders?.[port]?.get();
    return { paths, decode: coder ? (value: unknown): unknown => coder.decode(value) : wiring.primeValue };
  });
  const emit = node.coGroup
    ? (key: unknown, groups: unknown[]): Wait => next([key, groups])
    : (key: unknown, groups: unknown[]): Wait => next([key, groups[0]]);
  return readGroups(
    inputs,
    input,
    attempt.workspace,
    { emit, checkIn: attempt.checkIn },
    node.required ?? wiring.required,
  );
}

async function merge(
  node: CombineNode,
  input: Input<'partitions'>,
  attempt: Attempt,
  wiring: RootWiring,
): Promise<void> {
  const { emit: next, context } = wiring;
  const { merge: mergeTwo, extract, empty, coder } = node.fn.get();
  const { step, by } = node;
  let anyKey = false;

  function emit(key: unknown, [accumulators]: Iterable<unknown>[]): Wait {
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
    anyKey = true;
    return next(by === 'all' ? result : [key, result]);
  }

  const inputs = [{ paths: input.paths[0], decode: coder && ((value: unknown): unknown => coder.decode(value)) }];
  await readGroups(inputs, input, attempt.workspace, { emit, checkIn: attempt.checkIn });
  if (by === 'all' && !anyKey && empty) await next(refusePromise(empty(context)));
}

async function replay(root: StageRoot, input: Input<'stored'>, attempt: Attempt, wiring: RootWiring): Promise<void> {
  const coder = wiring.plan.collections[root.node.inputs[0]].coder?.get();
  let count = 0;
  for (const path of input.paths) {
    for (const element of readElements(path, attempt.workspace.coders)) {
      const wait =
        wiring.emit(coder ? coder.decode(element) : element) ?? (++count % 256 ? undefined : attempt.checkIn());
      if (wait) await wait;
    }
  }
}
