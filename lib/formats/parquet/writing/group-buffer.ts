import { Fault } from '../../../base/fault';
import { type Column, hasValueColumn, type RowColumn } from '../../../schema/columns';
import { refuseExtraFields, typeTest, wrongValue } from '../../../schema/conformity';
import { holdsAll } from '../../../schema/exact-fields';
import type { Field, Fields } from '../../../schema/field';
import { describeValue } from '../../../schema/mismatch';
import type { Layout, Members, Slot } from './layout';
import { type Gaps, LeafBuffer } from './leaf-buffer';

type Put = (value: unknown, repetition: number) => void;

/** The column of a batch that fills a leaf. */
type Part = readonly [leaf: LeafBuffer, column: Column, gaps: Gaps];

/** The rows of one row group, checked and taken apart into leaves. */
export class GroupBuffer {
  readonly leaves: readonly LeafBuffer[];
  rows = 0;
  bytes = 0;
  readonly #members: Members;
  readonly #put: Put;

  constructor({ fields, members, leaves }: Layout) {
    this.leaves = leaves.map((leaf) => new LeafBuffer(leaf));
    this.#members = members;
    this.#put = this.#membersPutter(fields, members, 'Field ');
  }

  /** Throws for a row that does not fit, and then holds nothing of it. */
  add(row: unknown): void {
    if (typeof row !== 'object' || row === null || Array.isArray(row)) {
      throw new Fault(`A row of a Parquet file must be an object, but is ${describeValue(row)}.`);
    }
    try {
      this.#put(row, 0);
    } catch (error) {
      for (const leaf of this.leaves) leaf.rollBack();
      throw error;
    }
    this.rows++;
    this.bytes = 0;
    for (const leaf of this.leaves) {
      leaf.keep();
      this.bytes += leaf.bytes;
    }
  }

  /** Whether rows with these fields can come as columns, since `add` would refuse none. */
  takesColumns(fields: Fields): boolean {
    return membersTake(this.#members, fields);
  }

  /** Adds rows up to `to`, or up to the one that brings it to `fullBytes`. Returns the first that it did not add. */
  addColumns(fields: Fields, columns: readonly Column[], from: number, to: number, fullBytes: number): number {
    const parts = this.#partsOf(this.#members, fields, columns, undefined, to);
    for (let step = to - from; ;) {
      const end = Math.min(to, from + step);
      const bytes = parts.reduce(
        (sum, [leaf, column, gaps]) => sum + leaf.bytesOf(column, gaps, from, end),
        this.bytes,
      );
      if (bytes >= fullBytes && step > 1) step >>= 1;
      else {
        for (const [leaf, column, gaps] of parts) leaf.addColumn(column, gaps, from, end);
        this.rows += end - from;
        this.bytes = bytes;
        if ((from = end) === to || bytes >= fullBytes) return end;
      }
    }
  }

  clear(): void {
    for (const leaf of this.leaves) leaf.clear();
    this.rows = this.bytes = 0;
  }

  #partsOf(members: Members, fields: Fields, columns: readonly Column[], above: Gaps, rows: number): Part[] {
    const names = Object.keys(fields);
    return members.flatMap(([name, slot]): Part[] => {
      const column = columns[names.indexOf(name)];
      const { type, isNullable } = fields[name];
      const nulls = isNullable ? column.nulls : undefined;
      const gaps = nulls
        ? nulls.subarray(0, rows).map((isNull, row) => above?.[row] || isNull * slot.definition)
        : above;
      if (slot.kind === 'struct' && type.kind === 'row') {
        return this.#partsOf(slot.members, type.fields, (column as RowColumn).columns, gaps, rows);
      }
      return this.#leavesOf(slot).map((leaf) => [leaf, column, gaps]);
    });
  }

  #putter(slot: Slot): Put {
    const { field, place, definition } = slot;
    // Unlike text, Parquet always has a form for NaN and the infinities.
    const fits = typeTest(field, true);
    const putPresent = this.#presentPutter(slot);
    const putNothing = this.#gapPutter(slot, definition - 1);
    return (value, repetition) => {
      if (fits(value)) putPresent(value, repetition);
      else if (value === null && field.isNullable) putNothing(null, repetition);
      else throw wrongValue(place, field, value);
    };
  }

  #presentPutter(slot: Slot): Put {
    if (slot.kind === 'struct') return this.#membersPutter(slot.fields, slot.members, `${slot.place}.`);
    if (slot.kind === 'leaf') {
      const leaf = this.leaves[slot.index];
      return (value, repetition) => leaf.addValue(value, repetition);
    }
    const isMap = slot.field.type.kind === 'map';
    const [putItem, putEmpty] = [this.#putter(slot.item), this.#gapPutter(slot, slot.definition)];
    return (value, repetition) => {
      const items = isMap ? Array.from(value as Map<unknown, unknown>, entryOf) : (value as unknown[]);
      if (items.length === 0) putEmpty(null, repetition);
      for (let at = 0; at < items.length; at++) putItem(items[at], at === 0 ? repetition : slot.item.repetition);
    };
  }

  #membersPutter(fields: Fields, members: Members, prefix: string): Put {
    const names = members.map(([name]) => name);
    const putters = members.map(([, slot]) => this.#putter(slot));
    return (value, repetition) => {
      const row = value as Record<string, unknown>;
      let at = 0;
      let isInOrder = true;
      // V8 reads properties fastest in such a loop, and most rows have the schema's order.
      for (const name in row) {
        if (!(isInOrder = name === names[at])) break;
        putters[at++](row[name], repetition);
      }
      for (; at < names.length; at++) putters[at](row[names[at]], repetition);
      if (!isInOrder) refuseExtraFields(row, fields, prefix);
    };
  }

  /** A null or an empty list leaves one entry in every leaf below it. */
  #gapPutter(slot: Slot, definition: number): Put {
    const leaves = this.#leavesOf(slot);
    return (_, repetition) => {
      for (const leaf of leaves) leaf.addLevels(definition, repetition);
    };
  }

  #leavesOf(slot: Slot): LeafBuffer[] {
    if (slot.kind === 'leaf') return [this.leaves[slot.index]];
    return slot.kind === 'list'
      ? this.#leavesOf(slot.item)
      : slot.members.flatMap(([, inner]) => this.#leavesOf(inner));
  }
}

function entryOf([key, value]: unknown[]): object {
  return { key, value };
}

/** A decimal or a count of nanoseconds may have too many digits, and value columns give their values one by one anyway. */
function membersTake(members: Members, fields: Fields): boolean {
  const takes = ({ field, ...slot }: Slot, { type, isNullable }: Field): boolean => {
    if (type.kind !== field.type.kind || (isNullable && !field.isNullable)) return false;
    if (slot.kind === 'struct' && type.kind === 'row') return membersTake(slot.members, type.fields);
    const mayOverflow = type.kind === 'decimal' || (type.kind === 'timestamp' && type.unit === 'ns');
    return !mayOverflow && !hasValueColumn(type) && holdsAll(field.type, type);
  };
  return (
    members.length === Object.keys(fields).length &&
    members.every(([name, slot]) => Object.hasOwn(fields, name) && takes(slot, fields[name]))
  );
}
