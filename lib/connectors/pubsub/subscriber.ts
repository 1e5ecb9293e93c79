import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../base/google-api';
import { mapLimited } from '../../base/map-limited';
import type { Resource, WireMessage } from './api';

export interface Received {
  readonly ackId: string;
  readonly message: WireMessage;
}

/** The service fills pulls only if several are open. */
const OPEN_PULLS = 4;
const MESSAGES_PER_PULL = 1000;
/** A request can have 512 KB, and an id has about 200 bytes. */
const IDS_PER_CALL = 1000;
/** A subscription's own deadline, which holds until the first extension, is at least this. */
const LEAST_DEADLINE_MS = 10_000;
const EMPTY_PULL_PAUSE_MS = 50;
const FAREWELL_MS = 2000;

interface Consumer {
  readonly hasRoom: () => boolean;
  readonly take: (messages: readonly Received[]) => void;
}

/** Pulls messages while there is room for them, and extends their deadlines until they are acknowledged. */
export class Subscriber {
  readonly #subscription: Resource;
  readonly #deadlineMs: number;
  /** When to extend the deadline of each message that is held, by `performance.now()`. */
  readonly #renewAt = new Map<string, number>();
  readonly #closing = new AbortController();
  readonly #loops: Promise<void>[];
  #failure: { readonly error: unknown } | undefined;

  constructor(subscription: Resource, deadlineMs: number, consumer: Consumer) {
    this.#subscription = subscription;
    this.#deadlineMs = deadlineMs;
    setMaxListeners(0, this.#closing.signal);
    const pulls = Array.from({ length: OPEN_PULLS }, () => this.#repeat(() => this.#pull(consumer)));
    this.#loops = [...pulls, this.#repeat(() => this.#renew())];
  }

  /** While this is so, having no messages says nothing of the subscription. */
  get isFailing(): boolean {
    return this.#subscription.failing > 0;
  }

  /** Throws what made pulling or extending fail for good. */
  check(): void {
    if (this.#failure) throw this.#failure.error;
  }

  async acknowledge(ackIds: readonly string[], signal: AbortSignal): Promise<void> {
    await this.#send(':acknowledge', ackIds, {}, signal);
    for (const ackId of ackIds) this.#renewAt.delete(ackId);
  }

  /** Hands back what is held, so that the next run need not wait for its deadlines. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all(this.#loops);
    const [ackIds, signal] = [[...this.#renewAt.keys()], AbortSignal.timeout(FAREWELL_MS)];
    await this.#send(':modifyAckDeadline', ackIds, { ackDeadlineSeconds: 0 }, signal).catch(() => undefined);
  }

  async #repeat(step: () => Promise<void>): Promise<void> {
    try {
      for (;;) await step();
    } catch (error) {
      this.#failure ??= { error };
    }
  }

  async #pull({ hasRoom, take }: Consumer): Promise<void> {
    const { signal } = this.#closing;
    const body = JSON.stringify({ maxMessages: MESSAGES_PER_PULL });
    const answer = hasRoom()
      ? await this.#subscription.call<{ receivedMessages?: Received[] }>(':pull', body, signal)
      : {};
    const { receivedMessages = [] } = answer;
    if (receivedMessages.length === 0) return sleep(EMPTY_PULL_PAUSE_MS, undefined, { signal });
    const renewAt = performance.now() + Math.min(this.#deadlineMs, LEAST_DEADLINE_MS) / 3;
    for (const { ackId } of receivedMessages) this.#renewAt.set(ackId, renewAt);
    take(receivedMessages);
  }

  async #renew(): Promise<void> {
    const { signal } = this.#closing;
    await sleep(Math.min(1000, this.#deadlineMs / 6), undefined, { signal });
    const now = performance.now();
    const due: string[] = [];
    for (const [ackId, at] of this.#renewAt) if (at <= now) due.push(ackId);
    for (const ackId of due) this.#renewAt.set(ackId, now + this.#deadlineMs / 3);
    await this.#send(':modifyAckDeadline', due, { ackDeadlineSeconds: Math.ceil(this.#deadlineMs / 1000) }, signal);
  }

  async #send(method: string, ids: readonly string[], more: object, signal: AbortSignal): Promise<void> {
    const starts = Array.from({ length: Math.ceil(ids.length / IDS_PER_CALL) }, (_, index) => index * IDS_PER_CALL);
    await mapLimited(starts, (start) => {
      const body = JSON.stringify({ ackIds: ids.slice(start, start + IDS_PER_CALL), ...more });
      return this.#subscription.call(method, body, signal).catch(unlessExpired);
    });
  }
}

/** A subscription with exactly-once delivery refuses an id that has expired. Its message returns, as a repeat. */
function unlessExpired(error: unknown): void {
  if (!(error instanceof Refusal && error.status === 400)) throw error;
}
