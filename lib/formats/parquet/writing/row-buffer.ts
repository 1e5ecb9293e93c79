import { Fault } from '../../../base/fault';
import { refuseExtraFields, typeTest, wrongValue } from '../../../schema/conformity';
import type { Field, Fields } from '../../../schema/field';
import { describeValue } from '../../../schema/mismatch';
import { definitionOf, type Layout, type Members, repetitionOf, type Slot } from './layout';

/** The entries of one leaf. A null has a place among the values, and levels that the leaf lacks stay empty. */
export interface Entries {
  readonly values: unknown[];
  readonly definitionLevels: number[];
  readonly repetitionLevels: number[];
  readonly maxDefinitionLevel: number;
}

type Put = (value: unknown, repetition: number) => void;
type Add = (value: unknown, definition: number, repetition: number) => void;

const BYTES_PER_ENTRY = 16;

/** The rows of one row group, checked and taken apart into columns. */
export class RowBuffer {
  readonly columns: readonly Entries[];
  rows = 0;
  /** A rough measure of what it holds. */
  bytes = 0;
  readonly #adders: readonly Add[];
  readonly #put: Put;
  /** The leaves in lists, and how many entries each had before the current row. Other leaves have one for each row. */
  readonly #marks: { readonly entries: Entries; length: number }[];

  constructor({ fields, members, leaves }: Layout) {
    this.columns = leaves.map((leaf) => ({
      values: [],
      definitionLevels: [],
      repetitionLevels: [],
      maxDefinitionLevel: definitionOf(leaf),
    }));
    const repeats = leaves.map((leaf) => repetitionOf(leaf) > 0);
    this.#adders = this.columns.map((entries, index) => this.#adder(entries, repeats[index]));
    this.#marks = this.columns.filter((_, index) => repeats[index]).map((entries) => ({ entries, length: 0 }));
    this.#put = this.#membersPutter(fields, members, 'Field ');
  }

  /** Throws for a row that does not fit, and then holds nothing of it. */
  add(row: unknown): void {
    if (typeof row !== 'object' || row === null || Array.isArray(row)) {
      throw new Fault(`A row of a Parquet file must be an object, but is ${describeValue(row)}.`);
    }
    const { bytes } = this;
    for (const mark of this.#marks) mark.length = mark.entries.values.length;
    try {
      this.#put(row, 0);
      this.rows++;
    } catch (error) {
      this.bytes = bytes;
      for (const entries of this.columns) {
        const length = this.#marks.find((mark) => mark.entries === entries)?.length ?? this.rows;
        for (const list of [entries.values, entries.definitionLevels, entries.repetitionLevels]) list.splice(length);
      }
      throw error;
    }
  }

  #adder({ values, definitionLevels, repetitionLevels, maxDefinitionLevel }: Entries, repeats: boolean): Add {
    return (value, definition, repetition) => {
      values.push(value);
      if (maxDefinitionLevel > 0) definitionLevels.push(definition);
      if (repeats) repetitionLevels.push(repetition);
      const hasLength = typeof value === 'string' || (typeof value === 'object' && value !== null);
      this.bytes += BYTES_PER_ENTRY + (hasLength ? (value as string | Uint8Array).length : 0);
    };
  }

  #putter(slot: Slot): Put {
    const { field, place, definition } = slot;
    const fits = testOf(field);
    const putPresent = this.#presentPutter(slot);
    const putNothing = this.#gapPutter(slot, definition - 1);
    return (value, repetition) => {
      if (fits(value)) putPresent(value, repetition);
      else if (value === null && field.isNullable) putNothing(null, repetition);
      else throw wrongValue(place, field, value);
    };
  }

  #presentPutter(slot: Slot): Put {
    const { place, definition } = slot;
    if (slot.kind === 'struct') return this.#membersPutter(slot.fields, slot.members, `${place}.`);
    if (slot.kind === 'leaf') {
      const [add, store] = [this.#adders[slot.index], slot.store];
      return (value, repetition) => add(store ? store(value as never, place) : value, definition, repetition);
    }
    const [putItem, putEmpty] = [this.#putter(slot.item), this.#gapPutter(slot, definition)];
    return (value, repetition) => {
      const items = value as unknown[];
      if (items.length === 0) putEmpty(null, repetition);
      for (let at = 0; at < items.length; at++) putItem(items[at], at === 0 ? repetition : slot.repetition);
    };
  }

  #membersPutter(fields: Fields, members: Members, prefix: string): Put {
    const putters = members.map(([name, slot]) => ({ name, put: this.#putter(slot) }));
    return (value, repetition) => {
      const row = value as Record<string, unknown>;
      for (const { name, put } of putters) put(row[name], repetition);
      refuseExtraFields(row, fields, prefix);
    };
  }

  /** A null or an empty list leaves one entry in every leaf below it. */
  #gapPutter(slot: Slot, definition: number): Put {
    const adders = leafIndexes(slot).map((index) => this.#adders[index]);
    return (_, repetition) => {
      for (const add of adders) add(null, definition, repetition);
    };
  }
}

/** Unlike text, Parquet has a form for NaN and the infinities. */
function testOf(field: Field): (value: unknown) => boolean {
  const test = typeTest(field);
  if (field.type.kind !== 'float' && field.type.kind !== 'double') return test;
  return (value) => test(value) || (typeof value === 'number' && !Number.isFinite(value));
}

function leafIndexes(slot: Slot): number[] {
  if (slot.kind === 'leaf') return [slot.index];
  return slot.kind === 'list' ? leafIndexes(slot.item) : slot.members.flatMap(([, inner]) => leafIndexes(inner));
}
