import { Fault } from '../../base/fault';
import type { Files } from '../../fs/systems/files';
import type { PositionMark, SourceOutput, SourceReader } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { describeValue } from '../../schema/mismatch';
import type { Secrets } from './identity';

/** `emit` and `reject` return a promise only when later steps are behind. Await it to bound memory. */
export interface ReadContext<T = never> {
  /** Passes a record on, for a `read` that is not a generator. */
  readonly emit: (element: T) => Promise<void> | undefined;
  /** Reports a bad record that the reader can step over. It becomes a dead letter, or fails the job. */
  readonly reject: (record: string, error: Error) => Promise<void> | undefined;
  /** Counts input that the reader leaves out on purpose. The summary shows the total as `skipped.<what>`. */
  readonly skip: (what: string, count?: number) => void;
  /** Says where the records from here on are, for errors and dead letters. */
  readonly at: (file: string, line?: number) => void;
  /** Fires when the task is cancelled. Pass it to anything that may wait for long. */
  readonly signal: AbortSignal;
  readonly files: Files;
  /** Those of `rowFields` that later steps use, if not all. The rest may be left out, unless that hides a bad record. */
  readonly neededFields: readonly string[] | undefined;
}

const RECORDS_PER_CHECK_IN = 256;

/**
 * Stands between a user's `read` and the next step. A user need not await `emit`, so what is emitted while a later
 * step is busy waits its turn; and a user may catch what `emit` throws, so a later step's failure is remembered.
 */
export class CustomReader<T> implements SourceReader {
  readonly #read: (context: ReadContext<T>) => unknown;
  readonly #output: SourceOutput<T>;
  readonly #secrets: Secrets;
  readonly #neededFields: readonly string[] | undefined;
  /** Where the user's code is, and where the record now in the next step was. */
  #file: string | undefined;
  #line: number | undefined;
  #passingFile: string | undefined;
  #passingLine: number | undefined;
  #passed = 0;
  #busy: Wait;
  #failure: { readonly error: unknown } | undefined;
  #ended = false;

  constructor(
    read: (context: ReadContext<T>) => unknown,
    output: SourceOutput<T>,
    secrets: Secrets,
    neededFields: readonly string[] | undefined,
  ) {
    this.#read = read;
    this.#output = output;
    this.#secrets = secrets;
    this.#neededFields = neededFields;
  }

  async read(): Promise<void> {
    const output = this.#output;
    const { emit: next, reject, signal } = output;
    signal.throwIfAborted();
    // A signal for this split alone, so that the listeners that `read` leaves on it do not pile up.
    const cancelled = new AbortController();
    const cancel = (): void => {
      this.#failure ??= { error: signal.reason };
      cancelled.abort(signal.reason);
    };
    signal.addEventListener('abort', cancel);
    const emit = (element: T): Wait => this.#send(next, element);
    const context: ReadContext<T> = {
      emit,
      reject: (record, error) => this.#send((text) => reject(text, this.#secrets.hideInError(error) as Error), record),
      skip: output.skip,
      at: (file, line) => {
        this.#file = file;
        this.#line = line;
      },
      signal: cancelled.signal,
      get files(): Files {
        return output.files;
      },
      neededFields: this.#neededFields,
    };
    try {
      await emitAll(await this.#read(context), emit);
    } catch (error) {
      this.#failure ??= { error: this.#secrets.hideInError(error) };
    }
    signal.removeEventListener('abort', cancel);
    this.#ended = true;
    await this.#busy?.catch(() => {});
    this.#passingFile = undefined;
    if (this.#failure) throw this.#failure.error;
  }

  mark(): PositionMark | undefined {
    const file = this.#passingFile;
    const line = this.#passingLine;
    if (file === undefined) return undefined;
    return async () => ({ file: this.#secrets.hideIn(file), ...(line !== undefined && { line }) });
  }

  #send<Value>(push: (value: Value) => Wait, value: Value): Wait {
    if (this.#ended) throw lateRecord();
    const wait = this.#busy ? this.#queue(this.#busy, push, value) : this.#pass(push, value, this.#file, this.#line);
    return wait && this.#track(wait);
  }

  async #queue<Value>(busy: Promise<void>, push: (value: Value) => Wait, value: Value): Promise<void> {
    const [file, line] = [this.#file, this.#line];
    await busy;
    await this.#pass(push, value, file, line);
  }

  #pass<Value>(push: (value: Value) => Wait, value: Value, file: string | undefined, line: number | undefined): Wait {
    if (this.#failure) throw this.#failure.error;
    this.#passingFile = file;
    this.#passingLine = line;
    try {
      return push(value) ?? (++this.#passed % RECORDS_PER_CHECK_IN === 0 ? this.#output.checkIn() : undefined);
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  #track(wait: Promise<void>): Promise<void> {
    wait.then(
      () => void (this.#busy === wait && (this.#busy = undefined)),
      (error: unknown) => void (this.#failure ??= { error }),
    );
    return (this.#busy = wait);
  }
}

async function emitAll<T>(records: unknown, emit: (element: T) => Wait): Promise<void> {
  if (records === undefined) return;
  if (typeof records === 'object' && records !== null && Symbol.iterator in records) {
    for (const record of records as Iterable<T>) {
      const wait = emit(record);
      if (wait) await wait;
    }
  } else if (typeof records === 'object' && records !== null && Symbol.asyncIterator in records) {
    for await (const record of records as AsyncIterable<T>) {
      const wait = emit(record);
      if (wait) await wait;
    }
  } else {
    throw new Fault(`read must return an iterable or nothing, but returned ${describeValue(records)}.`, {
      hint: 'Make it a generator, return an array, or pass each record to context.emit.',
    });
  }
}

function lateRecord(): Fault {
  return new Fault('A record was emitted or rejected after read had returned.', {
    hint: 'Make read async, and await the work that emits.',
  });
}
