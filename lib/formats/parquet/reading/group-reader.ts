import type { BatchConsumer } from '../../../plan/batches';
import type { SourceOutput } from '../../../plan/source';
import type { Batch, Bounds } from '../../../schema/columns';
import type { Statistics } from '../metadata';
import { BadRows } from './bad-rows';
import { type LeafBinding, leavesOf, type Member, narrowed } from './binding';
import type { Footer, Group, RangedFile } from './footer';
import type { ReadArena } from './kernels';
import type { GroupSource } from './pages';
import { Scan } from './scan';
import { boundsOf, mayHoldMisfits, mayHoldNulls } from './statistics';

/** On a disk, a window stays in the cache until it is unpacked. Requests to a store are dear, so they share more. */
const LOCAL_WINDOW_BYTES = 64 * 1024;
const REMOTE_WINDOWS_BYTES = 16 * 1024 * 1024;

type Output = Pick<SourceOutput<never>, 'reject' | 'checkIn' | 'budgetBytes'>;
type BoundsOf = (field: string) => Bounds | undefined;

/** One row group, as far as it has been read. */
interface Progress {
  readonly group: Group;
  /** The leaves that statistics do not prove valid, and whether their values must be seen or only their levels. */
  readonly doubtful: ReadonlyMap<LeafBinding, boolean>;
  /** How far `check` has read. It cannot go back. */
  checkedUpTo: number;
  /** Each is opened when it is first needed. */
  check?: Scan;
  badRows?: BadRows;
}

/**
 * Gives the row groups of one file to a consumer. It fetches the columns that the consumer wants, and those that might
 * hold a bad value. It leaves out the groups and pages that the consumer rules out by their bounds.
 */
export class GroupReader {
  readonly #source: GroupSource;
  readonly #members: readonly Member[];
  readonly #wanted: readonly Member[];
  readonly #leaves: readonly LeafBinding[];
  /** The fields whose bounds matter, if they can have any. */
  readonly #bounded = new Map<string, LeafBinding>();
  readonly #consumer: BatchConsumer;
  readonly #output: Output;
  #batch: Batch | undefined;
  #batchStart = 0;

  constructor(
    { file, footer, arena }: { file: RangedFile; footer: Footer; arena: ReadArena },
    members: readonly Member[],
    consumer: BatchConsumer,
    output: Output,
  ) {
    this.#members = members;
    this.#wanted = narrowed(members, consumer.fields);
    this.#leaves = members.flatMap(([, binding]) => leavesOf(binding));
    this.#consumer = consumer;
    this.#output = output;
    const shares = Math.max(1, this.#wanted.flatMap(([, binding]) => leavesOf(binding)).length);
    // A window is held as it came and in the arena, beside its page.
    const remoteBytes = Math.min(REMOTE_WINDOWS_BYTES, (output.budgetBytes ?? Infinity) / 3);
    const windowBytes = Math.max(LOCAL_WINDOW_BYTES, file.readInto ? 0 : Math.floor(remoteBytes / shares));
    this.#source = { file, footer, arena, windowBytes };
    for (const [name, binding] of members) {
      if (binding.kind === 'leaf' && consumer.skipping?.fields.includes(name)) this.#bounded.set(name, binding);
    }
  }

  /** The number in its file, from 1, of the row that is being emitted or rejected. */
  get rowNumber(): number | undefined {
    return this.#batch && this.#batchStart + this.#batch.row + 1;
  }

  /** Reads the rows of a group from `row` up to `end`. */
  async read(group: Group, row: number, end: number): Promise<void> {
    const { arena, footer } = this.#source;
    const statisticsOf = (leaf: LeafBinding): Statistics | undefined =>
      group.chunks[leaf.column.index].meta_data.statistics;
    const doubtful = new Map<LeafBinding, boolean>();
    for (const leaf of this.#leaves) {
      if (mayHoldMisfits(leaf, statisticsOf(leaf), footer.metadata)) doubtful.set(leaf, true);
      else if (mayHoldNulls(leaf, statisticsOf(leaf))) doubtful.set(leaf, false);
    }
    const progress: Progress = { group, doubtful, checkedUpTo: 0 };
    const groupBounds = this.#boundsBy(statisticsOf);
    arena.clear();
    if (this.#consumer.skipping) row = await this.#skip(progress, row, end, groupBounds);
    if (row === end) return;

    const wanted = this.#wanted.flatMap(([, binding]) => leavesOf(binding).map((leaf) => [leaf, true] as const));
    const scan = new Scan(this.#source, group, new Map([...doubtful, ...wanted]));
    const makers = this.#wanted.map(([, binding]) => scan.columnMaker(binding));
    const paged = [...this.#bounded.values()].flatMap((leaf) => scan.readers.get(leaf) ?? []);
    while (row < end) {
      let pagesEnd = end;
      const pages = new Map<LeafBinding, Statistics | undefined>();
      for (const reader of paged) {
        const page = await reader.pageOf(row);
        pages.set(reader.leaf, page.statistics);
        pagesEnd = Math.min(pagesEnd, page.end);
      }
      if ([...pages.values()].some(Boolean)) {
        const pageBounds = this.#boundsBy((leaf) => pages.get(leaf));
        row = await this.#skip(progress, row, pagesEnd, (field) => pageBounds(field) ?? groupBounds(field));
      }
      while (row < pagesEnd) {
        const count = await scan.decode(row, pagesEnd);
        const batch = (this.#batch = { columns: makers.map((make) => make(count)), row: 0 });
        this.#batchStart = group.firstRow + row;
        await (scan.bad ? this.#emitAround(scan.bad, batch, progress, row) : this.#consumer.emit(batch, 0, count));
        this.#batch = undefined;
        await this.#output.checkIn();
        row += count;
      }
    }
  }

  #boundsBy(statisticsOf: (leaf: LeafBinding) => Statistics | undefined): BoundsOf {
    const { metadata } = this.#source.footer;
    const bounds = new Map<string, Bounds | undefined>();
    for (const [name, leaf] of this.#bounded) bounds.set(name, boundsOf(leaf, statisticsOf(leaf), metadata));
    return (field) => bounds.get(field);
  }

  /** Offers to leave rows out, up to the first that is bad. Returns the row to go on from. */
  async #skip(progress: Progress, row: number, end: number, bounds: BoundsOf): Promise<number> {
    const skipping = this.#consumer.skipping!;
    let valid = end;
    if (progress.doubtful.size > 0) {
      if (!skipping.trySkip(0, bounds) || row < progress.checkedUpTo) return row;
      const check = (progress.check ??= new Scan(this.#source, progress.group, progress.doubtful));
      for (valid = row; valid < end;) {
        progress.checkedUpTo = valid + (await check.decode(valid, end));
        valid = check.bad ? valid + check.bad.indexOf(1) : progress.checkedUpTo;
        if (check.bad) break;
        await this.#output.checkIn();
      }
    }
    return skipping.trySkip(valid - row, bounds) ? valid : row;
  }

  async #emitAround(bad: Uint8Array, batch: Batch, progress: Progress, firstRow: number): Promise<void> {
    const badRows = (progress.badRows ??= new BadRows(this.#source, progress.group, this.#members));
    await badRows.load(firstRow, bad.length);
    for (let from = 0; from < bad.length;) {
      const next = bad.indexOf(1, from);
      if (next !== from) await this.#consumer.emit(batch, from, next < 0 ? bad.length : next);
      if (next < 0) return;
      await this.#output.reject(...badRows.describe((batch.row = next)));
      from = next + 1;
    }
  }
}
