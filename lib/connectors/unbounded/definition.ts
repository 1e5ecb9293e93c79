import type { Files } from '../../fs/systems/files';
import type { Dated } from '../../schema/values/temporal';
import type { ReadContext } from '../custom/custom-reader';
import type { Awaitable } from '../custom/define-sink';
import type { ConnectorIdentity } from '../custom/identity';
import type { Duration, PollingOptions } from './options';

/** One part of an unbounded source, such as a partition, which one task at a time reads in order. */
export interface UnboundedSplit<Restriction, Offset> {
  /** A split that has been listed before goes on from where it is, or stays ended. */
  readonly id: string;
  /** Which part: plain JSON data, which `read` is given in a worker. */
  readonly restriction: Restriction;
  /** Where to start if the split is new: plain JSON data. */
  readonly offset: Offset;
  /** The offset after the data that is there now, if that is cheap to know. No task is run for a split that is at it. */
  readonly latest?: Offset;
}

export interface PollContext {
  /** The ids that `split` listed last time, in this run or in the one that it resumes. */
  readonly known: ReadonlySet<string>;
  /** Fires when the job fails or is aborted. */
  readonly signal: AbortSignal;
  readonly files: Files;
}

export interface UnboundedReadContext<T = never> extends Omit<ReadContext<T>, 'neededFields'> {
  /** Stop at about so many records or bytes, whichever comes first. */
  readonly limit: { readonly records: number; readonly bytes: number };
}

/** What a read returns. */
export interface ReadResult<Offset> {
  /** Where the next read starts: plain JSON data. */
  readonly offset: Offset;
  /** The split will never have more. */
  readonly ended?: boolean;
  /** No later record of the split is earlier than this. It needs `timestamp`, and takes the place of `maxDelay`. */
  readonly watermark?: Date | number | Dated;
}

/**
 * @internal What a split has after an offset. `delayed`: records are on their way, as in an open transaction, so it is
 * not idle. `gone`: the source is no longer to read it.
 */
export type Outlook = 'data' | 'nothing' | 'delayed' | 'gone';

export interface UnboundedSourceDefinition<T, Restriction, Offset> extends ConnectorIdentity, PollingOptions {
  /** Runs in the driver at each poll, and lists all the splits that there are now. */
  split(context: PollContext): Awaitable<Iterable<UnboundedSplit<Restriction, Offset>>>;
  /**
   * Runs in a worker. It emits what is there now from `offset` on, and does not wait for more. After a crash it is
   * given an earlier offset again, and must then emit the same records.
   */
  read(restriction: Restriction, offset: Offset, context: UnboundedReadContext<T>): Awaitable<ReadResult<Offset>>;
  /** The first listing has every split, so the source ends when they all have. */
  readonly fixedSplits?: boolean;
  /** A record's event time. Without it, that is when the record is read. */
  timestamp?(record: T): Date | number | Dated;
  /** How much earlier than the latest so far in its split a record can be and still count as on time. 0 by default. */
  readonly maxDelay?: Duration;
  /** A split with nothing new for this long holds no other back, and its watermark moves on with the clock. */
  readonly idleAfter?: Duration;
  /** Runs in the driver once a checkpoint holds this offset. Nothing before it will be asked for again. */
  acknowledge?(restriction: Restriction, offset: Offset): Awaitable<unknown>;
  /** Releases what `split` or `read` opened in this process. Either may be called again afterwards. */
  close?(): Awaitable<unknown>;
  /** @internal Runs in the driver after `split`, in place of comparing with `latest`. */
  outlook?(restriction: Restriction, offset: Offset): Outlook;
  /** @internal As `acknowledge`, for all splits at once, whenever one has moved. */
  acknowledgeAll?(splits: readonly UnboundedSplit<Restriction, Offset>[], signal: AbortSignal): Promise<void>;
  /** @internal As `UnboundedConnector.isList`. */
  readonly isList?: boolean;
}
