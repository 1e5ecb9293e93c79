import type { ExchangeId, Stage } from '../../../compiler/stage';

/*
 * Everything that a stage leaves goes through one shuffle of the cluster's, whose partitions are called lanes here.
 * A stored collection has one lane. A shuffle has `width`, each for a run of the engine's own, finer partitions.
 *
 *     lanes:  | 0 … 63: shuffle-4-0 | 64: view-0 | 65 … 128: shuffle-9-0 |
 */

export interface Lanes {
  readonly first: ReadonlyMap<ExchangeId, number>;
  readonly count: number;
}

export function lanesOf({ members }: Stage, width: number): Lanes {
  const first = new Map<ExchangeId, number>();
  let count = 0;
  for (const member of members) {
    if (!('exchange' in member) || first.has(member.exchange)) continue;
    first.set(member.exchange, count);
    count += member.kind === 'store' ? 1 : width;
  }
  return { first, count };
}

/** Enough lanes to share out evenly, and few enough to keep the cluster's blocks large. */
export function shuffleWidth(partitions: number, slots: number): number {
  return Math.min(partitions, 2 ** Math.ceil(Math.log2(Math.max(8 * slots, partitions / 16))));
}

export interface FileOrigin {
  readonly stage: number;
  readonly task: number;
  readonly exchange: ExchangeId;
}

/** Stands for a file's path while its content is in the cluster's shuffle. */
export function fileName({ stage, task, exchange }: FileOrigin): string {
  return `${stage}.${task}.${exchange}`;
}

export function originOf(name: string): FileOrigin {
  const [stage, task, exchange] = name.split('.');
  return { stage: Number(stage), task: Number(task), exchange };
}
