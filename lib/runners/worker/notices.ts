import { Console } from 'node:console';
import type { LogEntry } from '../../driver/result';
import type { RunningJob, Submission } from '../../driver/runner';
import { redact } from '../../plan/redact';
import type { CallLimiter } from '../call-limiter';
import type { Notice } from './protocol';

/** Unlike the stream itself, a console does not crash the host when stderr has been closed. */
let stderr: Console | undefined;

/** A cluster's workers may speak before their job runs. */
export type NoticedJob = Submission & Pick<RunningJob, 'pulse'>;

/** The driver's end of the protocol, for one sender. */
export class NoticeHandler {
  readonly #limiter: CallLimiter;
  readonly #origin: string;
  readonly #permits = new Map<number, () => void>();
  #isLost = false;

  /** `origin` labels a line that no step printed. */
  constructor(limiter: CallLimiter, origin: string) {
    this.#limiter = limiter;
    this.#origin = origin;
  }

  /** Resolves when the notice may be answered. */
  async hear(notice: Notice & { readonly id?: number }, job: NoticedJob): Promise<void> {
    switch (notice.type) {
      case 'log':
        return logLine(notice.entry, job, this.#origin);
      case 'pulse':
        return job.pulse?.(notice.statistics);
      case 'acquire':
        this.#permits.set(notice.id!, await this.#limiter.acquire(notice.node, notice.limits));
        return this.#isLost ? this.lose() : undefined;
      case 'release':
        this.#permits.get(notice.permit)?.();
        this.#permits.delete(notice.permit);
    }
  }

  /** Frees the permits of a sender that has died, and any that it is still to be given. */
  lose(): void {
    this.#isLost = true;
    this.#permits.forEach((release) => release());
    this.#permits.clear();
  }
}

export function logLine(
  { step, level, message: raw }: LogEntry,
  { compiled, settings }: Submission,
  origin: string,
): void {
  const message = redact(raw, compiled.plan);
  if (settings.onLog) settings.onLog({ step, level, message });
  else (stderr ??= new Console(process.stderr)).log('[%s] %s', step ?? origin, message);
}
