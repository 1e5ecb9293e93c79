import { generate, propertyKey } from '../../../base/generate';
import { valueAt } from '../../../schema/column-values';
import type { NumberColumn, TextColumn, Texts } from '../../../schema/columns';
import { exactKindOf } from '../../../schema/exact-fields';
import { NULLABLE_HINT } from '../../../schema/mismatch';
import { setOwn } from '../../../schema/plain-object';
import { type Binding, type LeafBinding, leavesOf } from './binding';
import { Misfit } from './conversion';
import { BATCH_ROWS, type LeafReader } from './leaf-reader';

const UNWANTED_NULL = new Misfit(null, NULLABLE_HINT);

/** The entries of one leaf for a batch of whole rows, as JavaScript values. Those rows may span pages. */
export class Entries {
  /** A value, a Misfit or null for each entry. */
  values: unknown[] = [];
  definitions = new Uint8Array(0);
  repetitions = new Uint8Array(0);
  /** The first entry of each row, and the end of the last. */
  starts: number[] = [];
  /** False if no row that it holds can be bad. */
  mayBeBad = false;
  /** The entry that an assembler takes next. */
  at = 0;
  #length = 0;
  #firstRow = 0;
  #dictionary: Texts | undefined;
  #strings: (string | undefined)[] = [];

  constructor(
    readonly reader: LeafReader,
    readonly groupRows: number,
  ) {}

  /** Makes `row` its first row, and holds at least `count`. */
  async load(row: number, count: number): Promise<void> {
    const { reader } = this;
    if (reader.leaf.column.repetition === 0 && row > reader.next) {
      await reader.moveTo(row);
      this.starts = [];
      this.#dropEntries(this.#length);
      this.#firstRow = row;
    }
    for (this.#dropRowsBefore(row); this.#firstRow + this.starts.length <= row + count; this.#dropRowsBefore(row)) {
      if (reader.next === reader.entries) {
        if (this.#firstRow + this.starts.length !== this.groupRows) throw reader.miscount(false);
        this.starts.push(this.#length);
        break;
      }
      if (!reader.isAt(reader.next)) await reader.moveTo(reader.next);
      this.#append(Math.min(BATCH_ROWS, reader.pageEnd - reader.next));
      if (this.#firstRow + this.starts.length > this.groupRows) throw reader.miscount(true);
      if (this.starts[0] !== 0) throw reader.damage('it starts within a list');
    }
  }

  isBad(row: number): boolean {
    for (let entry = this.starts[row]; entry < this.starts[row + 1]; entry++) {
      if (this.values[entry] instanceof Misfit || this.reader.leaf.refusedLevels.includes(this.definitions[entry]))
        return true;
    }
    return false;
  }

  /** The last row may be incomplete, so it stays. */
  #dropRowsBefore(row: number): void {
    const rows = Math.min(row - this.#firstRow, this.starts.length - 1);
    if (rows <= 0) return;
    const entries = this.starts[rows];
    this.starts = this.starts.slice(rows).map((start) => start - entries);
    this.#dropEntries(entries);
    this.#firstRow += rows;
  }

  #dropEntries(count: number): void {
    this.values = this.values.slice(count);
    this.definitions.copyWithin(0, count, this.#length);
    this.repetitions.copyWithin(0, count, this.#length);
    this.repetitions[(this.#length -= count)] = 0;
  }

  #append(count: number): void {
    const { reader, starts } = this;
    const first = this.#length;
    reader.decode(count);
    const { definitions, repetitions, misfits, leaf } = reader;
    if ((this.#length += count) >= this.definitions.length) {
      this.definitions = grown(this.definitions, 2 * this.#length);
      this.repetitions = grown(this.repetitions, 2 * this.#length);
    }
    if (definitions) this.definitions.set(definitions, first);
    else this.definitions.fill(leaf.column.definition, first, first + count);
    if (repetitions) this.repetitions.set(repetitions, first);
    this.repetitions[first + count] = 0;
    for (let entry = 0; entry < count; entry++)
      if (!repetitions || repetitions[entry] === 0) starts.push(first + entry);
    if (reader.wantsValues) this.#appendValues(count);
    for (const [entry, misfit] of misfits ?? []) this.values[first + entry] = misfit;
    this.mayBeBad ||= misfits !== undefined || leaf.refusedLevels.some((level) => definitions?.includes(level));
  }

  #appendValues(count: number): void {
    const { column, leaf } = this.reader;
    const { values } = this;
    const { nulls } = column;
    const { texts, ids } = column as Partial<TextColumn>;
    const { type } = leaf.field;
    if (texts && ids) {
      if (texts !== this.#dictionary) this.#strings = new Array<undefined>((this.#dictionary = texts).count);
      const strings = this.#strings;
      for (let entry = 0; entry < count; entry++) {
        values.push(nulls?.[entry] ? null : (strings[ids[entry]] ??= valueAt(leaf.field, column, entry) as string));
      }
    } else if (
      'values' in column &&
      type.kind !== 'datetime' &&
      type.kind !== 'boolean' &&
      exactKindOf(type) === undefined
    ) {
      const numbers = (column as NumberColumn).values;
      for (let entry = 0; entry < count; entry++) values.push(nulls?.[entry] ? null : numbers[entry]);
    } else for (let entry = 0; entry < count; entry++) values.push(valueAt(leaf.field, column, entry));
  }
}

function grown(levels: Uint8Array, length: number): Uint8Array<ArrayBuffer> {
  const larger = new Uint8Array(length);
  larger.set(levels);
  return larger;
}

type EntriesOf = (leaf: LeafBinding) => Entries;
type Next = () => unknown;

/** Gives the value that a field has in a row of the batch that its entries hold. A bad row has a Misfit in it. */
export function assembler(binding: Binding, entriesOf: EntriesOf): (row: number) => unknown {
  const leaves = leavesOf(binding).map(entriesOf);
  const next = nextOf(binding, entriesOf);
  return (row) => {
    for (const leaf of leaves) leaf.at = leaf.starts[row];
    const value = next();
    for (const leaf of leaves)
      if (leaf.at !== leaf.starts[row + 1]) throw leaf.reader.damage('its levels do not fit the schema');
    return value;
  };
}

/** Rebuilds nested values from levels. Every leaf under a null or an empty list has one entry for it. */
function nextOf(binding: Binding, entriesOf: EntriesOf): Next {
  if (binding.kind === 'absent') return () => null;
  const leaves = leavesOf(binding).map(entriesOf);
  const [first] = leaves;
  const missing = binding.field.isNullable ? null : UNWANTED_NULL;
  if (binding.kind === 'leaf') return () => first.values[first.at++] ?? missing;
  const { definition } = binding.column;
  const passing = (value: unknown): unknown => {
    for (const leaf of leaves) leaf.at++;
    return value;
  };

  if (binding.kind === 'struct') {
    const members = binding.members.map(([, inner]) => nextOf(inner, entriesOf));
    const makeRow = rowMaker(binding.members.map(([name]) => name));
    return () => (first.definitions[first.at] < definition ? passing(missing) : makeRow(members));
  }

  const { repetition } = binding.column;
  const nextItem = nextOf(binding.item, entriesOf);
  if (binding.field.type.kind === 'map') {
    return () => {
      const level = first.definitions[first.at];
      if (level <= definition) return passing(level === definition ? new Map() : missing);
      const map = new Map<unknown, unknown>();
      do {
        const entry = nextItem() as { key: unknown; value: unknown };
        // The last entry of a key counts, unless that would hide a bad one.
        if (!(map.get(entry.key) instanceof Misfit)) map.set(entry.key, entry.value);
      } while (first.repetitions[first.at] === repetition);
      return map;
    };
  }
  const holdsLeaves = binding.item.kind === 'leaf';
  return () => {
    const { at, repetitions } = first;
    const level = first.definitions[at];
    if (level <= definition) return passing(level === definition ? [] : missing);
    if (holdsLeaves && !first.mayBeBad) {
      while (repetitions[++first.at] === repetition);
      return first.values.slice(at, first.at);
    }
    const items = [nextItem()];
    while (repetitions[first.at] === repetition) items.push(nextItem());
    return items;
  };
}

type RowMaker = (members: readonly Next[]) => object;

const rowMakers = new Map<string, RowMaker>();

/** V8 builds an object literal in one step. */
function rowMaker(names: readonly string[]): RowMaker {
  const literal = `(members) => ({ ${names.map((name, at) => `${propertyKey(name)}: members[${at}]()`).join(', ')} })`;
  const general: RowMaker = (members) => {
    const row = {};
    names.forEach((name, at) => setOwn(row, name, members[at]()));
    return row;
  };
  if (!rowMakers.has(literal)) rowMakers.set(literal, generate<RowMaker>(literal, {}) ?? general);
  return rowMakers.get(literal)!;
}
