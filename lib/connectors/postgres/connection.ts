import { retrying } from '../../base/retry';
import type { Server } from './server';
import { Session } from './session';

export interface ConnectionOptions {
  readonly name?: string;
  /** Runs on each new session. */
  readonly setUp?: (session: Session) => Promise<void>;
  readonly signal?: AbortSignal;
}

/** A session that is opened on first use, and replaced after any failure. */
export class Connection {
  readonly #server: Server;
  readonly #options: ConnectionOptions;
  readonly #interrupt = (): void => void this.close();
  #session: Session | undefined;

  constructor(server: Server, options: ConnectionOptions = {}) {
    this.#server = server;
    this.#options = options;
  }

  get isOpen(): boolean {
    return this.#session !== undefined;
  }

  /** Repeats `work` on a new session while its failures may pass, so it must be safe to repeat. */
  run<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const { name, setUp, signal } = this.#options;
    return retrying({ attempts: this.#server.attempts, signal }, async () => {
      signal?.addEventListener('abort', this.#interrupt);
      try {
        if (this.#session) return await work(this.#session);
        const session = (this.#session = await Session.open(this.#server, name));
        signal?.throwIfAborted();
        await setUp?.(session);
        return await work(session);
      } catch (error) {
        await this.close();
        throw error;
      } finally {
        signal?.removeEventListener('abort', this.#interrupt);
      }
    });
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }
}
