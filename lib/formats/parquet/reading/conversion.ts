import type { ColumnMetaData } from '../library';

export type Statistics = ColumnMetaData['statistics'];

/** Stands in a row for a value that its field cannot hold. */
export class Misfit {
  constructor(
    /** The value with nothing lost, for the message and the dead letter. */
    readonly value: string | null,
    readonly hint?: string,
  ) {}
}

/** How the values that pages hold become those of a field. */
export interface Conversion {
  /** May return a Misfit. It runs once for each entry of a dictionary. Without it, values are right as they are. */
  readonly convert?: (stored: never) => unknown;
  /** Makes the mutable object of one row from what `convert` returned. */
  readonly instantiate?: (converted: never) => unknown;
  /** Whether a chunk with these statistics can hold a misfit. Without it, none can. */
  readonly mayMisfit?: (statistics: Statistics) => boolean;
}

export function always(): boolean {
  return true;
}

/** For values that fit exactly if they lie in a range. The library gives bounds as numbers, bigints or Dates. */
export function unlessWithin(least: number, most: number): (statistics: Statistics) => boolean {
  return (statistics) => !(Number(statistics?.min_value) >= least && Number(statistics?.max_value) <= most);
}
