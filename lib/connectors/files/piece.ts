import type { Input } from './input';

/** A run of whole records in one input. A packed input is one piece, whose `end` is only an estimate. */
export interface Piece<Layout = unknown> {
  readonly input: Input;
  readonly start: number;
  readonly end: number;
  readonly layout: Layout;
}

export function sizeOf(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, { start, end }) => sum + end - start, 0);
}
