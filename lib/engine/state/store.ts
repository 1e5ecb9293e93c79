import { Chunk } from '../../coders/chunk';
import { Signature } from '../storage/block';
import { BlockFileWriter, discardFile } from '../storage/block-file-writer';
import type { Workspace } from '../storage/workspace';
import { compareBytes, compareKeys, TOMBSTONE, type Bytes, type Cursor, type Entry, type Run } from './run';
import type { RunReader } from './run-reader';
import { writeRun } from './run-writer';

/** What a map and two strings add to an entry's bytes. */
const ENTRY_BYTES = 120;
/** A run that is no larger than this costs less to write again than to look into in every round. */
const SMALL_RUN_BYTES = 8 * 1024;

/**
 * Keys and values that may outgrow memory: changes in a map, over runs that never change. A new run absorbs the older
 * ones of about its size, so that there are few, and an entry is written again only a few times.
 *
 *     changes ─► runs spilled by this task ─► runs of earlier rounds        (newest first)
 */
export class Store {
  readonly #reader: RunReader;
  readonly #workspace: Workspace;
  #changes = new Map<Bytes, Bytes>();
  #changedBytes = 0;
  #runs: readonly Run[];
  #spills = 0;

  constructor(runs: readonly Run[], reader: RunReader, workspace: Workspace) {
    this.#runs = runs;
    this.#reader = reader;
    this.#workspace = workspace;
  }

  get(key: Bytes): Bytes | undefined {
    const value = this.#changes.get(key) ?? (this.#runs.length > 0 ? this.#reader.get(this.#runs, key) : undefined);
    return value === TOMBSTONE ? undefined : value;
  }

  put(key: Bytes, value: Bytes): void {
    this.#forget(key);
    this.#changes.set(key, value);
    this.#changedBytes += ENTRY_BYTES + key.length + value.length;
    if (this.#changedBytes > this.#workspace.budgetBytes) this.#spill();
  }

  delete(key: Bytes): void {
    if (this.#runs.length > 0) return this.put(key, TOMBSTONE);
    this.#forget(key);
    this.#changes.delete(key);
  }

  /** The keys from one on, leaving out the changes that are in memory. Later changes do not disturb it. */
  keysFrom(from: Bytes): Iterable<Bytes> {
    return keysOf(
      newestOf(
        this.#runs.map((run) => this.#reader.scan(run, from)),
        'dropped',
      ),
    );
  }

  /** Writes what has changed, and returns the runs that now hold everything. They can be read once the file is finished. */
  commit(file: () => BlockFileWriter): readonly Run[] {
    if (this.#changes.size > 0 || this.#spills > 0) this.#flush(file(), this.#spills, this.#runs.length);
    return this.#runs;
  }

  /** Forgets everything. */
  clear(): void {
    this.#discardSpills(this.#spills);
    this.#runs = [];
    this.#changedBytes = 0;
    if (this.#changes.size > 0) this.#changes = new Map();
  }

  #forget(key: Bytes): void {
    const old = this.#changes.get(key);
    if (old !== undefined) this.#changedBytes -= ENTRY_BYTES + key.length + old.length;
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

  /** Merges the changes with between `least` and `most` of the newest runs. */
  #flush(file: BlockFileWriter, least: number, most: number): Run | undefined {
    const runs = this.#runs;
    let entries = this.#changes.size;
    let bytes = this.#changedBytes - entries * ENTRY_BYTES;
    const changes = sortedChanges(this.#changes, bytes);
    let taken = 0;
    for (; taken < most; taken++) {
      const run = runs[taken];
      // Tombstones are small, so counting entries too is what frees the space of large values.
      const isMatched = run.bytes <= Math.max(SMALL_RUN_BYTES, 2 * bytes) || run.entries <= 2 * entries;
      if (taken >= least && !isMatched) break;
      entries += run.entries;
      bytes += run.bytes;
    }
    const sources = [changes, ...runs.slice(0, taken).map((run) => this.#reader.scan(run, ''))];
    const written = writeRun(file, newestOf(sources, taken === runs.length ? 'dropped' : 'kept'));
    this.#discardSpills(Math.min(taken, this.#spills));
    this.#runs = [...(written ? [written] : []), ...runs.slice(taken)];
    this.#changes = new Map();
    this.#changedBytes = 0;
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

/** Puts changes in order. `bytes` is the length of all their keys and values. */
function sortedChanges(changes: ReadonlyMap<Bytes, Bytes>, bytes: number): Cursor {
  const chunk = new Chunk(bytes);
  // For each change, where its key starts and ends. The next start is the end of its value.
  const bounds = new Int32Array(2 * changes.size + 1);
  const order: number[] = [];
  let end = 0;
  changes.forEach((value, key) => {
    const at = 2 * order.length;
    order.push(at);
    bounds[at + 1] = end += put(key, chunk, end);
    bounds[at + 2] = end += put(value, chunk, end);
  });
  const { view } = chunk;
  order.sort((a, b) => compareBytes(view, bounds[a], bounds[a + 1], view, bounds[b], bounds[b + 1]));
  const entry = { chunk, keyStart: 0, keyEnd: 0, valueEnd: 0 };
  let next = 0;
  return {
    next: (): Entry | undefined => {
      if (next === order.length) return undefined;
      const at = order[next++];
      entry.keyStart = bounds[at];
      entry.keyEnd = bounds[at + 1];
      entry.valueEnd = bounds[at + 2];
      return entry;
    },
  };
}

function put(text: Bytes, chunk: Chunk, at: number): number {
  return text === '' ? 0 : chunk.bytes.latin1Write(text, at, text.length);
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
