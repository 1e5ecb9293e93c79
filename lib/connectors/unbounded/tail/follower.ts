import { Fault } from '../../../base/fault';
import { fileFault } from '../../../fs/file-fault';
import type { Discovery, ReadLimit, ReadOutcome, SourceWatcher, WatchContext } from '../../../plan/unbounded-source';
import type { TextFormat } from '../../files/plan-splits';
import { IdleTimeout, type TailOptions } from '../options';
import { PayloadFiles } from '../payload-files';
import { Chunker, endOfLines, storeChunk, type StoredChunk } from './chunker';
import { fingerprintAt, matchesOffset, startOf, type TailOffset } from './offset';
import { findLogFile, openLogFile, successorOf, type LogFile } from './rotation';

/** Set once the file has been found. */
type Memory = true;
type Fetched = { payload: StoredChunk } | ReadOutcome<TailOffset>;

const MOST_BYTES = 4 * 2 ** 20;

/** Follows a name in the driver, from each file that has it to the next. */
export class Follower implements SourceWatcher<null, TailOffset, Memory, StoredChunk> {
  readonly #path: string;
  readonly #text: TextFormat<unknown>;
  readonly #options: TailOptions;
  readonly #payloads: PayloadFiles;
  readonly #idle: IdleTimeout;
  readonly #durable: boolean;
  #hasBegun: boolean;
  #current: { readonly file: LogFile; readonly chunker: Chunker } | undefined;
  #size = 0;

  constructor(path: string, text: TextFormat<unknown>, options: TailOptions, context: WatchContext<Memory>) {
    this.#path = path;
    this.#text = text;
    this.#options = options;
    this.#payloads = new PayloadFiles(context.tempDir);
    this.#idle = new IdleTimeout(options.endAfterIdle);
    this.#durable = context.durable;
    this.#hasBegun = context.memory === true;
  }

  async discover(): Promise<Discovery<null, TailOffset, Memory>> {
    const splits = this.#hasBegun
      ? []
      : [{ id: 'file', split: null, offset: await this.#reading(() => this.#begin()) }];
    this.#hasBegun = true;
    return { splits, memory: true, complete: true };
  }

  fetch(_: null, offset: TailOffset, limit: ReadLimit): Promise<Fetched> {
    return this.#reading(() => (this.#current ? this.#readOn(offset, limit) : this.#resume(offset)));
  }

  async close(): Promise<void> {
    await this.#current?.file.handle.close();
  }

  async #begin(): Promise<TailOffset> {
    const file = await openLogFile(this.#path);
    if (!file) throw Object.assign(new Error('missing'), { code: 'ENOENT' });
    await this.#switchTo(file);
    if (this.#options.from !== 'end') return startOf(file.inode);
    const position = await endOfLines(file, (await file.handle.stat()).size);
    return position === 0
      ? startOf(file.inode)
      : { inode: file.inode, position, witness: await fingerprintAt(file, position) };
  }

  async #resume(offset: TailOffset): Promise<Fetched> {
    const found = await findLogFile(this.#path, offset);
    if (found) return this.#switchTo(found, offset);
    if (this.#options.ifLost !== 'skip') {
      throw new Fault(
        `${this.#path} was emptied or replaced while the job was not running, and may have had more lines.`,
        {
          hint: "Put the earlier file beside it, uncompressed, with a number after its name. Or set ifLost to 'skip'.",
          position: { file: this.#path },
        },
      );
    }
    const file = await openLogFile(this.#path);
    return file ? this.#restart(file, 'lostFiles') : { offset, status: 'caughtUp' };
  }

  async #readOn(offset: TailOffset, limit: ReadLimit): Promise<Fetched> {
    const { file, chunker } = this.#current!;
    // In this order, so that whatever was written before the writer moved on is within the size.
    const successor = await successorOf(this.#path, file);
    const { size } = await file.handle.stat();
    if (size === this.#size) this.#idle.polled();
    else this.#idle.sawProgress();
    this.#size = size;
    // The writer may yet finish a last line, for the run that resumes this one.
    const hasEnded = successor !== undefined || (this.#idle.hasExpired && !this.#durable);
    const chunk = await chunker.next(offset, size, hasEnded, Math.min(limit.bytes, MOST_BYTES));
    // Last, so that it also notices a truncation during the read.
    if (!(await matchesOffset(file, chunk?.from ?? offset))) return this.#afterTruncation(offset);
    if (chunk) {
      this.#idle.sawProgress();
      return storeChunk(chunk, file.name, this.#payloads);
    }
    this.#payloads.send(undefined);
    const next = successor === undefined ? undefined : await openLogFile(successor);
    if (next) return this.#switchTo(next);
    return { offset, status: this.#idle.hasExpired ? 'endedForNow' : 'caughtUp' };
  }

  /** Rotation by copy and truncation leaves the unread lines in the copy. */
  async #afterTruncation(offset: TailOffset): Promise<Fetched> {
    const copy = await findLogFile(this.#path, offset);
    return copy ? this.#switchTo(copy, offset) : this.#restart(this.#current!.file, 'truncatedFiles');
  }

  /** Goes to the top of `file`, past lines that may be lost. An empty chunk has a task count that. */
  async #restart(file: LogFile, counter: string): Promise<Fetched> {
    const { offset: from } = await this.#switchTo(file);
    const empty = { from, bytes: Buffer.alloc(0), layout: null, isLast: false, skipped: { [counter]: 1 } };
    return storeChunk(empty, file.name, this.#payloads);
  }

  async #switchTo(file: LogFile, offset: TailOffset = startOf(file.inode)): Promise<ReadOutcome<TailOffset>> {
    if (this.#current?.file !== file) await this.close();
    this.#current = { file, chunker: new Chunker(file, this.#text) };
    this.#idle.sawProgress();
    return { offset: { ...offset, inode: file.inode }, status: 'more' };
  }

  #reading<R>(work: () => Promise<R>): Promise<R> {
    return work().catch((error: unknown) => Promise.reject(fileFault(error, 'read', this.#path)));
  }
}
