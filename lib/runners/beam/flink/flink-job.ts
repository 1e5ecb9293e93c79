import { posix } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { JobError } from '../../../base/errors';
import type { BeamJob, Ending, SubmittedJob } from '../engine';
import type { FlinkRest } from './rest';
import type { Snapshots } from './snapshots';

const POLL_MS = 100;
/** How long a job may take to end, by itself or once it is cancelled. */
const ENDING_MS = 30_000;
/** Failures in a row, of a job whose tasks all ran, after which a checkpoint is given up. */
const CHECKPOINT_ATTEMPTS = 8;
const HINTS: readonly (readonly [RegExp, string])[] = [
  [
    /Exec failed|Cannot run program|error=(2|13),|Process died with exit code/,
    'A task manager could not start its worker. Each needs Node and millrace-worker on its PATH (or --worker-command), ' +
      'and must reach this process (--driver-host): docs/flink.md#installing',
  ],
  [
    /Cannot find (checkpoint or savepoint|meta data) file/,
    "Name the stream's latest checkpoint or savepoint with --flink-savepoint, or start over in another checkpoint folder.",
  ],
  [/OutOfMemoryError/, "Shuffles and state are on Flink's heap, unless it has RocksDB: docs/flink.md#limits"],
];

export interface FlinkJobSetting {
  readonly id: string;
  readonly job: BeamJob;
  readonly rest: FlinkRest;
  /** True if Flink goes with this job's own job server, so that nothing need be cancelled. */
  readonly isDisposable: boolean;
  /** For a stream with checkpoints. */
  readonly kept: { readonly snapshots: Snapshots; readonly folder: string } | undefined;
}

/** Beam's job API only tells how a job ends. It cannot even cancel one, so all else goes by Flink's REST API. */
export class FlinkJob implements SubmittedJob {
  readonly ended: Promise<void>;
  readonly #setting: FlinkJobSetting;
  readonly #over = new AbortController();
  readonly #closing = new AbortController();
  #persisting: Promise<unknown> = Promise.resolve();

  constructor(outcome: Promise<void>, setting: FlinkJobSetting) {
    this.#setting = setting;
    this.ended = outcome.catch((error: Error) =>
      this.#closing.signal.aborted ? undefined : Promise.reject(explained(error)),
    );
    this.ended.catch(() => {});
    void outcome.then(
      () => this.#over.abort(new JobError('The job has ended on Flink.')),
      (error: unknown) => this.#over.abort(error),
    );
  }

  persist(): Promise<void> {
    const { id, rest, kept } = this.#setting;
    const persisted = this.#persisting.then(async () => {
      if (!kept) return;
      const signal = AbortSignal.any([this.#over.signal, this.#closing.signal]);
      await kept.snapshots.add(`chk-${await this.#whenRunning(signal, () => rest.checkpoint(id, signal))}`);
    });
    this.#persisting = persisted.catch(() => {});
    return persisted;
  }

  async close(ending: Ending): Promise<void> {
    const { id, job, rest, kept, isDisposable } = this.#setting;
    this.#closing.abort(new JobError('The job has ended on Flink.'));
    await this.#persisting;
    if (ending === 'stopped') await this.#takeSavepoint();
    const endsByItself = ending === 'finished' && !job.isStream;
    const hasEnded =
      isDisposable || (endsByItself && (await this.#awaitEnd())) || (await this.#awaitEnd(() => rest.cancel(id)));
    if (!hasEnded) job.log('warn', `The job may still run on Flink. Cancel it at ${rest.url}/#/job/running/${id}`);
    if (ending === 'finished' || ending === 'drained') await kept?.snapshots.clear();
  }

  /** Waits out a restart of the job, and tries again what one cut short. */
  async #whenRunning<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    const { id, rest } = this.#setting;
    for (let failures = 0; ; await delay(POLL_MS * 2 ** failures, undefined, { signal }).catch(() => {})) {
      signal.throwIfAborted();
      try {
        return await work();
      } catch (error) {
        signal.throwIfAborted();
        if (++failures === CHECKPOINT_ATTEMPTS)
          throw new JobError(`Flink cannot take a checkpoint: ${(error as Error).message}`);
        while (!signal.aborted && !(await rest.isRunning(id).catch(() => false))) await delay(POLL_MS);
      }
    }
  }

  async #takeSavepoint(): Promise<void> {
    const { id, job, rest, kept } = this.#setting;
    if (!kept) return;
    try {
      const path = await rest.savepoint(id, kept.folder, this.#over.signal);
      await kept.snapshots.add(posix.basename(path));
      job.log('info', `Flink's savepoint is ${path}`);
    } catch (error) {
      job.log(
        'warn',
        `Flink took no savepoint, so the next run resumes from its checkpoint: ${(error as Error).message}`,
      );
    }
  }

  /** Returns whether the job ended in time. Flink tells of that up to two seconds before the job server does. */
  async #awaitEnd(hasten?: () => Promise<void>): Promise<boolean> {
    const { id, rest } = this.#setting;
    for (const deadline = Date.now() + ENDING_MS; Date.now() < deadline; await delay(POLL_MS / 2)) {
      // Until the job server has an outcome, it may yet submit the job.
      const hadOutcome = this.#over.signal.aborted;
      const state = await rest.state(id).catch(() => 'unknown');
      if (state === 'ended' || (state === 'unknown' && hadOutcome)) return true;
      if (state === 'live') await hasten?.();
    }
    return false;
  }
}

function explained(error: Error): Error {
  const hint = HINTS.find(([pattern]) => pattern.test(error.message))?.[1];
  return hint ? new JobError(`${error.message}\n${hint}`) : error;
}
