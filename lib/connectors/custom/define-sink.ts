import { Fault } from '../../base/fault';
import type { Files } from '../../fs/systems/files';
import {
  SINK,
  type Sink,
  type SinkConnector,
  type SinkContext,
  type SinkTransaction,
  type SinkWriter,
} from '../../plan/sink';
import type { BeginStream } from '../../plan/streaming-sink';
import type { Wait } from '../../plan/wait';
import { identify, type ConnectorIdentity } from './identity';
import { plainJson } from './plain-json';
import type { Secrets } from './secrets';
import type { StreamContext, StreamTransaction } from './stream-transaction';

export type Awaitable<T> = T | Promise<T>;

const streams = (): typeof import('./stream-transaction') => require('./stream-transaction');
const oneCheckpoint = (): typeof import('../stream-sinks/one-checkpoint') => require('../stream-sinks/one-checkpoint');

/**
 *     driver:  begin ───────────────────────────► prepare (every sink) ─► commit (each sink)
 *     workers:        open ─► write… ─► finish ─┘         any failure ─► abort
 */
export interface SinkDefinition<T, Ticket, Part> extends ConnectorIdentity {
  /** The address in a canonical form, never shown. Two sinks with one target are refused. The address, by default. */
  readonly target?: string;
  /** Runs once, in the driver, before any task: checks the target and makes room beside it. */
  begin?(context: { readonly files: Files }): Awaitable<Transaction<Ticket, Part>>;
  /** Stands in for `begin` if the input is unbounded. With no `begin`, a bounded input is one checkpoint of a stream. */
  beginStream?(context: StreamContext): Awaitable<StreamTransaction<Ticket, Part>>;
  /** Runs in a worker, once for each attempt of each task. What the writer writes must stay unseen. */
  open(ticket: Ticket, context: SinkContext): Writer<T, Part>;
}

/** The driver's side of a sink. `parts` come from the attempts that succeeded, in output order. */
export interface Transaction<Ticket, Part> {
  /** Plain JSON data that tells writers where to write. */
  readonly ticket: Ticket;
  /** Does everything that can fail, unseen. */
  prepare?(parts: readonly Part[]): Awaitable<unknown>;
  /** Makes the parts visible, and removes what other attempts left. It may return files for the result to list. */
  commit(parts: readonly Part[]): Awaitable<readonly string[] | void>;
  /** Removes all traces, and leaves earlier output as it was. It also follows a `prepare` or `commit` that failed. */
  abort(): Awaitable<unknown>;
}

/** One attempt's side of a sink. */
export interface Writer<T, Part> {
  /**
   * Takes what it needs of the element at once, and may return a promise to be waited for. Throwing refuses this
   * element, which can become a dead letter. A promise that rejects fails the job.
   */
  readonly write: (element: T) => unknown;
  /** Returns plain JSON data that describes what was written. */
  finish(): Awaitable<Part>;
  /** Releases what the writer holds, after a failure. A worker that is killed never gets here. */
  abort?(): Awaitable<unknown>;
}

/** Makes a sink of your own, whose output appears once, and only if the whole job succeeds. */
export function defineSink<T, Ticket, Part>(definition: SinkDefinition<T, Ticket, Part>): Sink<T> {
  const takesStreams = definition?.beginStream !== undefined;
  const { label, address, secrets } = identify('defineSink', definition, [
    takesStreams ? 'beginStream' : 'begin',
    'open',
  ]);
  const beginStream: BeginStream<Ticket, Part> = (options) =>
    secrets.guard(async () =>
      streams().adaptStream(await definition.beginStream!(streams().contextOf(options)), secrets),
    );
  const connector: SinkConnector<T, Ticket, Part> = {
    label,
    address,
    secrets: secrets.values,
    target: definition.target ?? address,
    begin: (options) =>
      definition.begin
        ? secrets.guard(async () => adaptTransaction(await definition.begin!(options), secrets))
        : oneCheckpoint().asOneCheckpoint(beginStream, options),
    beginStream: takesStreams ? beginStream : undefined,
    open(ticket, context) {
      try {
        return adaptWriter(definition.open(ticket, context), secrets);
      } catch (error) {
        throw secrets.hideInError(error);
      }
    },
  };
  return { [SINK]: connector };
}

async function adaptTransaction<Ticket, Part>(
  transaction: Transaction<Ticket, Part>,
  secrets: Secrets,
): Promise<SinkTransaction<Ticket, Part>> {
  if (typeof transaction?.commit !== 'function' || typeof transaction.abort !== 'function') {
    throw new Fault('begin must return an object with a ticket and the functions commit and abort.');
  }
  let prepared: readonly Part[] = [];
  try {
    return {
      ticket: plainJson(transaction.ticket, 'A ticket'),
      async prepare(parts): Promise<void> {
        prepared = parts;
        await secrets.guard(() => transaction.prepare?.(parts));
      },
      async commit(): Promise<string[]> {
        const files = await secrets.guard(() => transaction.commit(prepared));
        return Array.isArray(files) ? files.map((file) => secrets.hideIn(String(file))) : [];
      },
      abort: async () => void (await secrets.guard(() => transaction.abort())),
    };
  } catch (error) {
    await transaction.abort();
    throw error;
  }
}

function adaptWriter<T, Part>(writer: Writer<T, Part>, secrets: Secrets): SinkWriter<T, Part> {
  if (typeof writer?.write !== 'function' || typeof writer.finish !== 'function') {
    throw new Fault('open must return an object with the functions write and finish, and not a promise of one.', {
      hint: 'To connect first, start that in open, and await it in write and finish.',
    });
  }
  return {
    write(element): Wait {
      try {
        const result = writer.write(element) as Partial<PromiseLike<unknown>> | null | undefined;
        return typeof result?.then === 'function' ? (secrets.guard(() => result) as Promise<never>) : undefined;
      } catch (error) {
        throw secrets.hideInError(error);
      }
    },
    // JSON would drop a part that is undefined, and with it the attempt.
    finish: () => secrets.guard(async () => plainJson(await writer.finish(), 'A part') ?? (null as Part)),
    abort: async () => void (await secrets.guard(() => writer.abort?.())),
  };
}
