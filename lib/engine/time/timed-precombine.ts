import { KeyIndex } from '../../coders/key-index';
import type { ExchangeId } from '../../compiler/stage';
import type { CombineNode } from '../../plan/nodes';
import type { Window } from '../../plan/stamp';
import type { Wait } from '../../plan/wait';
import type { WindowShape } from '../../plan/windowing';
import { blaming } from '../failure';
import { CombineTable } from '../operators/combine-table';
import type { Operator, Wiring } from '../operators/operator';
import { isPair, notAPair, type Pair } from '../operators/pairs';
import type { Round } from '../round';
import { running } from '../running-step';
import { ShuffleWriter } from '../storage/shuffle-writer';
import { spanCache } from './assign';

/** Four numbers, and room for the arrays to grow. */
const SLOT_BYTES = 56;

export interface CombineSetting {
  readonly shape: WindowShape;
  readonly merging: boolean;
  /** The windows of a key go to one cell, which also spreads spans over them. */
  readonly together: boolean;
  readonly combines: boolean;
  /** A bounded combine of a whole collection is merged by one task. */
  readonly onePartition: boolean;
  /** Set if elements come with spans for windows. As in `WindowSetting`. */
  readonly slicedBy?: (round: Round | undefined) => number;
}

/** Has an accumulator for each key and window: a slot. */
class WindowTable extends CombineTable {
  keyOf: number[] = [];
  starts: number[] = [];
  ends: number[] = [];
  counts: number[] = [];
  /** For each key, the slot that it had last. Timestamps mostly rise, so that is mostly the one it needs. */
  lastSlots: number[] = [];
  /** Numbers slots by key and start. */
  slots = new KeyIndex();
  send!: (key: unknown, accumulator: unknown, count: number, start: number, end: number) => void;

  protected override get keyBytes(): number {
    return this.keys.bytes + this.slots.bytes + this.keyOf.length * SLOT_BYTES;
  }

  protected override write(slot: number, accumulator: unknown): void {
    this.send(this.keys.keyAt(this.keyOf[slot]), accumulator, this.counts[slot], this.starts[slot], this.ends[slot]);
  }

  override flush(): void {
    super.flush();
    [this.keyOf, this.starts, this.ends, this.counts, this.lastSlots] = [[], [], [], [], []];
    this.slots = new KeyIndex();
  }
}

/** The half of a windowed combine that runs before the shuffle. */
export function timedPrecombineOperator(
  { node, exchange }: { node: CombineNode; exchange: ExchangeId },
  { shape, merging, together, combines, onePartition, slicedBy }: CombineSetting,
  wiring: Wiring,
): Operator {
  const { step, context, fail } = wiring;
  const { input: stamp } = wiring.stamps!;
  const { by } = node;
  const { first, add, coder } = node.fn.get();
  const table = new WindowTable(wiring.coders, coder, combines);
  const { keys, accumulators } = table;
  // Sessions with one start may have different ends.
  const isIndexed = shape.kind !== 'sessions';
  let writer: ShuffleWriter | undefined;

  function start(): undefined {
    const attempt = wiring.attempt();
    const layout = { partitions: onePartition ? 1 : attempt.task.partitions, ordinal: false };
    const shuffle = (writer = new ShuffleWriter(attempt.pathFor(exchange), layout, attempt.workspace));
    table.start(shuffle, attempt.workspace.budgetBytes);
    table.send =
      merging || together
        ? (key, accumulator, count, start, end): void => shuffle.add([key], [accumulator, count, start, end])
        : (key, accumulator, count, start, end): void => shuffle.add([key, start, end], [accumulator, count]);
    if (slicedBy && !together) table.send = overWindows(table.send, shape, slicedBy(attempt.task.round));
  }

  function slotFor(key: number, { start, end }: Window): number {
    const last = key < table.lastSlots.length ? table.lastSlots[key] : -1;
    if (last >= 0) {
      const fits = merging
        ? start < table.ends[last] && table.starts[last] < end
        : table.starts[last] === start && table.ends[last] === end;
      if (fits) return last;
    }
    const high = Math.floor(start / 2 ** 32);
    return (table.lastSlots[key] = isIndexed
      ? table.slots.lookUpWords(key + 1, start | 0, high | 0, 12, true)
      : accumulators.length);
  }

  function push(element: unknown): Wait {
    if (by === 'key' && !isPair(element)) return fail(element, notAPair());
    const value = by === 'key' ? (element as Pair)[1] : element;
    const { window } = stamp;
    let isOpen = false;
    let slot: number;
    running.step = step;
    try {
      const key = keys.indexOf(by === 'key' ? (element as Pair)[0] : by === 'value' ? element : 0);
      slot = slotFor(key, window);
      if (slot < accumulators.length) {
        accumulators[slot] = add(accumulators[slot], value, context);
        table.counts[slot]++;
        if (merging) stretch(slot, window);
      } else {
        isOpen = true;
        accumulators.push(first(value, context));
        table.keyOf.push(key);
        table.starts.push(window.start);
        table.ends.push(window.end);
        table.counts.push(1);
      }
    } catch (error) {
      const wait = fail(element, error);
      // The table cannot forget one slot, and this one has no accumulator.
      if (isOpen) blaming(step, () => table.flush());
      return wait;
    }
    if (--table.countdown === 0) review(slot);
    return undefined;
  }

  function stretch(slot: number, { start, end }: Window): void {
    if (start < table.starts[slot]) table.starts[slot] = start;
    if (end > table.ends[slot]) table.ends[slot] = end;
  }

  function review(latest: number): void {
    blaming(step, () => table.review(latest));
  }

  function finish(): undefined {
    table.flush();
    wiring.attempt().result.shuffled[exchange] = writer!.finish();
    writer = undefined;
  }

  return { start, push, finish, abort: () => void writer?.abort() };
}

function overWindows(send: WindowTable['send'], shape: WindowShape, expiredEnd: number): WindowTable['send'] {
  const spanAt = spanCache(shape);
  return (key, accumulator, count, spanStart) => {
    for (const { start, end } of spanAt(spanStart).windows)
      if (end > expiredEnd) send(key, accumulator, count, start, end);
  };
}
