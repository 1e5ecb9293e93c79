import { GRACE_MS, type RunningJob } from '../../driver/runner';
import type { CallLimiter } from '../call-limiter';
import { NoticeHandler } from '../worker/notices';
import type { Refusal } from '../worker/protocol';
import type { LocalOrder, Reply } from './envelope';
import type { WorkerProcess } from './worker-process';

/** What all the sessions of one job share. */
export interface SessionSetting {
  readonly id: number;
  readonly job: RunningJob;
  readonly order: LocalOrder;
  readonly limiter: CallLimiter;
}

/** One job in one worker. It starts by loading the pipeline there and checking its plan. */
export class JobSession {
  /** Rejects with `AttemptLost` if the worker dies first. */
  readonly opened: Promise<Refusal | undefined>;
  readonly notices: NoticeHandler;
  isLoading = true;
  readonly #worker: WorkerProcess;
  readonly #id: number;
  #eviction: NodeJS.Timeout | undefined;

  constructor(worker: WorkerProcess, { id, job, order, limiter }: SessionSetting) {
    this.#worker = worker;
    this.#id = id;
    this.notices = new NoticeHandler(limiter, 'worker');
    worker.jobsHosted++;
    worker.listeners.set(id, (notice) => this.notices.hear(notice, job));
    this.opened = worker
      .request({ type: 'open', job: id, order })
      .then(({ refusal }) => refusal)
      .finally(() => {
        this.isLoading = false;
        clearTimeout(this.#eviction);
      });
  }

  /** Stops the job's task, if one runs, and tears down its DoFns. */
  close(): Promise<Reply> {
    // A module that never finishes loading would keep the worker from all later jobs.
    if (this.isLoading) this.#eviction = setTimeout(() => void this.#worker.evict(), GRACE_MS).unref();
    return this.#worker
      .request({ type: 'close', job: this.#id })
      .finally(() => this.#worker.listeners.delete(this.#id));
  }
}
