import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { asWorker, connect } from '../grpc';
import { BeamFnDataClient, type ClientDuplexStream, type fn } from '../protocol';

/** Past this much input that no bundle has taken, the engine must wait. */
const MOST_QUEUED_BYTES = 64 * 2 ** 20;

export type Inbound = fn.Elements_Data | fn.Elements_Timers;

/** Carries the elements and timers of all bundles that use one endpoint. */
export class DataChannel {
  readonly #stream: ClientDuplexStream<fn.Elements, fn.Elements>;
  readonly #inboxes = new Map<string, PassThrough>();
  /** Bundles that ended before their input did. */
  readonly #abandoned = new Set<string>();
  #queuedBytes = 0;
  #drained: Promise<unknown> | undefined;
  #failure: Error | undefined;

  constructor(endpoint: string, worker: string) {
    this.#stream = connect(BeamFnDataClient, endpoint).data(asWorker(worker));
    const fail = (error: Error): void => {
      this.#failure = error;
      for (const inbox of this.#inboxes.values()) inbox.end();
    };
    this.#stream.on('error', fail).on('end', () => fail(new Error('The engine closed the data channel.')));
    this.#stream.on('data', ({ data, timers }: fn.Elements) => {
      for (const piece of [...data, ...timers]) {
        if (this.#abandoned.has(piece.instructionId)) continue;
        this.#inboxOf(piece.instructionId).write(piece);
        this.#count(sizeOf(piece));
      }
    });
  }

  /** Yields a bundle's input, until as many pieces as `ends` have been the last of their kind. */
  async *receive(instruction: string, ends: number): AsyncGenerator<Inbound> {
    const inbox = this.#inboxOf(instruction);
    if (this.#failure) inbox.end();
    try {
      for await (const piece of inbox.iterator({ destroyOnReturn: false }) as AsyncIterable<Inbound>) {
        this.#count(-sizeOf(piece));
        yield piece;
        if (piece.isLast && --ends === 0) return;
      }
      throw this.#failure;
    } finally {
      if (ends > 0) this.#abandoned.add(instruction);
      for (let piece: Inbound | null; (piece = inbox.read() as Inbound | null);) this.#count(-sizeOf(piece));
      this.#inboxes.delete(instruction);
    }
  }

  async send(elements: fn.Elements): Promise<void> {
    if (this.#failure) throw this.#failure;
    if (this.#stream.write(elements)) return;
    await (this.#drained ??= once(this.#stream, 'drain').finally(() => (this.#drained = undefined)));
  }

  #inboxOf(instruction: string): PassThrough {
    if (!this.#inboxes.has(instruction)) this.#inboxes.set(instruction, new PassThrough({ objectMode: true }));
    return this.#inboxes.get(instruction)!;
  }

  #count(bytes: number): void {
    this.#queuedBytes += bytes;
    if (this.#queuedBytes > MOST_QUEUED_BYTES) this.#stream.pause();
    else this.#stream.resume();
  }
}

function sizeOf(piece: Inbound): number {
  return 'data' in piece ? piece.data.length : piece.timers.length;
}
