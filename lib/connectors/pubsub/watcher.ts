import { parseDuration } from '../../base/quantity';
import { END_OF_TIME } from '../../plan/stamp';
import type {
  Discovery,
  ReadLimit,
  ReadOutcome,
  SourceWatcher,
  SplitStart,
  WatchContext,
} from '../../plan/unbounded-source';
import { isoTime } from '../../schema/calendar';
import { IdleTimeout } from '../unbounded/options';
import type { Resource, WireMessage } from './api';
import type { PubSubReadOptions } from './options';
import { EMPTY_LOG, type LogPosition, SeenIds } from './seen-ids';
import { type Received, Subscriber } from './subscriber';
import { WatermarkEstimate } from './watermark';

export interface Offset {
  /** Counts the reads that took messages, repeats included. */
  readonly batch: number;
  readonly ids: LogPosition;
  readonly watermark?: number;
}

/** What a task is given. */
export interface Batch {
  readonly messages: readonly WireMessage[];
  readonly outcome: ReadOutcome<Offset>;
}

const [USUAL_DEADLINE_MS, USUAL_DELAY_MS, USUAL_MEMORY_MS] = [30_000, 5000, 600_000];
/** Pulling pauses while so much waits for a round. */
const MOST_WAITING = { messages: 20_000, bytes: 16 * 2 ** 20 };
const RFC_3339 = /^\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(?:\.\d+)?(?:[Zz]|[+-]\d\d:\d\d)$/;

/** NaN if the attribute is missing or is no time. */
export function eventTime({ attributes, publishTime }: WireMessage, attribute: string | undefined): number {
  const text = String(attribute === undefined ? publishTime : attributes?.[attribute]);
  // Date.parse would take 30 February for a day in March.
  const isDate = RFC_3339.test(text) && !Number.isNaN(isoTime(text.slice(0, 10)));
  const time = /^-?\d+$/.test(text) ? Number(text) : isDate ? Date.parse(text) : NaN;
  return Math.abs(time) < END_OF_TIME ? time : NaN;
}

/** The driver's side of a subscription: it pulls, drops repeats, and acknowledges what a checkpoint has passed. */
export class SubscriptionWatcher implements SourceWatcher<null, Offset, undefined, Batch> {
  readonly #options: PubSubReadOptions;
  readonly #context: WatchContext;
  readonly #deadlineMs: number;
  readonly #subscriber: Subscriber;
  readonly #idle: IdleTimeout;
  readonly #waiting: Received[] = [];
  #waitingBytes = 0;
  /** The ack ids of each batch that no checkpoint has passed. */
  readonly #unacknowledged = new Map<number, string[]>();
  /** They start from the offset of the first read. */
  #seen: SeenIds | undefined;
  #estimate: WatermarkEstimate | undefined;

  constructor(subscription: Resource, options: PubSubReadOptions, context: WatchContext) {
    this.#options = options;
    this.#context = context;
    this.#deadlineMs = parseDuration(options.ackDeadline) ?? USUAL_DEADLINE_MS;
    this.#idle = new IdleTimeout(options.endAfterIdle);
    this.#subscriber = new Subscriber(subscription, this.#deadlineMs, {
      hasRoom: (): boolean => this.#waiting.length < MOST_WAITING.messages && this.#waitingBytes < MOST_WAITING.bytes,
      take: (messages): void => {
        this.#waiting.push(...messages);
        for (const { message } of messages) this.#waitingBytes += sizeOf(message);
        context.wake();
      },
    });
  }

  async discover(): Promise<Discovery<null, Offset, undefined>> {
    return { splits: [{ id: 'subscription', split: null, offset: { batch: 0, ids: EMPTY_LOG } }], complete: true };
  }

  async fetch(_: null, from: Offset, limit: ReadLimit): Promise<{ payload: Batch } | ReadOutcome<Offset>> {
    const { idAttribute, timestampAttribute, dropRepeatsFor, maxDelay } = this.#options;
    const { durable, folder } = this.#context;
    const memoryMs = parseDuration(dropRepeatsFor) ?? USUAL_MEMORY_MS;
    const seen = (this.#seen ??= await SeenIds.open(durable ? folder : undefined, memoryMs, from.ids));
    const now = performance.now();
    // Half as long again, since a deadline that has just been extended must pass, and the message then be sent.
    const [lookBackMs, delayMs] = [1.5 * this.#deadlineMs, parseDuration(maxDelay) ?? USUAL_DELAY_MS];
    const estimate = (this.#estimate ??= new WatermarkEstimate(lookBackMs, delayMs, from.watermark, now));
    this.#subscriber.check();

    const taken = this.#take(limit);
    const idOf = ({ attributes, messageId }: WireMessage): string =>
      idAttribute !== undefined && Object.hasOwn(attributes ?? {}, idAttribute) && attributes![idAttribute] !== ''
        ? `=${attributes![idAttribute]}`
        : messageId!;
    const messages = taken.map(({ message }) => message).filter((message) => seen.add(idOf(message)));
    await seen.save();
    for (const message of messages) {
      const time = eventTime(message, timestampAttribute);
      if (!Number.isNaN(time)) estimate.saw(time, now);
    }
    if (this.#subscriber.isFailing) estimate.hold(now);
    if (taken.length > 0 || this.#subscriber.isFailing) this.#idle.sawProgress();
    else this.#idle.polled();

    const watermark = estimate.at(now, this.#oldestWaiting());
    const outcome = { offset: from, watermark, status: this.#status(estimate.isIdle(now)) };
    if (taken.length === 0) return outcome;
    outcome.offset = { batch: from.batch + 1, ids: seen.position, ...(watermark > -Infinity && { watermark }) };
    this.#unacknowledged.set(
      outcome.offset.batch,
      taken.map(({ ackId }) => ackId),
    );
    return messages.length === 0 ? outcome : { payload: { messages, outcome } };
  }

  async acknowledge([split]: readonly SplitStart<null, Offset>[]): Promise<void> {
    if (!split) return;
    const passed = [...this.#unacknowledged].filter(([batch]) => batch <= split.offset.batch);
    await this.#subscriber.acknowledge(
      passed.flatMap(([, ackIds]) => ackIds),
      this.#context.signal,
    );
    for (const [batch] of passed) this.#unacknowledged.delete(batch);
    await this.#seen?.release(split.offset.ids);
  }

  close(): Promise<void> {
    return this.#subscriber.close();
  }

  #take({ records, bytes }: ReadLimit): Received[] {
    let [count, size] = [0, 0];
    while (count < Math.min(records, this.#waiting.length) && size < bytes)
      size += sizeOf(this.#waiting[count++].message);
    this.#waitingBytes -= size;
    return this.#waiting.splice(0, count);
  }

  /** Or else the present, which a publisher's wrong clock must not take the watermark past. */
  #oldestWaiting(): number {
    const { timestampAttribute } = this.#options;
    const times = this.#waiting.map(({ message }) => eventTime(message, timestampAttribute));
    return times.reduce((oldest, time) => (time < oldest ? time : oldest), Date.now());
  }

  #status(isIdle: boolean): ReadOutcome['status'] {
    if (this.#waiting.length > 0) return 'more';
    return this.#idle.hasExpired ? 'endedForNow' : isIdle ? 'idle' : 'caughtUp';
  }
}

function sizeOf({ data = '' }: WireMessage): number {
  return data.length;
}
