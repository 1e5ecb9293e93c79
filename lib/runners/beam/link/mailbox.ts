// Requests and answers as objects in a bucket, for workers that cannot connect to the driver.
//
//   FOLDER/requests/ID   a worker writes it; the driver lists, reads and removes it
//   FOLDER/answers/ID    the driver writes it; the worker polls for, reads and removes it
//   FOLDER/driver        the heartbeat: rewritten while the driver lives, and removed when it ends
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { MillraceError, UsageError } from '../../../base/errors';
import { explained } from '../../../base/fault';
import { mapLimited } from '../../../base/map-limited';
import { retrying } from '../../../base/retry';
import { ignoring } from '../../../fs/file-fault';
import { FileAccess } from '../../../fs/systems/file-access';
import type { Answer, Ask, DriverAddress, Relay } from './relay';
import { DriverKey, sealRequest } from './sealing';

const HEARTBEAT_MS = 10_000;
/** A driver that misses this many heartbeats has gone. */
const MISSED_HEARTBEATS = 12;
/** Longer than a worker repeats a write whose answer it lost. */
const REMEMBER_MS = 60 * 60_000;

/** Polling slows down as a wait grows, to once a second. */
function pauseAfter(since: number): number {
  return Math.min(10 + (performance.now() - since) / 4, 1000);
}

export function mailboxRelay(folder: string, heartbeatMs = HEARTBEAT_MS): Relay {
  return async (answer) => {
    const mailbox = new Mailbox(folder, answer);
    await mailbox.start(heartbeatMs).catch((error: unknown) => {
      throw stagingError(error);
    });
    const address = { kind: 'mailbox', folder, key: mailbox.key.publicKey, heartbeatMs } as const;
    return { address, close: () => mailbox.close() };
  };
}

export function stagingError(error: unknown): MillraceError {
  if (error instanceof MillraceError) return error;
  return new UsageError(
    `${explained(error)}\n--staging-location needs a bucket in which you have roles/storage.objectUser.`,
  );
}

/** Leftovers cost next to nothing, so they are no reason to fail. */
export async function clearFolder(folder: string): Promise<void> {
  const files = new FileAccess();
  await files
    .listFolder(folder)
    .then((found) => mapLimited(found.values(), ({ path }) => files.remove(path)))
    .catch(() => {});
}

/** The driver's end. It outlasts any outage of the store: the workers decide when one has gone on too long. */
class Mailbox {
  readonly key = new DriverKey();
  readonly #folder: string;
  readonly #answer: Answer;
  readonly #files = new FileAccess();
  readonly #closed = new AbortController();
  /** Calls to the store, which `close` waits for, so that none leaves an object behind. */
  readonly #calls = new Set<Promise<unknown>>();
  readonly #serving = new Set<string>();
  /** When each request was served, the oldest first. */
  readonly #served = new Map<string, number>();
  #busyAt = performance.now();

  constructor(folder: string, answer: Answer) {
    this.#folder = folder;
    this.#answer = answer;
    setMaxListeners(0, this.#closed.signal);
  }

  /** The first calls are not repeated, so a wrong bucket fails here. */
  async start(heartbeatMs: number): Promise<void> {
    const beat = (): Promise<void> => this.#files.write(`${this.#folder}/driver`, new Date().toISOString());
    const collect = (): Promise<void> => this.#collect();
    await collect();
    await beat();
    this.#repeat(beat, () => heartbeatMs).catch(() => {});
    this.#repeat(collect, () => pauseAfter(this.#busyAt)).catch(() => {});
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await Promise.allSettled(this.#calls);
    await clearFolder(this.#folder);
  }

  async #collect(): Promise<void> {
    for (const [id, { path }] of await this.#files.listFolder(`${this.#folder}/requests`)) {
      if (this.#served.has(id)) await this.#files.remove(path);
      else if (!this.#serving.has(id)) this.#serve(id, path).catch(() => {});
    }
    for (const [id, time] of this.#served) {
      if (time > performance.now() - REMEMBER_MS) break;
      this.#served.delete(id);
    }
  }

  async #serve(id: string, path: string): Promise<void> {
    this.#serving.add(id);
    this.#busyAt = performance.now();
    const sealed = await this.#insist(() => this.#files.read(path).catch(ignoring('ENOENT')));
    const opened = sealed && this.key.openRequest(sealed, id);
    const reply = async (): Promise<void> => {
      const answer = opened?.sealAnswer(await this.#answer(opened.request));
      if (answer) await this.#insist(() => this.#files.write(`${this.#folder}/answers/${id}`, answer));
    };
    await Promise.all([reply(), this.#insist(() => this.#files.remove(path))]);
    this.#served.set(id, (this.#busyAt = performance.now()));
    this.#serving.delete(id);
  }

  /** Rejects when the mailbox closes. */
  async #repeat(work: () => Promise<void>, pauseMs: () => number): Promise<never> {
    for (;;) {
      await sleep(pauseMs(), undefined, { signal: this.#closed.signal });
      await this.#insist(work);
    }
  }

  /** Rejects only when the mailbox closes. */
  #insist<Result>(work: () => Promise<Result>): Promise<Result> {
    return retrying({ attempts: Infinity, when: () => true, maxBackoffMs: 5000, signal: this.#closed.signal }, () => {
      const call = work().finally(() => this.#calls.delete(call));
      this.#calls.add(call);
      return call;
    });
  }
}

export function askByMailbox({ folder, key, heartbeatMs }: DriverAddress & { kind: 'mailbox' }): Ask {
  const files = new FileAccess();
  const checkDriver = driverCheck(files, folder, heartbeatMs);
  return async (request) => {
    const id = randomUUID();
    const [question, answer] = [`${folder}/requests/${id}`, `${folder}/answers/${id}`];
    const { sealed, openAnswer } = sealRequest(request, id, key);
    try {
      await files.write(question, sealed);
      for (const askedAt = performance.now(); ;) {
        await sleep(pauseAfter(askedAt));
        if (await files.stat(answer)) break;
        await checkDriver();
      }
      const bytes = await files.read(answer);
      files.remove(answer).catch(() => {});
      return openAnswer(bytes);
    } catch (error) {
      await files.remove(question).catch(() => {});
      throw new Error(
        `The worker on ${hostname()} cannot reach Millrace's driver through ${folder}: ${explained(error)}`,
      );
    }
  };
}

/** Throws if the driver has gone. It looks for a change in the heartbeat, since the machines' clocks may differ. */
function driverCheck(files: FileAccess, folder: string, heartbeatMs: number): () => Promise<void> {
  let last: { readonly version: string | undefined; readonly seenAt: number } | undefined;
  let check = { at: -Infinity, outcome: Promise.resolve() };
  const gone = (how: string): Error => new Error(`it ${how}.\nThe driver must run for as long as the job does.`);
  async function look(now: number): Promise<void> {
    const heartbeat = await files.stat(`${folder}/driver`);
    if (!heartbeat) throw gone('has ended');
    if (!last || last.version !== heartbeat.version) last = { version: heartbeat.version, seenAt: performance.now() };
    const silentMs = now - last.seenAt;
    if (silentMs > MISSED_HEARTBEATS * heartbeatMs) throw gone(`has been silent for ${Math.round(silentMs / 1000)} s`);
  }
  return () => {
    const now = performance.now();
    if (now > check.at + heartbeatMs) check = { at: now, outcome: look(now) };
    return check.outcome;
  };
}
