import { setTimeout as sleep } from 'node:timers/promises';
import { JobError } from '../../../base/errors';
import { explained } from '../../../base/fault';
import { Refusal, safeToShow } from '../../../base/google-api';
import { retrying, TransientFault } from '../../../base/retry';
import type { BeamJob, Ending, SubmittedJob } from '../engine';
import type { DataflowApi } from './api';

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
/** How long a job gets to end, by itself or when asked to. Taking its machines down lasts minutes. */
const ENDING_MS = 10 * 60_000;
/** How long the service may lag behind: in knowing of a new job, and in giving the reason for a failure. */
const LAG_MS = 45_000;
const FINAL_STATES = ['done', 'drained', 'failed', 'cancelled', 'updated'];

/** Follows a job on Dataflow, and ends it. */
export class DataflowJob implements SubmittedJob {
  readonly ended: Promise<void>;
  readonly #api: DataflowApi;
  readonly #id: string;
  readonly #job: BeamJob;
  /** Fires once nothing more is to be learned of the job. */
  readonly #over = new AbortController();
  readonly #warned = new Set<string>();
  #state = 'pending';
  #messagesFrom: string | undefined;
  readonly #errors: string[] = [];
  #pauseMs = FIRST_PAUSE_MS;

  constructor(api: DataflowApi, id: string, job: BeamJob) {
    this.#api = api;
    this.#id = id;
    this.#job = job;
    const { project, region } = api.place;
    const page = `https://console.cloud.google.com/dataflow/jobs/${region}/${id}?project=${project}`;
    job.log('info', `Dataflow job ${id}: ${page}`);
    process.on('exit', this.#warnIfRunning);
    this.ended = this.#outcome();
  }

  get hasEnded(): boolean {
    return FINAL_STATES.includes(this.#state);
  }

  async close(ending: Ending): Promise<void> {
    try {
      // The output is committed by now, so a job that does not end well is cancelled without an error.
      if (ending === 'finished' || ending === 'drained') {
        await this.#end(this.#job.isStream ? 'JOB_STATE_DRAINED' : undefined).catch(() => {});
      }
      await this.#end('JOB_STATE_CANCELLED');
    } catch (error) {
      this.#warn(explained(error));
    } finally {
      this.#over.abort();
    }
    process.off('exit', this.#warnIfRunning);
    this.#warnIfRunning();
  }

  /** Also when a second signal ends the process at once. */
  readonly #warnIfRunning = (): void => {
    if (this.hasEnded) return;
    const { project, region } = this.#api.place;
    this.#warn(
      `Dataflow job ${this.#id} may still be running, and costing money. To make sure that it ends:\n` +
        `gcloud dataflow jobs cancel ${this.#id} --project ${project} --region ${region}`,
    );
  };

  /** Asks for a state, if one is given, and waits a while for the end. */
  async #end(state: string | undefined): Promise<void> {
    if (this.hasEnded) return;
    const { signal } = this.#over;
    if (state) {
      // A job that is still starting, or has just ended, refuses with 400.
      const when = (error: unknown): boolean => error instanceof TransientFault || isRefusal(error, 400);
      const policy = { attempts: 60, maxBackoffMs: LONGEST_PAUSE_MS, when, signal };
      await retrying(policy, () => this.#api.request(this.#id, state, signal)).catch((error: unknown) => {
        if (!this.hasEnded) throw error;
      });
    }
    this.#pauseMs = FIRST_PAUSE_MS;
    await Promise.race([this.ended, sleep(ENDING_MS, undefined, { signal })]).catch(() => {});
  }

  async #outcome(): Promise<void> {
    try {
      await this.#follow();
    } catch (error) {
      throw new JobError(`Dataflow job ${this.#id} cannot be followed. ${explained(error)}`);
    }
    this.#over.abort();
    if (this.#state === 'done' || this.#state === 'drained') return;
    if (this.#state !== 'failed') throw new JobError(`Dataflow job ${this.#id} was ${this.#state}.`);
    const reasons = this.#errors.length > 0 ? this.#errors : ['Its page in the console may say why.'];
    throw new JobError([`Dataflow job ${this.#id} failed.`, ...reasons].join('\n'));
  }

  /** Failures that may pass are tried again without limit, since the job goes on meanwhile. */
  async #follow(): Promise<void> {
    const { signal } = this.#over;
    let changedAt = Date.now();
    for (;;) {
      const isRecent = Date.now() < changedAt + LAG_MS;
      try {
        const { currentState = 'pending' } = await this.#api.get(this.#id, signal);
        const state = currentState.replace('JOB_STATE_', '').replaceAll('_', ' ').toLowerCase();
        if (state !== this.#state) {
          [this.#state, changedAt] = [state, Date.now()];
          this.#job.log('info', `Dataflow job ${this.#id}: ${state}`);
        }
        await this.#readMessages();
      } catch (error) {
        if (error instanceof TransientFault) this.#warn(`${error.message} Trying again.`);
        else if (!(isRecent && isRefusal(error, 404))) throw error;
      }
      const awaitsReason = this.#state === 'failed' && this.#errors.length === 0 && Date.now() < changedAt + LAG_MS;
      if (this.hasEnded && !awaitsReason) return;
      await this.#pause();
    }
  }

  /** Pauses grow, and `#end` makes them short again, even the present one. */
  async #pause(): Promise<void> {
    for (let waited = 0; waited < this.#pauseMs; waited += FIRST_PAUSE_MS) {
      await sleep(FIRST_PAUSE_MS, undefined, { signal: this.#over.signal });
    }
    this.#pauseMs = Math.min(this.#pauseMs * 1.2, LONGEST_PAUSE_MS);
  }

  async #readMessages(): Promise<void> {
    for await (const message of this.#api.messages(this.#id, this.#messagesFrom, this.#over.signal)) {
      const text = safeToShow(message.messageText?.trim() ?? '');
      this.#messagesFrom = message.time;
      this.#warn(`Dataflow: ${text}`);
      if (message.messageImportance !== 'JOB_MESSAGE_ERROR' || this.#errors.includes(text)) continue;
      // The last one often says only that work was tried too often.
      this.#errors.splice(0, this.#errors.push(text) - 2);
    }
  }

  /** Each once: a stream repeats a failure for ever, and each listing of messages starts with the last one again. */
  #warn(message: string): void {
    if (this.#warned.has(message)) return;
    if (this.#warned.size === 1000) this.#warned.clear();
    this.#warned.add(message);
    this.#job.log('warn', message);
  }
}

function isRefusal(error: unknown, status: number): boolean {
  return error instanceof Refusal && error.status === status;
}
