import type { JobStatistics } from '../../driver/monitor/job-statistics';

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
