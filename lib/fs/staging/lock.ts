import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from '../../base/fault';
import { livenessOfTag, OWNER_TAG, ownerTag, shortHash } from '../../base/process-identity';
import { errorCode } from '../file-fault';
import { chunksOf, collect } from '../systems/bytes';
import { inFolder, shown } from '../systems/url';
import type { WritableSystem } from './area';

const HEARTBEAT_MS = 2000;
/** A holder that cannot be looked up, as on another machine, is taken for dead after this long without a heartbeat. */
const LEASE_MS = 20_000;
const MAX_POLL_MS = 500;
const HOLDER = new RegExp(`(${OWNER_TAG.source})-[\\da-f]{8}$`);

export interface LockOptions {
  readonly system: WritableSystem;
  /** Where the lock file goes. */
  readonly folder: string;
  /** Tells apart the locks of one folder. */
  readonly key: string;
  /** The output, for messages. */
  readonly path: string;
  /** Whether to wait for a live holder, or to fail. */
  readonly waits: boolean;
  readonly signal?: AbortSignal;
}

/**
 * Keeps other runs from one output, on any file system. A run writes a lock file of its own and then looks for others,
 * so two that start together may both have to try again, but never both go on.
 */
export class OutputLock {
  readonly #options: LockOptions;
  readonly #prefix: string;
  readonly #file: string;
  #timer: NodeJS.Timeout | undefined;
  #heartbeat: Promise<void> | undefined;
  #beats = 0;

  constructor(options: LockOptions) {
    this.#options = options;
    this.#prefix = inFolder(options.folder, `.millrace-lock-${shortHash(options.key)}-`);
    this.#file = `${this.#prefix}${ownerTag()}-${randomBytes(4).toString('hex')}`;
  }

  async acquire(): Promise<void> {
    for (;;) {
      await this.untilFree();
      try {
        // Empty, so that it needs no block of a disk that is nearly full.
        await this.#options.system.write(this.#file, chunksOf(''), {});
        if ((await this.#others()).length === 0) break;
      } catch (error) {
        await this.release();
        throw error;
      }
      await this.release();
      await sleep(Math.random() * MAX_POLL_MS);
    }
    this.#timer = setInterval(() => void (this.#heartbeat ??= this.#beat()), HEARTBEAT_MS).unref();
  }

  /** Returns once no other run holds the lock, and removes the files of dead holders. */
  async untilFree(): Promise<void> {
    for (let others; (others = await this.#others()).length > 0;) {
      for (const file of others) await this.#outlast(file);
    }
  }

  /** Guards against a holder that stalled for so long that another took over. */
  async assertHeld(): Promise<void> {
    if (await this.#options.system.stat(this.#file, {})) return;
    throw new Fault(
      `Cannot write ${shown(this.#options.path)}: another run has taken it over, or its lock was removed.`,
      {
        hint: 'Make sure that only one job writes there, and run it again.',
      },
    );
  }

  /** Never fails, since a lock file that stays behind expires. */
  async release(): Promise<void> {
    clearInterval(this.#timer);
    await this.#heartbeat;
    await this.#options.system.remove([this.#file]).catch(() => undefined);
  }

  async #beat(): Promise<void> {
    const renew = (): Promise<void> => this.#options.system.write(this.#file, chunksOf(String(++this.#beats)), {});
    // A failure is made up for by the next heartbeat, or found by `assertHeld`.
    await this.assertHeld()
      .then(renew)
      .catch(() => undefined);
    this.#heartbeat = undefined;
  }

  async #others(): Promise<string[]> {
    const found: string[] = [];
    for await (const { path } of this.#options.system.list(this.#prefix, { deep: false })) {
      if (path !== this.#file && HOLDER.test(path)) found.push(path);
    }
    return found;
  }

  /** Time is counted in polls, so clocks need not agree, and a stall of this process does not end a lease. */
  async #outlast(file: string): Promise<void> {
    const { system, waits, signal } = this.#options;
    const holder = HOLDER.exec(file.slice(this.#prefix.length))![1];
    let last: string | undefined;
    for (let silentMs = 0, pollMs = 10; livenessOfTag(holder) !== 'gone'; pollMs = Math.min(pollMs * 2, MAX_POLL_MS)) {
      const beat = await this.#beatIn(file);
      if (beat === undefined) return;
      const hasBeaten = beat !== (last ?? beat);
      // A file of this very process may be one that it failed to remove.
      const isRunning = holder !== ownerTag() && livenessOfTag(holder) === 'alive';
      if (waits ? isRunning && silentMs > LEASE_MS : isRunning || hasBeaten) throw this.#refusal(file);
      if (silentMs > LEASE_MS) break;
      silentMs = hasBeaten ? 0 : silentMs + pollMs;
      last = beat;
      await sleep(pollMs, undefined, { signal });
    }
    await system.remove([file]);
  }

  async #beatIn(file: string): Promise<string | undefined> {
    try {
      return (await collect(this.#options.system.read(file, { start: 0 }))).toString();
    } catch (error) {
      // The file may have gone, or have been renewed while it was read.
      if (errorCode(error) === 'ESTALE') return 'renewed';
      if (await this.#options.system.stat(file, {})) throw error;
      return undefined;
    }
  }

  #refusal(file: string): Fault {
    return new Fault(`Cannot write ${shown(this.#options.path)}: another job is writing to it.`, {
      hint: `Stop that job, or write somewhere else. Its lock is ${shown(file)}.`,
    });
  }
}
