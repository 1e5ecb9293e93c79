import { ByteWriter } from '../../coders/byte-writer';
import type { Chunk } from '../../coders/chunk';
import { Signature } from '../storage/block';
import { BlockFileWriter, discardFile } from '../storage/block-file-writer';
import type { Workspace } from '../storage/workspace';
import { MemTable } from './mem-table';
import { compareKeys, keyOf, TOMBSTONE, type Bytes, type Cursor, type Entry, type KeyRange, type Run } from './run';
import type { RunReader } from './run-reader';
import { writeRun } from './run-writer';

/** A run or log that is no larger than this costs less to write again than to keep track of. */
const SMALL_BYTES = 8 * 1024;
/** A log with more entries than this is written again only together with all the others. */
const MOST_ABSORBED = 2048;
const MOST_LOGS = 32;
/** How many times the size of their table the logs may take. */
const LOG_GROWTH = 6;

const NONE: readonly never[] = [];

/** What a store is on disk, newest first. A log has the form of a run, but is in no order, and is only read whole. */
export interface StoreFiles {
  readonly logs: readonly Run[];
  readonly runs: readonly Run[];
}

/** A table that holds just what some logs do. For each log that is small, it knows the records in it. */
export interface HotTable {
  readonly table: MemTable;
  readonly logs: readonly { readonly run: Run; readonly records?: readonly number[] }[];
}

/**
 * Keys and values that may outgrow memory: a table, over runs that never change. A commit appends the changes to the
 * table as a log, so that the table can stay in memory. One that has no room there becomes a run. A new run or log absorbs
 * the older ones of about its size, so that there are few, and an entry is written again only a few times.
 *
 *     table (= logs + changes) ─► runs spilled by this task ─► runs of earlier rounds        (newest first)
 */
export class Store {
  readonly #reader: RunReader;
  readonly #workspace: Workspace;
  readonly #scratch = new ByteWriter(64 * 1024);
  #table = new MemTable();
  #logs: HotTable['logs'] = [];
  #runs: readonly Run[];
  #spills = 0;

  /** `hot` is used if it is the table of these logs. */
  constructor({ logs, runs }: StoreFiles, reader: RunReader, workspace: Workspace, hot?: HotTable) {
    this.#runs = runs;
    this.#reader = reader;
    this.#workspace = workspace;
    const newest = hot?.logs[0]?.run;
    if (newest && newest.path === logs[0]?.path && newest.offset === logs[0].offset) {
      ({ table: this.#table, logs: this.#logs } = hot);
      return;
    }
    for (const log of logs.toReversed()) {
      const entries = reader.scan(log, '');
      for (let entry; (entry = entries.next());) this.#table.set(entry, entry.chunk, entry.keyEnd, entry.valueEnd);
    }
    this.#table.takeChanged();
    this.#logs = logs.map((run) => ({ run }));
  }

  /** After `commit`, what to give the store of the next round. */
  get hot(): HotTable | undefined {
    return this.#logs.length > 0 ? { table: this.#table, logs: this.#logs } : undefined;
  }

  /** It is valid until the next call. */
  find(key: KeyRange): Entry | undefined {
    const entry = this.#table.find(key) ?? this.#reader.find(this.#runs, key);
    return entry && entry.valueEnd > entry.keyEnd ? entry : undefined;
  }

  /** An empty value deletes the key. */
  set(key: KeyRange, value: Chunk, start: number, end: number): void {
    this.#table.set(key, value, start, end);
    if (this.#table.bytes > this.#workspace.budgetBytes) this.#spill();
  }

  get(key: Bytes): Bytes | undefined {
    const entry = this.find(this.#load(key));
    return entry?.chunk.bytes.latin1Slice(entry.keyEnd, entry.valueEnd);
  }

  put(key: Bytes, value: Bytes): void {
    const range = this.#load(key, value.length);
    const length = value === TOMBSTONE ? 0 : range.chunk.bytes.latin1Write(value, key.length, value.length);
    this.set(range, range.chunk, key.length, key.length + length);
  }

  delete(key: Bytes): void {
    this.put(key, TOMBSTONE);
  }

  /** The keys from one on. Keys that are added meanwhile are left out, and those that are deleted may be. */
  keysFrom(from: Bytes): Iterable<Bytes> {
    const sources = [this.#table.scan(keyOf(from)), ...this.#runs.map((run) => this.#reader.scan(run, from))];
    return keysOf(newestOf(sources, 'dropped'));
  }

  /** Writes what has changed. The result can be read once the file is finished. `fits` says if a table may stay. */
  commit(file: () => BlockFileWriter, fits: (bytes: number) => boolean): StoreFiles {
    const { size, tombstones, dataBytes } = this.#table;
    const isMostlyDeleted = 2 * tombstones > size;
    const logBytes = this.#logs.reduce((sum, { run }) => sum + run.bytes, 0);
    // Only merging with the runs frees what is deleted from them.
    const mustMerge = this.#spills > 0 || (isMostlyDeleted && this.#runs.length > 0);
    if (
      !mustMerge &&
      (isMostlyDeleted || this.#logs.length >= MOST_LOGS || logBytes > LOG_GROWTH * dataBytes + SMALL_BYTES)
    ) {
      this.#compact();
    }
    if (mustMerge || (this.#table.size > 0 && !fits(this.#table.bytes)))
      this.#flush(file(), this.#spills, this.#runs.length);
    else if (this.#table.changes > 0) this.#log(file());
    return { logs: this.#logs.map(({ run }) => run), runs: this.#runs };
  }

  /** Forgets everything. */
  clear(): void {
    this.#discardSpills(this.#spills);
    this.#runs = this.#logs = NONE;
    if (this.#table.bytes > SMALL_BYTES) this.#table = new MemTable();
    else if (this.#table.size > 0) this.#table.clear();
  }

  #load(key: Bytes, more = 0): KeyRange {
    const chunk = this.#scratch.reserve(key.length + more);
    return { chunk, keyStart: 0, keyEnd: chunk.bytes.latin1Write(key, 0, key.length) };
  }

  #log(file: BlockFileWriter): void {
    const [table, logs] = [this.#table, this.#logs];
    let taken = 0;
    for (; logs[taken]?.records; taken++) {
      const { run, records } = logs[taken];
      if (run.bytes > SMALL_BYTES && run.entries > 2 * table.changes) break;
      table.markChanged(records!);
    }
    const records = table.takeChanged();
    const run = writeRun(file, table.cursor(records))!;
    this.#logs = [records.length > MOST_ABSORBED ? { run } : { run, records }, ...logs.slice(taken)];
  }

  /** Makes the table anew, with no waste, and all of it as changes. */
  #compact(): void {
    const entries = this.#table.all();
    this.#table = new MemTable();
    this.#logs = [];
    for (let entry; (entry = entries.next());) {
      const { chunk, keyEnd, valueEnd } = entry;
      if (valueEnd > keyEnd || this.#runs.length > 0) this.#table.set(entry, chunk, keyEnd, valueEnd);
    }
  }

  #spill(): void {
    const file = new BlockFileWriter(this.#workspace.tempPath(), Signature.State);
    try {
      const written = this.#flush(file, 0, this.#spills);
      if (!written) return;
      this.#spills++;
      file.finish();
      this.#workspace.spilled?.(file.length);
    } catch (error) {
      file.abort();
      throw error;
    }
  }

  /** Merges the table with between `least` and `most` of the newest runs. */
  #flush(file: BlockFileWriter, least: number, most: number): Run | undefined {
    const runs = this.#runs;
    let { size: entries, dataBytes: bytes } = this.#table;
    let taken = 0;
    for (; taken < most; taken++) {
      const run = runs[taken];
      // Tombstones are small, so counting entries too is what frees the space of large values.
      const isMatched = run.bytes <= Math.max(SMALL_BYTES, 2 * bytes) || run.entries <= 2 * entries;
      if (taken >= least && !isMatched) break;
      entries += run.entries;
      bytes += run.bytes;
    }
    const sources = [this.#table.scan(keyOf('')), ...runs.slice(0, taken).map((run) => this.#reader.scan(run, ''))];
    const written = writeRun(file, newestOf(sources, taken === runs.length ? 'dropped' : 'kept'));
    this.#discardSpills(Math.min(taken, this.#spills));
    this.#runs = [...(written ? [written] : []), ...runs.slice(taken)];
    this.#table = new MemTable();
    this.#logs = [];
    return written;
  }

  #discardSpills(count: number): void {
    for (let i = 0; i < count; i++) {
      this.#reader.release(this.#runs[i].path);
      discardFile(this.#runs[i].path);
    }
    this.#spills -= count;
  }
}

/** Merges sorted sources. Of equal keys, that of the first source wins. */
function newestOf(sources: readonly Cursor[], tombstones: 'kept' | 'dropped'): Cursor {
  const heads: (Entry | undefined)[] = sources.map(() => undefined);
  /** The sources that stand at the key that was given last, as many as `spent`. */
  const ties = sources.map((_, index) => index);
  let spent = sources.length;
  return {
    next: (): Entry | undefined => {
      for (;;) {
        for (let tie = 0; tie < spent; tie++) heads[ties[tie]] = sources[ties[tie]].next();
        let least: Entry | undefined;
        spent = 0;
        for (let source = 0; source < heads.length; source++) {
          const head = heads[source];
          if (head === undefined) continue;
          const order = least === undefined ? -1 : compareKeys(head, least);
          if (order < 0) {
            least = head;
            spent = 0;
          }
          if (order <= 0) ties[spent++] = source;
        }
        if (least === undefined || least.valueEnd > least.keyEnd || tombstones === 'kept') return least;
      }
    },
  };
}

function* keysOf(cursor: Cursor): Generator<Bytes> {
  for (let entry = cursor.next(); entry; entry = cursor.next())
    yield entry.chunk.bytes.latin1Slice(entry.keyStart, entry.keyEnd);
}
