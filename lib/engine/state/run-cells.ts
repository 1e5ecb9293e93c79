import type { Wait } from '../../plan/wait';
import type { Attempt } from '../attempt';
import { Signature } from '../storage/block';
import { BlockFileWriter } from '../storage/block-file-writer';
import { readGroups, readPartitions, type GroupInput } from '../storage/group-reader';
import type { Workspace } from '../storage/workspace';
import { isDue, type PartitionState } from '../task';
import { perform, type Clock, type OpenCell } from './cell';
import { Partition } from './partition';
import { RunReader } from './run-reader';
import { EMPTY_LAYOUT, Space } from './space';

const OPEN_FILES = 64;

export interface CellTask {
  readonly attempt: Attempt;
  readonly inputs: readonly GroupInput[];
  readonly range: { readonly from: number; readonly to: number };
  readonly clock: Clock;
  readonly open: OpenCell;
}

/** Gives each key of a task's shuffle to its cell. In a round, it also wakes the cells that are due, and saves all. */
export async function runCells(task: CellTask): Promise<void> {
  const {
    workspace,
    task: { round },
  } = task.attempt;
  const reader = new RunReader(workspace.budgetBytes / 8, OPEN_FILES);
  try {
    await (round ? runRound : runOnce)(task, reader);
  } finally {
    reader.close();
  }
}

/** Every cell closes, so the store serves only one whose bags or maps outgrow memory. */
async function runOnce({ attempt, inputs, range, open }: CellTask, reader: RunReader): Promise<void> {
  const space = new Space(EMPTY_LAYOUT, reader, share(attempt.workspace, 1 / 4));
  const emit = (key: unknown, groups: Iterable<unknown>[]): Wait => {
    space.store.clear();
    return perform(open(key, undefined, space).run(groups));
  };
  try {
    await readGroups(inputs, range, share(attempt.workspace, 1 / 2), { emit, checkIn: attempt.checkIn });
  } finally {
    space.store.clear();
  }
}

async function runRound({ attempt, inputs, range, clock, open }: CellTask, reader: RunReader): Promise<void> {
  const { workspace, checkIn, task, hotState } = attempt;
  const partitions = new Map<number, Partition>();
  const states: Record<number, PartitionState> = {};
  let current: Partition | undefined;
  let file: BlockFileWriter | undefined;
  const emit = (key: unknown, groups: Iterable<unknown>[]): Wait => current!.feed(key, groups);
  try {
    await readPartitions(inputs, range, share(workspace, 1 / 2), { emit, checkIn }, async (index, hasInput, feed) => {
      const state = task.round!.state?.[index];
      if (!hasInput && !(state && isDue(state, clock))) return void (state && (states[index] = state));
      current = new Partition(state, open, reader, share(workspace, 1 / 4), hotState.take(task.stage, index));
      const due = current.due(clock);
      await feed();
      await perform(current.wake(due, clock, checkIn));
      const hot = current.commit(
        () => (file ??= new BlockFileWriter(attempt.pathFor('state'), Signature.State)),
        (bytes) => hotState.makeRoom(bytes, clock.processingTime),
      );
      if (hot) hotState.keep(task.stage, index, hot, clock.processingTime);
      reader.forget();
      partitions.set(index, current);
    });
    file?.finish();
  } catch (error) {
    current?.abandon();
    file?.abort();
    throw error;
  }
  for (const [index, partition] of partitions) {
    const state = partition.describe();
    if (state) states[index] = state;
  }
  // Its entries may all have cancelled out.
  if (!Object.values(states).some(({ files }) => files.some((path) => path === file?.path))) file?.abort();
  attempt.result.state = states;
}

export function share(workspace: Workspace, part: number): Workspace {
  return { ...workspace, budgetBytes: workspace.budgetBytes * part };
}
