import { allOutputs, type Member, type Stage } from '../../compiler/stage';
import type { CollectionId, ParDoNode } from '../../plan/nodes';

/** How far an input has come in event time. One that is idle holds no other back. */
export interface Watermark {
  readonly time: number;
  readonly idle: boolean;
  /** The earliest time of what open windows and timers have yet to give. Even an idle input holds others there. */
  readonly owed?: number;
}

export const ENDED: Watermark = { time: Infinity, idle: false };

/** The timestamps seen in an input whose disorder is bounded: one split, or all that a stage gets after a shuffle. */
export interface SeenTimes {
  /** For each `withTimestamps` of the stage, in order, the greatest time that it has given. */
  readonly latest: readonly number[];
  /** The processing time since which it has had nothing, while that is so. */
  readonly quietSince?: number;
  readonly idle?: boolean;
}

/** The earliest of those that still move. If only idle ones are left, none is waited for. */
export function combine(watermarks: Iterable<Watermark>): Watermark {
  let earliest = Infinity;
  let latestIdle: number | undefined;
  let owed = Infinity;
  for (const { time, idle, owed: own = Infinity } of watermarks) {
    owed = Math.min(owed, own);
    if (idle) latestIdle = Math.max(latestIdle ?? time, time);
    else earliest = Math.min(earliest, time);
  }
  return earliest < Infinity || latestIdle === undefined
    ? { time: Math.min(earliest, owed), idle: false }
    : { time: Math.min(latestIdle, owed), idle: true, owed };
}

export function timestampNodes({ members }: Stage): ParDoNode[] {
  return members.flatMap((member) => (member.kind === 'parDo' && member.node.timestamps ? [member.node] : []));
}

/** A stored `latest` goes by position, so it is of no use once a `withTimestamps` has come or gone. */
export function restoredTimes(latest: readonly number[], nodes: readonly ParDoNode[]): readonly number[] {
  return latest.length === nodes.length ? latest : [];
}

/** The `latest` of `SeenTimes` after a task has reported its own. */
export function laterOf(
  latest: readonly number[],
  nodes: readonly ParDoNode[],
  seen: Readonly<Record<number, number>> = {},
): number[] {
  return nodes.map(({ id }, at) => Math.max(latest[at] ?? -Infinity, seen[id] ?? -Infinity));
}

/**
 * The watermark at the input of each of a stage's members. After `withTimestamps` it is estimated from `seenTimes`.
 * Without them, that of the root holds throughout.
 */
export function flowThrough(
  stage: Stage,
  root: Watermark,
  seenTimes: readonly SeenTimes[] | undefined,
  now: number,
): Map<Member, Watermark> {
  const { kind, node } = stage.root;
  const starts = kind === 'stored' ? node.inputs : allOutputs(node);
  const arrivals = new Map<CollectionId, Watermark[]>(starts.map((collection) => [collection, [root]]));
  const watermarks = new Map<Member, Watermark>();
  let stamping = 0;
  for (const member of stage.members) {
    const input = combine(arrivals.get(member.input) ?? [root]);
    watermarks.set(member, input);
    const timestamps = member.kind === 'parDo' ? member.node.timestamps : undefined;
    const at = timestamps ? stamping++ : -1;
    const output =
      timestamps && seenTimes ? combine(seenTimes.map((seen) => estimate(seen, at, timestamps, now))) : input;
    for (const collection of allOutputs(member)) {
      const watermark = collection === member.deadLetters ? input : output;
      arrivals.set(collection, [...(arrivals.get(collection) ?? []), watermark]);
    }
  }
  return watermarks;
}

function estimate(
  { latest, quietSince, idle = false }: SeenTimes,
  at: number,
  { maxDelayMs = 0, idleAfterMs = Infinity }: NonNullable<ParDoNode['timestamps']>,
  now: number,
): Watermark {
  const time = (latest[at] ?? -Infinity) - maxDelayMs;
  // Event time is then taken to pass as the clock does, so that the last windows close.
  if (quietSince !== undefined && now - quietSince >= idleAfterMs) return { time: time + now - quietSince, idle: true };
  return { time, idle };
}
