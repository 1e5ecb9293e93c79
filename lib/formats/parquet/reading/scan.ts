import { mapLimited } from '../../../base/map-limited';
import { constantColumn } from '../../../schema/column-values';
import type { Column } from '../../../schema/columns';
import { type Binding, type LeafBinding, leavesOf } from './binding';
import type { Group } from './footer';
import { BATCH_ROWS, LeafReader } from './leaf-reader';
import { assembler, Entries } from './nested';
import type { GroupSource } from './pages';

/** A batch has fewer rows where they are wide or have long lists. */
const BATCH_ENTRIES = 32 * BATCH_ROWS;
const MIN_BATCH_ROWS = 16;

/** Decodes some leaves of a row group in step, and finds the rows in which one of them has a bad value. */
export class Scan {
  /** The leaves outside lists. */
  readonly readers = new Map<LeafBinding, LeafReader>();
  /** 1 for each bad row of the last batch. Undefined if none is. */
  bad: Uint8Array | undefined;
  readonly #flat: readonly LeafReader[];
  readonly #entries = new Map<LeafBinding, Entries>();
  readonly #batchRows: number;

  /** `leaves` says of each whether its values are wanted, or only its levels. */
  constructor(source: GroupSource, group: Group, leaves: ReadonlyMap<LeafBinding, boolean>) {
    let entries = 0;
    for (const [leaf, wantsValues] of leaves) {
      const reader = new LeafReader(source, group, leaf, wantsValues);
      if (leaf.column.repetition === 0) this.readers.set(leaf, reader);
      else this.#entries.set(leaf, new Entries(reader, group.rows));
      entries += reader.entries;
    }
    this.#flat = [...this.readers.values()];
    this.#batchRows = Math.min(
      BATCH_ROWS,
      Math.max(MIN_BATCH_ROWS, Math.floor((BATCH_ENTRIES * group.rows) / entries)),
    );
  }

  /** Decodes a batch that starts at `row` and ends by `end`, and returns its length. */
  async decode(row: number, end: number): Promise<number> {
    const behind = this.#flat.filter((reader) => !reader.isAt(row));
    if (behind.length > 0) await mapLimited(behind, (reader) => reader.moveTo(row));
    let count = Math.min(this.#batchRows, end - row);
    for (const reader of this.#flat) count = Math.min(count, reader.pageEnd - row);
    this.bad = undefined;
    for (const reader of this.#flat) {
      reader.decode(count);
      const { misfits, definitions, leaf } = reader;
      if (misfits) this.#flag(count, (at) => misfits.has(at));
      for (const level of leaf.refusedLevels) {
        if (definitions?.includes(level)) this.#flag(count, (at) => definitions[at] === level);
      }
    }
    for (const entries of this.#entries.values()) {
      await entries.load(row, count);
      if (entries.mayBeBad) this.#flag(count, (at) => entries.isBad(at));
    }
    return count;
  }

  /** Gives a function that makes a field's column of the last batch. */
  columnMaker(binding: Binding): (count: number) => Column {
    if (binding.kind === 'absent') {
      const nulls = constantColumn(binding.field, () => null);
      return () => ({ ...nulls });
    }
    const [first] = leavesOf(binding);
    const reader = this.readers.get(first)!;
    if (binding.kind === 'leaf') return () => reader.column;
    const entries = this.#entries.get(first);
    const { definition } = binding.column;
    const flags = new Uint8Array(binding.field.isNullable ? this.#batchRows : 0);
    const nullsOf = (count: number): Uint8Array | undefined => {
      const levels = entries ? entries.definitions : reader.definitions;
      if (!levels || flags.length === 0) return undefined;
      let any = 0;
      for (let row = 0; row < count; row++)
        any |= flags[row] = levels[entries ? entries.starts[row] : row] < definition ? 1 : 0;
      return any ? flags : undefined;
    };
    if (binding.kind === 'struct') {
      const makers = binding.members.map(([, inner]) => this.columnMaker(inner));
      return (count) => ({ nulls: nullsOf(count), columns: makers.map((make) => make(count)) });
    }
    const valueAt = assembler(binding, (leaf) => this.#entries.get(leaf)!);
    return (count) => ({ nulls: nullsOf(count), valueAt });
  }

  #flag(count: number, isBad: (row: number) => boolean): void {
    for (let row = 0; row < count; row++) if (isBad(row)) (this.bad ??= new Uint8Array(count))[row] = 1;
  }
}
