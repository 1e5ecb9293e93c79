import { setOwn } from '../../schema/plain-object';
import type { CellReader } from './cell-readers';

/** A scanned chunk, in each form that a builder reads. */
export interface Chunk {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** The bytes as Latin-1, so that indexes are offsets. */
  readonly text: string;
  readonly cells: Int32Array;
}

/** Which properties to build: those of the gate for every row, and those of the row if it passes. */
export interface RowPlan {
  readonly row: readonly string[] | undefined;
  readonly gate: readonly string[] | undefined;
}

/**
 * Builds the row whose cells start at `first`, or nothing if it does not pass the gate. It throws for the first bad
 * cell, whether or not that is needed.
 */
export type RowBuilder = (
  chunk: Chunk,
  first: number,
  flags: number,
  passes: (row: object) => boolean,
) => object | undefined;

export function selected<T extends { name: string }>(
  all: readonly T[],
  names: readonly string[] | undefined,
): readonly T[] {
  return names ? all.filter(({ name }) => names.includes(name)) : all;
}

/** The plain twin of the generated builder. */
export function plainRowBuilder(readers: readonly CellReader[], plan: RowPlan): RowBuilder {
  const members = readers.map(({ name }, index) => ({ name, index }));
  const [gated, kept] = [selected(members, plan.gate), selected(members, plan.row)];
  return ({ bytes, cells }, first, _flags, passes) => {
    const values = readers.map(({ column, read }) =>
      read(bytes, cells[first + column * 2], cells[first + column * 2 + 1]),
    );
    const objectOf = (wanted: typeof kept): object => {
      const row: Record<string, unknown> = {};
      for (const { name, index } of wanted) setOwn(row, name, values[index]);
      return row;
    };
    return plan.gate && !passes(objectOf(gated)) ? undefined : objectOf(kept);
  };
}
