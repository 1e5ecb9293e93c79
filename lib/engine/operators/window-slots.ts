import { KeyIndex } from '../../coders/key-index';
import type { KeyTable } from '../../coders/key-table';
import type { CompiledPlan } from '../../compiler/stage';
import { slicedCombines, storesWindowsTogether } from '../../compiler/window-flow';
import type { CombineNode, NodeId } from '../../plan/nodes';
import type { Stamp } from '../../plan/stamp';
import { windowingOf } from '../../plan/timing';
import { merges, mergesByFunction, type Windowing } from '../../plan/windowing';
import type { ShuffleWriter } from '../storage/shuffle-writer';
import type { Round } from '../task';
import { spanCache, type Assign } from '../time/assign';
import { expiredEndOf } from '../time/stamping';
import { groupTime } from '../time/times';

/** Four numbers, and room for the arrays to grow. */
const SLOT_BYTES = 56;
const NAME_BYTES = 100;

/** Numbers the accumulators of a windowed combine, which has one for each key and window: a slot. */
export class WindowSlots {
  readonly #stamp: Stamp;
  readonly #node: NodeId;
  readonly #windowing: Windowing;
  /** Windows that overlap may share a slot. */
  readonly #merging: boolean;
  /** Sessions with one start may have different ends, so a start does not identify one. */
  readonly #isIndexed: boolean;
  /** The shuffle's key leaves the window out, so that all the windows of a key meet. */
  readonly #byKeyAlone: boolean;
  /** Set if elements come with a span of time for a window, and its accumulator goes to each window that covers it. */
  readonly #slicing: { spanAt: Assign; expiredEnd: (round: Round | undefined) => number } | undefined;
  #expiredEnd = -Infinity;
  #watermark = -Infinity;
  #keyOf: number[] = [];
  #starts: number[] = [];
  #ends: number[] = [];
  #counts: number[] = [];
  /** Only where a group has its earliest or latest timestamp. */
  #times: (number | undefined)[] = [];
  /** For each key, the slot that it had last. Timestamps mostly rise, so that is mostly the one it needs. */
  #lastSlots: number[] = [];
  /** Numbers slots by key and start. */
  #index = new KeyIndex();
  /** In its place for a user's own windows, which may differ in their end alone. */
  readonly #named: Map<string, number> | undefined;

  constructor(compiled: CompiledPlan, node: CombineNode, stamp: Stamp) {
    const windowing = windowingOf(compiled.plan, node.inputs[0]);
    const together = storesWindowsTogether(compiled.plan, node);
    const slicer = together ? undefined : slicedCombines(compiled).get(node);
    this.#stamp = stamp;
    this.#node = node.id;
    this.#windowing = windowing;
    this.#merging = merges(windowing) && !mergesByFunction(windowing);
    this.#isIndexed = windowing.shape.kind !== 'sessions' && !this.#merging;
    this.#named = this.#isIndexed && windowing.shape.kind === 'custom' ? new Map() : undefined;
    this.#byKeyAlone = merges(windowing) || together;
    this.#slicing = slicer && { spanAt: spanCache(windowing.shape), expiredEnd: expiredEndOf(compiled.plan, slicer) };
  }

  get size(): number {
    return this.#keyOf.length;
  }

  get bytes(): number {
    return this.#index.bytes + this.size * (SLOT_BYTES + (this.#named ? NAME_BYTES : 0));
  }

  start(round: Round | undefined): void {
    this.#expiredEnd = this.#slicing?.expiredEnd(round) ?? -Infinity;
    this.#watermark = round?.previous[this.#node] ?? -Infinity;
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
    const slot = this.#isIndexed ? this.#lookUp(key, start, end) : this.size;
    if (slot === this.size) {
      this.#keyOf.push(key);
      this.#starts.push(start);
      this.#ends.push(end);
      this.#counts.push(0);
      if (this.#windowing.timestamps) this.#times.push(undefined);
    }
    return (this.#lastSlots[key] = slot);
  }

  /** Notes that the slot's accumulator has taken the element. */
  added(slot: number): void {
    this.#counts[slot]++;
    if (this.#windowing.timestamps) {
      this.#times[slot] = groupTime(this.#windowing, this.#watermark, this.#times[slot], this.#stamp.timestamp);
    }
    if (!this.#merging) return;
    const { start, end } = this.#stamp.window;
    if (start < this.#starts[slot]) this.#starts[slot] = start;
    if (end > this.#ends[slot]) this.#ends[slot] = end;
  }

  write(writer: ShuffleWriter, keys: KeyTable, slot: number, accumulator: unknown): void {
    const key = keys.keyAt(this.#keyOf[slot]);
    const part = [accumulator, this.#counts[slot]];
    if (this.#byKeyAlone || this.#windowing.timestamps) part.push(this.#starts[slot], this.#ends[slot]);
    if (this.#windowing.timestamps) part.push(this.#times[slot]);
    if (this.#byKeyAlone) return writer.addInWindow([key], part, this.#ends[slot]);
    if (!this.#slicing) return writer.addInWindow([key, this.#starts[slot], this.#ends[slot]], part, this.#ends[slot]);
    for (const { start, end } of this.#slicing.spanAt(this.#starts[slot]).windows) {
      if (end > this.#expiredEnd) writer.addInWindow([key, start, end], part, end);
    }
  }

  clear(): void {
    [this.#keyOf, this.#starts, this.#ends, this.#counts, this.#times, this.#lastSlots] = [[], [], [], [], [], []];
    this.#index = new KeyIndex();
    this.#named?.clear();
  }

  #lookUp(key: number, start: number, end: number): number {
    if (!this.#named) return this.#index.lookUpWords(key + 1, start | 0, Math.floor(start / 2 ** 32) | 0, 12, true);
    const name = `${key} ${start} ${end}`;
    if (!this.#named.has(name)) this.#named.set(name, this.size);
    return this.#named.get(name)!;
  }
}
