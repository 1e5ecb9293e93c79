import { Signature } from '../storage/block';
import { BlockFileWriter, discardFile } from '../storage/block-file-writer';
import type { Workspace } from '../storage/workspace';
import { keysOf, newestOf, sortedChanges } from './cursors';
import { TOMBSTONE, type Bytes, type Run } from './run';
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
