import { Fault } from '../../../base/fault';
import { fileFault } from '../../../fs/file-fault';
import type { Discovery, ReadLimit, ReadOutcome, SourceWatcher, WatchContext } from '../../../plan/unbounded-source';
import type { TextFormat } from '../../files/plan-splits';
import { IdleEnd } from '../idle-end';
import type { PollingOptions } from '../options';
import { ParcelFiles } from '../parcels';
import { Cutter, endOfLines } from './cutter';
import { findGeneration, type Generation, openGeneration, successorOf } from './generations';
import { pack, type Parcel } from './parcel';
import { leadsTo, type Place, topOf, witnessAt } from './place';

export interface TailOptions extends PollingOptions {
  /** Where a job with no checkpoint yet starts. `'start'` by default. */
  readonly from?: 'start' | 'end';
  /** What a resumed job does if it cannot find the file that it was in. `'fail'` by default. */
  readonly ifLost?: 'fail' | 'skip';
}

/** Set once the file has been found. */
type Memory = true;
type Fetched = { parcel: Parcel } | ReadOutcome<Place>;

const MOST_BYTES = 4 * 2 ** 20;

/** Follows a name in the driver, from each file that has it to the next. */
export class Follower implements SourceWatcher<null, Place, Memory, Parcel> {
  readonly #path: string;
  readonly #text: TextFormat<unknown>;
  readonly #options: TailOptions;
  readonly #parcels: ParcelFiles;
  readonly #end: IdleEnd;
  readonly #durable: boolean;
  #hasBegun: boolean;
  #current: { readonly file: Generation; readonly cutter: Cutter } | undefined;
  #size = 0;

  constructor(path: string, text: TextFormat<unknown>, options: TailOptions, context: WatchContext<Memory>) {
    this.#path = path;
    this.#text = text;
    this.#options = options;
    this.#parcels = new ParcelFiles(context.tempDir);
    this.#end = new IdleEnd(options.endAfterIdle);
    this.#durable = context.durable;
    this.#hasBegun = context.memory === true;
  }

  async discover(): Promise<Discovery<null, Place, Memory>> {
    const splits = this.#hasBegun
      ? []
      : [{ id: 'file', split: null, offset: await this.#reading(() => this.#begin()) }];
    this.#hasBegun = true;
    return { splits, memory: true, complete: true };
  }

  fetch(_: null, place: Place, limit: ReadLimit): Promise<Fetched> {
    return this.#reading(() => (this.#current ? this.#goOn(place, limit) : this.#resume(place)));
  }

  async close(): Promise<void> {
    await this.#current?.file.handle.close();
  }

  async #begin(): Promise<Place> {
    const file = await openGeneration(this.#path);
    if (!file) throw Object.assign(new Error('missing'), { code: 'ENOENT' });
    await this.#turnTo(file);
    if (this.#options.from !== 'end') return topOf(file.inode);
    const position = await endOfLines(file, (await file.handle.stat()).size);
    return position === 0
      ? topOf(file.inode)
      : { inode: file.inode, position, witness: await witnessAt(file, position) };
  }

  async #resume(place: Place): Promise<Fetched> {
    const found = await findGeneration(this.#path, place);
    if (found) return this.#turnTo(found, place);
    if (this.#options.ifLost !== 'skip') {
      throw new Fault(
        `${this.#path} was emptied or replaced while the job was not running, and may have had more lines.`,
        {
          hint: "Put the earlier file beside it, uncompressed, with a number after its name. Or set ifLost to 'skip'.",
          position: { file: this.#path },
        },
      );
    }
    const file = await openGeneration(this.#path);
    if (!file) return { offset: place, status: 'caughtUp' };
    const { offset: from } = await this.#turnTo(file);
    const loss = { from, bytes: Buffer.alloc(0), layout: null, isLast: false, skipped: { lostFiles: 1 } };
    return pack(loss, file.name, this.#parcels);
  }

  async #goOn(place: Place, limit: ReadLimit): Promise<Fetched> {
    const { file, cutter } = this.#current!;
    // In this order, so that whatever was written before the writer moved on is within the size.
    const successor = await successorOf(this.#path, file);
    const { size } = await file.handle.stat();
    if (size === this.#size) this.#end.polled();
    else this.#end.sawProgress();
    this.#size = size;
    // The writer may yet finish a last line, for the run that resumes this one.
    const hasEnded = successor !== undefined || (this.#end.hasCome && !this.#durable);
    const cut = await cutter.next(place, size, hasEnded, Math.min(limit.bytes, MOST_BYTES));
    // Last, so that it also notices a truncation during the read.
    if (!(await leadsTo(file, cut?.from ?? place))) return this.#afterTruncation(place);
    if (cut) {
      this.#end.sawProgress();
      return pack(cut, file.name, this.#parcels);
    }
    this.#parcels.send(undefined);
    const next = successor === undefined ? undefined : await openGeneration(successor);
    if (next) return this.#turnTo(next);
    return { offset: place, status: this.#end.hasCome ? 'endedForNow' : 'caughtUp' };
  }

  /** Rotation by copy and truncation leaves the unread lines in the copy. */
  async #afterTruncation(place: Place): Promise<Fetched> {
    const copy = await findGeneration(this.#path, place);
    return copy ? this.#turnTo(copy, place) : this.#turnTo(this.#current!.file);
  }

  async #turnTo(file: Generation, place: Place = topOf(file.inode)): Promise<ReadOutcome<Place>> {
    if (this.#current?.file !== file) await this.close();
    this.#current = { file, cutter: new Cutter(file, this.#text) };
    this.#end.sawProgress();
    return { offset: { ...place, inode: file.inode }, status: 'more' };
  }

  #reading<R>(work: () => Promise<R>): Promise<R> {
    return work().catch((error: unknown) => Promise.reject(fileFault(error, 'read', this.#path)));
  }
}
