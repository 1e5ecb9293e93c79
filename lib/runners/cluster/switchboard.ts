import { appendFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { CallLimiter } from '../call-limiter';
import { deliverLog } from '../deliver-log';
import { refusalError } from '../local/refusal';
import { TaskFailed, type RunningJob, type Submission } from '../../driver/runner';
import type { LogEntry } from '../../driver/result';
import type { Numbered } from './orders';

/** The driver's end of what workers say while they run: logs, figures, requests to call a service, and failures. */
export class Switchboard {
  /** Never resolves. */
  readonly failed: Promise<never>;
  failure: Error | undefined;
  readonly #limiter = new CallLimiter();
  /** By attempt, and then by the worker's number for it. */
  readonly #permits = new Map<string, Map<number, () => void>>();
  readonly #lost = new Set<string>();
  #job: Submission & Partial<RunningJob>;
  #reject!: (error: Error) => void;

  constructor(job: Submission) {
    this.#job = job;
    this.failed = new Promise((_, reject) => (this.#reject = reject));
    this.failed.catch(() => {});
  }

  connect(job: RunningJob): void {
    this.#job = job;
  }

  async hear(text: string): Promise<string> {
    const message = JSON.parse(text) as Numbered;
    await this.#act(message).catch((error: Error) => this.fail(error));
    return String(message.id);
  }

  fail(error: Error): void {
    this.#reject((this.failure ??= error));
  }

  /** Frees the permits of an attempt that will not. */
  lose(attempt: string, retried: boolean): void {
    if (retried) this.#job.retried?.();
    this.#lost.add(attempt);
    this.#permits.get(attempt)?.forEach((release) => release());
    this.#permits.delete(attempt);
  }

  log(entry: LogEntry): void {
    deliverLog(this.#job, entry, 'cluster');
  }

  close(): void {
    this.#limiter.close();
  }

  async #act(message: Numbered): Promise<void> {
    switch (message.type) {
      case 'log':
        return this.log(message.entry);
      case 'pulse':
        return this.#job.pulse?.(message.statistics);
      case 'profile':
        return appendFileSync(join(this.#job.scratchFolder!, basename(message.name)), message.text);
      case 'failure':
        throw new TaskFailed(message.failure);
      case 'refusal':
        throw refusalError(message.refusal, this.#job.definition);
      case 'acquire':
        return this.#keep(message.attempt, message.id, await this.#limiter.acquire(message.node, message.limits));
      case 'release': {
        const held = this.#permits.get(message.attempt);
        held?.get(message.permit)?.();
        held?.delete(message.permit);
        if (held?.size === 0) this.#permits.delete(message.attempt);
      }
    }
  }

  #keep(attempt: string, permit: number, release: () => void): void {
    if (this.#lost.has(attempt)) return release();
    this.#permits.set(attempt, (this.#permits.get(attempt) ?? new Map<number, () => void>()).set(permit, release));
  }
}
