import { randomBytes } from 'node:crypto';
import { Fault } from '../../base/fault';
import type { Files } from '../../fs/systems/files';
import {
  type BeginOptions,
  type Committer,
  SINK,
  type Sink,
  type SinkConnector,
  type SinkContext,
  type SinkWriter,
  type WriterContext,
} from '../../plan/sink';
import type { Wait } from '../../plan/wait';
import { identify, type ConnectorIdentity, type Identity } from './identity';
import { plainJson } from './plain-json';

export type Awaitable<T> = T | Promise<T>;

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
  /**
   * Lets the sink take retractions: as `open`, for a writer of the elements that are taken back. Applying the parts of
   * both in their order gives the right result.
   */
  openRetractions?(ticket: Ticket, context: SinkContext): Writer<T, Part>;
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

export interface StreamContext {
  /** The same in every run that resumes one checkpoint, and differs between sinks. Lower-case letters and digits. */
  readonly streamId: string;
  /** Fires when the job fails or is aborted. */
  readonly signal: AbortSignal;
  readonly files: Files;
}

/**
 * The driver's side of a sink that takes a stream. `parts` are those written since the last checkpoint, in output
 * order, and `checkpoint` rises across runs. Neither function is called without parts.
 */
export interface StreamTransaction<Ticket, Part> {
  /** Plain JSON data that tells writers where to write. */
  readonly ticket: Ticket;
  /** Runs before the checkpoint is stored, and makes the parts outlast a crash, unseen. */
  prepare?(parts: readonly Part[], checkpoint: number): Awaitable<unknown>;
  /**
   * Runs once the checkpoint is stored, and makes the parts visible. A resumed job first repeats the last call, which
   * may have been done wholly, partly or not at all. It may return files for the result to list.
   */
  commit(parts: readonly Part[], checkpoint: number): Awaitable<readonly string[] | void>;
  /** Removes what writers left that was never committed. It runs before the first task and after the last. */
  discard?(): Awaitable<unknown>;
  /** Releases connections, however the run ends. It must leave what was prepared. */
  close?(): Awaitable<unknown>;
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
  const identity = identify('defineSink', definition, [
    takesStreams ? 'beginStream' : 'begin',
    'open',
    ...(definition?.openRetractions === undefined ? [] : ['openRetractions']),
  ]);

  async function begin(options: BeginOptions): Promise<Committer<Ticket, Part>> {
    const { files, signal, stream } = options;
    if (!stream && definition.begin) return fromTransaction(await definition.begin({ files }));
    const streamId = stream?.id ?? randomBytes(8).toString('hex');
    return fromStreamTransaction(await definition.beginStream!({ streamId, signal, files }), stream === undefined);
  }

  return connectorSink(identity, {
    target: definition.target ?? identity.address,
    takesStreams,
    begin,
    open: (ticket, context) => fromWriter(definition.open(ticket, context)),
    openRetractions:
      definition.openRetractions &&
      ((ticket, context): SinkWriter<T, Part> => fromWriter(definition.openRetractions!(ticket, context))),
  });
}

async function fromTransaction<Ticket, Part>(
  transaction: Transaction<Ticket, Part>,
): Promise<Committer<Ticket, Part, readonly Part[]>> {
  if (typeof transaction?.commit !== 'function' || typeof transaction.abort !== 'function') {
    throw new Fault('begin must return an object with a ticket and the functions commit and abort.');
  }
  let hasCommitted = false;
  const close = async (): Promise<void> => void (hasCommitted || (await transaction.abort()));
  return {
    ticket: await checkedTicket(transaction.ticket, close),
    async prepare(_, parts): Promise<readonly Part[]> {
      await transaction.prepare?.(parts);
      return parts;
    },
    async commit(_, parts): Promise<string[]> {
      const files = await transaction.commit(parts);
      hasCommitted = true;
      return fileList(files);
    },
    close,
  };
}

/** The checkpoint keeps the parts themselves. */
async function fromStreamTransaction<Ticket, Part>(
  stream: StreamTransaction<Ticket, Part>,
  isBounded: boolean,
): Promise<Committer<Ticket, Part, readonly Part[]>> {
  if (typeof stream?.commit !== 'function') {
    throw new Fault('beginStream must return an object with a ticket and the function commit.');
  }
  return {
    ticket: await checkedTicket(stream.ticket, () => stream.close?.()),
    async prepare({ number }, all): Promise<readonly Part[]> {
      const parts = all.filter((part) => part !== null);
      if (parts.length > 0) await stream.prepare?.(parts, number);
      return parts;
    },
    commit: async ({ number }, parts) => (parts.length > 0 ? fileList(await stream.commit(parts, number)) : []),
    discardStaged: async () => void (await stream.discard?.()),
    async close(): Promise<void> {
      try {
        if (isBounded) await stream.discard?.();
      } finally {
        await stream.close?.();
      }
    },
  };
}

async function checkedTicket<Ticket>(ticket: Ticket, giveUp: () => unknown): Promise<Ticket> {
  try {
    return plainJson(ticket, 'A ticket');
  } catch (error) {
    await giveUp();
    throw error;
  }
}

function fileList(files: unknown): string[] {
  return Array.isArray(files) ? files.map(String) : [];
}

function fromWriter<T, Part>(writer: Writer<T, Part>): SinkWriter<T, Part> {
  if (typeof writer?.write !== 'function' || typeof writer.finish !== 'function') {
    throw new Fault('open must return an object with the functions write and finish, and not a promise of one.', {
      hint: 'To connect first, start that in open, and await it in write and finish.',
    });
  }
  return {
    write(element): Wait {
      const result = writer.write(element) as Partial<PromiseLike<unknown>> | null | undefined;
      return typeof result?.then === 'function' ? (Promise.resolve(result) as Promise<never>) : undefined;
    },
    // JSON would drop a part that is undefined, and with it the attempt.
    finish: async () => plainJson(await writer.finish(), 'A part') ?? (null as Part),
    abort: async () => void (await writer.abort?.()),
  };
}

/** Makes a sink of a connector, and keeps the identity's secrets out of all that it throws and lists. */
export function connectorSink<T, Ticket, Part>(
  { label, address, secrets }: Identity,
  connector: Omit<SinkConnector<T, Ticket, Part>, 'label' | 'address' | 'secrets'>,
): Sink<T> {
  function hiding<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw secrets.hideInError(error);
    }
  }

  async function begin(options: BeginOptions): Promise<Committer<Ticket, Part>> {
    const committer = await secrets.guard(() => connector.begin(options));
    return {
      ticket: committer.ticket,
      prepare: (checkpoint, parts) => secrets.guard(() => committer.prepare(checkpoint, parts)),
      async commit(checkpoint, pending): Promise<string[]> {
        const files = await secrets.guard(() => committer.commit(checkpoint, pending));
        return files.map((file) => secrets.hideIn(file));
      },
      discardStaged: () => secrets.guard(() => committer.discardStaged?.()),
      close: () => secrets.guard(() => committer.close()),
    };
  }

  function open(method: 'open' | 'openRetractions', ticket: Ticket, context: WriterContext): SinkWriter<T, Part> {
    const writer = hiding(() => connector[method]!(ticket, context));
    return {
      write(element): Wait {
        const wait = hiding(() => writer.write(element));
        return wait && secrets.guard(() => wait);
      },
      finish: () => secrets.guard(() => writer.finish()),
      abort: () => secrets.guard(() => writer.abort()),
    };
  }

  const guarded: SinkConnector<T, Ticket, Part> = {
    ...connector,
    label,
    address,
    secrets: secrets.values,
    begin,
    open: open.bind(undefined, 'open'),
    openRetractions: connector.openRetractions && open.bind(undefined, 'openRetractions'),
  };
  return { [SINK]: guarded };
}
