// Figures that both the terminal and the page show.
import { formatCount, formatScaled } from '../../base/quantity';
import type { JobStatistics } from '../../driver/monitor/job-statistics';

/** `1.23M`. */
export function compact(count: number): string {
  if (count < 9999.5) return formatCount(count);
  return formatScaled(count, 1000, ['', 'k', 'M', 'B', 'T']);
}

export function perSecond(rate: number): string {
  return `${rate > 0 && rate < 10 ? Number(rate.toPrecision(2)) : compact(rate)}/s`;
}

export function percent(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${Math.floor(share * 100 + 1e-9)}%`;
}

/** An event time, which may lie beyond what a Date holds. */
export function formatTime(milliseconds: number): string {
  return new Date(milliseconds).toJSON() ?? String(milliseconds);
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export interface Slowest {
  /** A stage, if the one that took longest was too short for its steps to be sampled. */
  readonly kind: 'step' | 'stage';
  readonly id: number;
  readonly name: string;
  readonly milliseconds: number;
  /** Of the time of all tasks. */
  readonly share: number;
}

/** Where most of a job's time went. */
export function slowestOf({ steps, stages }: JobStatistics): Slowest | undefined {
  const all = stages.reduce((sum, stage) => sum + stage.busyMilliseconds, 0);
  const [slowest] = [
    ...steps.map(({ name, milliseconds = 0 }, id) => ({ kind: 'step' as const, id, name, milliseconds })),
    ...stages.flatMap(({ name, stepTimes, busyMilliseconds: milliseconds }, id) =>
      stepTimes.length === 0 ? [{ kind: 'stage' as const, id, name, milliseconds }] : [],
    ),
  ].sort((a, b) => b.milliseconds - a.milliseconds);
  return slowest?.milliseconds ? { ...slowest, share: slowest.milliseconds / all } : undefined;
}
