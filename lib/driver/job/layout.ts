import { totalmem } from 'node:os';
import { limitOf } from '../../compiler/early-stop';
import { rootExchanges, type Stage } from '../../compiler/stage';
import type { TaskInput } from '../../engine/task';
import type { SplitContext } from '../../plan/source';
import type { Ledger } from './ledger';

/** Several tasks for each worker, so that none idles for long at the end of a stage. */
const TASKS_PER_WORKER = 4;
const USUAL_WORKER_BUDGET = 512 * 2 ** 20;
export const MOST_TASK_BYTES = 32 * 2 ** 20;
/** Small enough to group within the processor's caches. */
const PARTITION_BYTES = 512 * 2 ** 10;
const LEAST_SHARED_BYTES = 64 * 2 ** 10;

export function desiredTasks(parallelism: number): number {
  return parallelism * TASKS_PER_WORKER;
}

/** A combine pays for each key in each task, and a cluster for each pair of tasks across a shuffle, so both take larger ones. */
export function splitSizes(
  stage: Stage,
  tasks: number,
  { isRemote, hasCheckpoint }: { isRemote: boolean; hasCheckpoint: boolean },
): Pick<SplitContext, 'desiredSplits' | 'maxSplitBytes'> {
  // Finding where to cut a file may take reading all of it.
  if (limitOf(stage) !== undefined && !isRemote) return { desiredSplits: 1, maxSplitBytes: Number.MAX_SAFE_INTEGER };
  const ends = stage.members.filter(({ kind }) => kind !== 'parDo' && kind !== 'pass');
  const combinesByKey = ends.length > 0 && ends.every((end) => end.kind === 'precombine' && end.node.by !== 'all');
  // With a checkpoint, larger tasks would leave more to do again.
  if (combinesByKey && !hasCheckpoint) return { desiredSplits: tasks, maxSplitBytes: 8 * MOST_TASK_BYTES };
  return { desiredSplits: tasks, maxSplitBytes: MOST_TASK_BYTES * (isRemote ? 4 : 1) };
}

/** A guess at how much of a stage's input reaches a shuffle. One that is far off costs speed, and nothing else. */
export function shuffledShare({ members }: Stage): number {
  return members.some((member) => member.kind === 'parDo' && member.node.fn.get().form === 'filter') ? 1 / 8 : 1;
}

export function partitionCount(shuffledBytes: number, tasks: number): number {
  const wanted = Math.max(16, 2 * tasks, shuffledBytes / PARTITION_BYTES);
  return Math.min(1024, 2 ** Math.round(Math.log2(wanted)));
}

/** The inputs of the tasks of a stage that reads what earlier stages left. With infinite `tasks`, each has one partition. */
export function exchangeInputs({ root, members }: Stage, files: Ledger, tasks: number): TaskInput[] {
  if (root.kind === 'stored') {
    const stored = files.stored(rootExchanges(root)[0]).filter((file) => file.records > 0);
    return stored.map((file) => ({ kind: 'stored', paths: [file.path] }));
  }
  const ports = rootExchanges(root).map((exchange) => files.shuffled(exchange).filter((file) => file.records > 0));
  const paths = ports.map((port) => port.map((file) => file.path));
  // A whole collection's result may exist although the collection is empty.
  if (root.kind === 'merge' && root.node.by === 'all') return [{ kind: 'partitions', paths, from: 0, to: 1 }];
  const sizes: number[] = [];
  for (const file of ports.flat()) file.partitionBytes.forEach((bytes, at) => (sizes[at] = (sizes[at] ?? 0) + bytes));
  if (tasks === Infinity)
    return sizes.flatMap((size, from) => (size > 0 ? { kind: 'partitions', paths, from, to: from + 1 } : []));
  // Without a callback, which might be slow, so little takes less time than handing out a task does.
  const isTrivial = root.kind === 'merge' && members.every(({ kind }) => kind === 'store' || kind === 'pass');
  const isSmall = sizes.reduce((sum, size) => sum + size, 0) < LEAST_SHARED_BYTES;
  return evenRanges(sizes, isTrivial && isSmall ? 1 : tasks).map((range) => ({ kind: 'partitions', paths, ...range }));
}

/** Cuts `sizes` into runs of about equal total, and leaves out those that hold nothing. */
export function evenRanges(sizes: readonly number[], count: number): { from: number; to: number }[] {
  const total = sizes.reduce((sum, size) => sum + size, 0);
  const share = total / (count * Math.max(1, Math.ceil(total / count / MOST_TASK_BYTES)));
  const ranges: { from: number; to: number }[] = [];
  let passed = 0;
  let lastSlot = -1;
  sizes.forEach((size, at) => {
    if (size === 0) return;
    const slot = Math.floor((passed + size / 2) / share);
    if (slot === lastSlot) ranges.at(-1)!.to = at + 1;
    else ranges.push({ from: at, to: at + 1 });
    lastSlot = slot;
    passed += size;
  });
  return ranges;
}

/** It follows the machine's size and not its load, so that a job that fits today also fits tomorrow. */
export function defaultMemoryBytes(workers: number): number {
  const total = Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
  return Math.min(total / 4, workers * USUAL_WORKER_BUDGET);
}
