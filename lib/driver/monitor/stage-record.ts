import type { TaskStatistics } from '../../engine/meter/statistics';
import type { StageProgress } from '../result';
import type { StageStatistics } from './job-statistics';
import { StageTotals } from './stage-totals';
import { stepTimesOf, sum } from './step-statistics';

/** A running task never counts as more nearly done than this. */
const MOST_OF_A_TASK = 0.95;
const RATE_OVER_MS = 5000;

interface RunningAttempt {
  readonly statistics: TaskStatistics;
  /** These are by the driver's clock, since a cluster's clocks differ. */
  readonly from: number;
  readonly heardAt: number;
}

/** One stage's finished tasks, and the latest word from those that are running. */
export class StageRecord {
  readonly finished = new StageTotals();
  readonly running = new Map<string, RunningAttempt>();
  /** How many records the stage had at some recent times, oldest first. */
  readonly #samples: { at: number; records: number }[] = [];
  #from = Infinity;
  #to = -Infinity;

  get totals(): StageTotals {
    return this.finished.with([...this.running.values()].map(({ statistics }) => statistics));
  }

  hear(statistics: TaskStatistics, now: number): void {
    const earlier = this.running.get(statistics.attemptId)?.from ?? Infinity;
    const from = Math.max(0, Math.min(earlier, now - statistics.milliseconds));
    this.running.set(statistics.attemptId, { statistics, from, heardAt: now });
    this.#from = Math.min(this.#from, from);
  }

  /** Returns where and since when the attempt ran, if it was ever heard from. */
  close(attemptId: string, now: number): { worker: string; from: number } | undefined {
    const attempt = this.running.get(attemptId);
    this.running.delete(attemptId);
    this.#to = now;
    return attempt && { worker: attempt.statistics.worker, from: attempt.from };
  }

  statistics(totals: StageTotals, progress: StageProgress, now: number): StageStatistics {
    const { name, state: scheduled, tasks, tasksDone, watermark } = progress;
    const isQueued = scheduled === 'running' && this.#from === Infinity && this.finished.tasks === 0;
    const state = isQueued ? 'waiting' : scheduled;
    const { shuffledRecords, shuffledBytes, spilledBytes } = totals;
    const share = state === 'done' ? 1 : tasks && Math.min(1, (tasksDone + this.#tasksPartlyDone()) / tasks);
    const milliseconds = Math.max(0, (state === 'done' ? this.#to : now) - this.#from);
    const meanRate = milliseconds && (1000 * totals.read) / milliseconds;
    const canEstimate = state === 'running' && this.#to > 0 && share > 0 && share < 1;
    return {
      name,
      state,
      tasks,
      tasksDone,
      share,
      milliseconds,
      watermark,
      shuffledRecords,
      shuffledBytes,
      spilledBytes,
      records: totals.read,
      recordsPerSecond: (state === 'running' ? this.#recentRate(totals.read, now) : undefined) ?? meanRate,
      millisecondsLeft: canEstimate ? (milliseconds * (1 - share)) / share : undefined,
      busyMilliseconds: totals.busyMs,
      stepTimes: stepTimesOf(totals),
    };
  }

  #recentRate(records: number, now: number): number | undefined {
    const samples = this.#samples;
    if (now - (samples.at(-1)?.at ?? -Infinity) >= RATE_OVER_MS / 10) samples.push({ at: now, records });
    while (samples.length > 1 && now - samples[1].at >= RATE_OVER_MS) samples.shift();
    const [oldest] = samples;
    if (now - oldest.at < RATE_OVER_MS) return undefined;
    return Math.max(0, (1000 * (records - oldest.records)) / (now - oldest.at));
  }

  /** A stage's tasks are of about one size, so those that have ended tell how far the others are. */
  #tasksPartlyDone(): number {
    const { read, tasks } = this.finished;
    if (read === 0) return 0;
    const shares = [...this.running.values()].map(({ statistics }) => (statistics.read * tasks) / read);
    return sum(shares.map((share) => Math.min(MOST_OF_A_TASK, share)));
  }
}
