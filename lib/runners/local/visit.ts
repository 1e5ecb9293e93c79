import type { CallLimiter } from '../call-limiter';
import { GRACE_MS, type RunningJob } from '../../driver/runner';
import type { LogEntry } from '../../driver/result';
import type { JobNotice, JobOrder, Refusal, Reply } from './protocol';
import type { WorkerProcess } from './worker-process';

export interface Visitor {
  readonly job: number;
  readonly order: JobOrder;
  readonly limiter: CallLimiter;
  readonly log: (entry: LogEntry) => void;
  readonly pulse: RunningJob['pulse'];
}

/** One job's stay in one worker, which starts by loading the pipeline there and checking its plan. */
export class Visit {
  /** Rejects with `AttemptLost` if the worker dies first. */
  readonly opened: Promise<Refusal | undefined>;
  isLoading = true;
  readonly #worker: WorkerProcess;
  readonly #visitor: Visitor;
  readonly #permits = new Map<number, () => void>();
  #patience: NodeJS.Timeout | undefined;

  constructor(worker: WorkerProcess, visitor: Visitor) {
    const { job, order } = (this.#visitor = visitor);
    this.#worker = worker;
    worker.jobsHosted++;
    worker.listeners.set(job, (notice) => this.#hear(notice));
    this.opened = worker
      .request({ type: 'open', job, order })
      .then(({ refusal }) => refusal)
      .finally(() => {
        this.isLoading = false;
        clearTimeout(this.#patience);
      });
  }

  /** For a worker that has died. */
  freePermits(): void {
    this.#permits.forEach((release) => release());
  }

  /** Stops the job's task, if one runs, and tears down its DoFns. */
  close(): Promise<Reply> {
    const { job } = this.#visitor;
    // A module that never finishes loading would keep the worker from all later jobs.
    if (this.isLoading) this.#patience = setTimeout(() => void this.#worker.evict(), GRACE_MS).unref();
    return this.#worker.request({ type: 'close', job }).finally(() => this.#worker.listeners.delete(job));
  }

  #hear(notice: JobNotice): void {
    if (notice.type === 'log') return this.#visitor.log(notice.entry);
    if (notice.type === 'pulse') return this.#visitor.pulse?.(notice.statistics);
    const { permit } = notice;
    if (notice.type === 'release') {
      this.#permits.get(permit)?.();
      return void this.#permits.delete(permit);
    }
    void this.#visitor.limiter.acquire(notice.node, notice.limits).then((release) => {
      if (!this.#worker.usable) return release();
      this.#permits.set(permit, release);
      this.#worker.send({ type: 'permit', permit });
    });
  }
}
