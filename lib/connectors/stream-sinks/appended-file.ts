import { Fault } from '../../base/fault';
import { deflate } from '../../fs/gzip';
import type { FileContent, Files } from '../../fs/systems/files';
import type { CheckpointMark, SinkStream } from '../../plan/streaming-sink';
import type { WindowTicket } from '../files/event-time';
import { batchesByName, runsOf, type StagedBatch } from '../files/keyed-content';
import type { Encoding, KeyedPart } from '../files/keyed-part';
import { stagedContent } from '../files/staged-content';
import type { AppendTarget } from './append-target';
import { checkVersion, type Outbox, OUTBOX_VERSION, type Staged, type Versioned } from './outbox';

/** What the output holds once a checkpoint has committed. */
interface Written {
  readonly size: number;
  /** The distinct shapes of its records, as JSON, and the header that they gave. */
  readonly shapes: readonly string[];
  readonly header?: string;
}

interface Pending extends Versioned {
  readonly staged?: Staged;
  readonly after: Written;
}

/** Writes a stream to one file, which it replaces at the first checkpoint and adds to at each later one. */
export class AppendedFile implements SinkStream<WindowTicket, KeyedPart, Pending> {
  readonly ticket: WindowTicket;
  readonly #target: AppendTarget;
  readonly #encoding: Encoding<never>;
  readonly #outbox: Outbox;
  readonly #files: Files;
  #written: Written | undefined;
  #hasPrepared = false;
  #isListed = false;

  constructor(target: AppendTarget, encoding: Encoding<never>, outbox: Outbox, files: Files) {
    this.#target = target;
    this.#encoding = encoding;
    this.#outbox = outbox;
    this.#files = files;
    this.ticket = { windowParts: outbox.partPrefix, isStream: true };
  }

  async prepare({ number }: CheckpointMark, parts: readonly KeyedPart[]): Promise<Pending> {
    this.#hasPrepared = true;
    const before = this.#written;
    if (before && parts.length === 0) return { version: OUTBOX_VERSION, after: before };
    await this.#target.assertEndsAt(before?.size ?? 0);
    const { content, ...top } = await this.#contentOf(batchesByName(parts).get('') ?? []);
    const staged = await this.#outbox.stage(number, content);
    await this.#outbox.seal(parts);
    return { version: OUTBOX_VERSION, staged, after: { ...top, size: (before?.size ?? 0) + staged.bytes } };
  }

  async commit({ number }: CheckpointMark, pending: Pending): Promise<string[]> {
    checkVersion(pending);
    const { staged, after } = pending;
    const { isFile, name } = this.#target;
    if (staged) {
      const write = (): Promise<void> =>
        this.#target.write(this.#outbox.read(staged), after.size - staged.bytes, after.size);
      await this.#outbox.deliver(number, [staged], write);
    }
    // The reader of a pipe is new in each run, and needs the header again.
    if (isFile || this.#hasPrepared) this.#written = after;
    if (!isFile || this.#isListed) return [];
    this.#isListed = true;
    return [name];
  }

  discardStaged(): Promise<void> {
    return this.#outbox.discardAllBut([]);
  }

  close(): Promise<void> {
    return this.#target.close();
  }

  async #contentOf(batches: readonly StagedBatch[]): Promise<Omit<Written, 'size'> & { content: FileContent }> {
    const { format, gzip } = this.#encoding;
    // Even with nothing in it, a gzip file needs a member.
    if (batches.length === 0) return { shapes: [], content: gzip ? [await deflate(Buffer.alloc(0))] : [] };
    const before = this.#written;
    const shapes = [...new Set([...(before?.shapes ?? []), ...batches.map(({ shape }) => JSON.stringify(shape))])];
    const finishing = format.finishing(shapes.map((shape): unknown => JSON.parse(shape)));
    const header = finishing.header(JSON.parse(shapes[0])).toString();
    if (header !== (before?.header ?? header)) {
      const [old, wanted] = [before!.header!, header].map((line) => JSON.stringify(line.trim()));
      throw new Fault(`Cannot add to ${this.#target.name}: its header is ${old}, but the new rows need ${wanted}.`, {
        hint: 'Give the sink a schema with every column, or put a * in its name, so that each file has its own header.',
      });
    }
    const rest = before?.header === undefined ? finishing : { ...finishing, header: (): Buffer => Buffer.alloc(0) };
    return { shapes, header, content: await stagedContent(this.#files, runsOf(batches), rest, gzip) };
  }
}
