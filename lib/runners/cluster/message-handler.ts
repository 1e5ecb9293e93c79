import { appendFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { TaskFailed, type RunningJob, type Submission } from '../../driver/runner';
import { CallLimiter } from '../call-limiter';
import { NoticeHandler } from '../worker/notices';
import type { Notice, Sender, Sent } from '../worker/protocol';
import { refusalError } from '../worker/refusal';
import type { Report } from './orders';

/** The driver's end of what workers say while they run: logs, figures, requests to call a service, and failures. */
export class MessageHandler {
  /** Never resolves. */
  readonly failed: Promise<never>;
  failure: Error | undefined;
  readonly #limiter = new CallLimiter();
  readonly #attempts = new Map<Sender, NoticeHandler>();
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
    const message = JSON.parse(text) as Sent<Notice | Report>;
    await this.#act(message).catch((error: Error) => this.fail(error));
    return String(message.id ?? -1);
  }

  fail(error: Error): void {
    this.#reject((this.failure ??= error));
  }

  /** Frees the permits of an attempt that will not. */
  lose(attempt: string, retried: boolean): void {
    if (retried) this.#job.retried?.();
    this.#noticesFrom(attempt).lose();
  }

  /** The same for every attempt whose name starts with `prefix`. */
  loseAll(prefix: string): void {
    for (const [attempt, notices] of this.#attempts) if (String(attempt).startsWith(prefix)) notices.lose();
  }

  /** For an attempt that has its result. A stream has ever new ones. */
  forget(attempt: string): void {
    this.#attempts.delete(attempt);
  }

  warn(message: string): void {
    const entry = { step: undefined, level: 'warn', message } as const;
    this.#noticesFrom(undefined)
      .hear({ type: 'log', entry }, this.#job)
      .catch((error: Error) => this.fail(error));
  }

  close(): void {
    this.#limiter.close();
  }

  async #act(message: Sent<Notice | Report>): Promise<void> {
    switch (message.type) {
      case 'profile':
        return appendFileSync(join(this.#job.scratchFolder!, basename(message.name)), message.text);
      case 'failure':
        throw new TaskFailed(message.failure);
      case 'refusal':
        throw refusalError(message.refusal, this.#job.definition);
      default:
        return this.#noticesFrom(message.from).hear(message, this.#job);
    }
  }

  #noticesFrom(attempt: Sender): NoticeHandler {
    if (!this.#attempts.has(attempt)) this.#attempts.set(attempt, new NoticeHandler(this.#limiter, 'cluster'));
    return this.#attempts.get(attempt)!;
  }
}
