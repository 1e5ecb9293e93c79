import { KeyIndex } from '../../coders/key-index';
import type { KeyTable } from '../../coders/key-table';
import type { CompiledPlan } from '../../compiler/stage';
import { slicedCombines, storesWindowsTogether } from '../../compiler/window-flow';
import type { CombineNode } from '../../plan/nodes';
import type { Stamp } from '../../plan/stamp';
import { windowingOf } from '../../plan/timing';
import { merges } from '../../plan/windowing';
import type { ShuffleWriter } from '../storage/shuffle-writer';
import type { Round } from '../task';
import { spanCache, type Assign } from '../time/assign';
import { expiredEndOf } from '../time/stamping';

/** Four numbers, and room for the arrays to grow. */
const SLOT_BYTES = 56;

/** Numbers the accumulators of a windowed combine, which has one for each key and window: a slot. */
export class WindowSlots {
  readonly #stamp: Stamp;
  readonly #merging: boolean;
  /** Sessions with one start may have different ends, so a start does not identify one. */
  readonly #isIndexed: boolean;
  /** The shuffle's key leaves the window out, so that all the windows of a key meet. */
  readonly #byKeyAlone: boolean;
  /** Set if elements come with a span of time for a window, and its accumulator goes to each window that covers it. */
  readonly #slicing: { spanAt: Assign; expiredEnd: (round: Round | undefined) => number } | undefined;
  #expiredEnd = -Infinity;
  #keyOf: number[] = [];
  #starts: number[] = [];
  #ends: number[] = [];
  #counts: number[] = [];
  /** For each key, the slot that it had last. Timestamps mostly rise, so that is mostly the one it needs. */
  #lastSlots: number[] = [];
  /** Numbers slots by key and start. */
  #index = new KeyIndex();

  constructor(compiled: CompiledPlan, node: CombineNode, stamp: Stamp) {
    const windowing = windowingOf(compiled.plan, node.inputs[0]);
    const together = storesWindowsTogether(compiled.plan, node);
    const slicer = together ? undefined : slicedCombines(compiled).get(node);
    this.#stamp = stamp;
    this.#merging = merges(windowing);
    this.#isIndexed = windowing.shape.kind !== 'sessions';
    this.#byKeyAlone = this.#merging || together;
    this.#slicing = slicer && { spanAt: spanCache(windowing.shape), expiredEnd: expiredEndOf(compiled.plan, slicer) };
  }

  get size(): number {
    return this.#keyOf.length;
  }

  get bytes(): number {
    return this.#index.bytes + this.size * SLOT_BYTES;
  }

  start(round: Round | undefined): void {
    this.#expiredEnd = this.#slicing?.expiredEnd(round) ?? -Infinity;
  }

  /** The slot of the key with this index, in the window of the element that is being pushed. */
  slotOf(key: number): number {
    const { start, end } = this.#stamp.window;
    const last = key < this.#lastSlots.length ? this.#lastSlots[key] : -1;
    if (last >= 0) {
      const fits = this.#merging
        ? start < this.#ends[last] && this.#starts[last] < end
        : this.#starts[last] === start && this.#ends[last] === end;
      if (fits) return last;
    }
    const high = Math.floor(start / 2 ** 32);
    const slot = this.#isIndexed ? this.#index.lookUpWords(key + 1, start | 0, high | 0, 12, true) : this.size;
    if (slot === this.size) {
      this.#keyOf.push(key);
      this.#starts.push(start);
      this.#ends.push(end);
      this.#counts.push(0);
    }
    return (this.#lastSlots[key] = slot);
  }

  /** Notes that the slot's accumulator has taken the element. */
  added(slot: number): void {
    this.#counts[slot]++;
    if (!this.#merging) return;
    const { start, end } = this.#stamp.window;
    if (start < this.#starts[slot]) this.#starts[slot] = start;
    if (end > this.#ends[slot]) this.#ends[slot] = end;
  }

  write(writer: ShuffleWriter, keys: KeyTable, slot: number, accumulator: unknown): void {
    const key = keys.keyAt(this.#keyOf[slot]);
    const count = this.#counts[slot];
    if (this.#byKeyAlone) return writer.add([key], [accumulator, count, this.#starts[slot], this.#ends[slot]]);
    if (!this.#slicing) return writer.add([key, this.#starts[slot], this.#ends[slot]], [accumulator, count]);
    for (const { start, end } of this.#slicing.spanAt(this.#starts[slot]).windows) {
      if (end > this.#expiredEnd) writer.add([key, start, end], [accumulator, count]);
    }
  }

  clear(): void {
    [this.#keyOf, this.#starts, this.#ends, this.#counts, this.#lastSlots] = [[], [], [], [], []];
    this.#index = new KeyIndex();
  }
}
