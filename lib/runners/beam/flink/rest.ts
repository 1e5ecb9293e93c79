import { setTimeout as delay } from 'node:timers/promises';
import { UsageError } from '../../../base/errors';

const ANSWER_MS = 15_000;
const FINAL_STATES = ['FINISHED', 'CANCELED', 'FAILED'];

export interface Overview {
  readonly 'slots-total': number;
  readonly 'slots-available': number;
  readonly 'jobs-running': number;
  readonly 'flink-version': string;
}

interface Operation {
  readonly status: { readonly id: 'IN_PROGRESS' | 'COMPLETED' };
  readonly operation: {
    readonly 'failure-cause'?: { readonly 'stack-trace': string };
    readonly checkpointId: number;
    readonly location: string;
  };
}

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** A client of the REST API of Flink's job manager. */
export class FlinkRest {
  readonly url: string;
  /** As Beam wants it. */
  readonly hostAndPort: string;

  constructor(master: string) {
    const text = master.includes('://') ? master : `http://${master}`;
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`) {
      throw new UsageError(
        "--flink-master (flink.master) must be the address of Flink's REST API, such as host:8081, and no more.",
      );
    }
    // A URL forgets a port that is its scheme's usual one.
    url.port ||= /:(\d+)\/?$/.exec(master)?.[1] ?? '8081';
    this.url = url.origin;
    this.hostAndPort = `${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}`;
  }

  overview(signal: AbortSignal): Promise<Overview> {
    return this.#call('GET', '/overview', undefined, signal);
  }

  async configuration(): Promise<Record<string, string | undefined>> {
    const entries = await this.#call<{ key: string; value: string }[]>('GET', '/jobmanager/config');
    return Object.fromEntries(entries.map(({ key, value }) => [key, value]));
  }

  /** A job is `unknown` before it has been submitted, and once the master has forgotten it. */
  async state(job: string): Promise<'ended' | 'live' | 'unknown'> {
    try {
      const { status } = await this.#call<{ status: string }>('GET', `/jobs/${job}/status`);
      return FINAL_STATES.includes(status) ? 'ended' : 'live';
    } catch (error) {
      if (error instanceof Refusal && error.status === 404) return 'unknown';
      throw error;
    }
  }

  /** Only `state` tells whether it worked: Flink refuses if the job has ended meanwhile. */
  async cancel(job: string): Promise<void> {
    await this.#call('PATCH', `/jobs/${job}?mode=cancel`).catch(() => {});
  }

  /** Whether every task runs, without which Flink takes no checkpoint. */
  async isRunning(job: string): Promise<boolean> {
    type Job = { jid: string; state: string; tasks: { total: number; running: number; finished: number } };
    const { jobs } = await this.#call<{ jobs: Job[] }>('GET', '/jobs/overview');
    return jobs.some(
      ({ jid, state, tasks }) => jid === job && state === 'RUNNING' && tasks.running + tasks.finished === tasks.total,
    );
  }

  /** Takes one, and returns its number. */
  async checkpoint(job: string, signal: AbortSignal): Promise<number> {
    return (await this.#operate(`/jobs/${job}/checkpoints`, {}, signal)).checkpointId;
  }

  /** The numbers of the latest complete checkpoints, oldest first. The answer may be some seconds old. */
  async checkpoints(job: string): Promise<number[]> {
    type Entry = { id: number; status: string; is_savepoint: boolean };
    const { history } = await this.#call<{ history: Entry[] }>('GET', `/jobs/${job}/checkpoints`);
    return history
      .flatMap(({ id, status, is_savepoint }) => (status === 'COMPLETED' && !is_savepoint ? id : []))
      .reverse();
  }

  /** Takes a savepoint in `folder`, and returns its path. */
  async savepoint(job: string, folder: string, signal: AbortSignal): Promise<string> {
    return (await this.#operate(`/jobs/${job}/savepoints`, { 'target-directory': folder }, signal)).location;
  }

  /** Deletes a savepoint or a retained checkpoint. */
  async dispose(path: string): Promise<void> {
    await this.#operate('/savepoint-disposal', { 'savepoint-path': path });
  }

  async #operate(path: string, body: object, signal?: AbortSignal): Promise<Operation['operation']> {
    const { 'request-id': id } = await this.#call<{ 'request-id': string }>('POST', path, body, signal);
    for (let pauseMs = 10; ; pauseMs = Math.min(1.5 * pauseMs, 250)) {
      await delay(pauseMs, undefined, { signal });
      const { status, operation } = await this.#call<Operation>('GET', `${path}/${id}`, undefined, signal);
      if (status.id === 'IN_PROGRESS') continue;
      if (operation['failure-cause']) throw new Error(rootCause(operation['failure-cause']['stack-trace']));
      return operation;
    }
  }

  async #call<Answer>(method: string, path: string, body?: object, signal?: AbortSignal): Promise<Answer> {
    const response = await fetch(this.url + path, {
      method,
      body: body && JSON.stringify(body),
      headers: { 'content-type': 'application/json' },
      signal: AbortSignal.any([AbortSignal.timeout(ANSWER_MS), ...(signal ? [signal] : [])]),
    }).catch((error: Error) => Promise.reject(error.cause ?? error));
    const answer = (await response.json().catch(() => undefined)) as (Answer & { errors?: string[] }) | undefined;
    if (response.ok && answer) return answer;
    const reason = answer?.errors?.at(-1) ?? `what answers there, with status ${response.status}, is not Flink`;
    throw new Refusal(response.status, rootCause(reason));
  }
}

function rootCause(stackTrace: string): string {
  return stackTrace.split('\nCaused by: ').at(-1)!.split('\n')[0];
}
