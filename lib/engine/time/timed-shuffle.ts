import type { ExchangeId } from '../../compiler/stage';
import type { GroupByKeyNode } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import type { Operator, Wiring } from '../operators/operator';
import { isPair, notAPair } from '../operators/pairs';
import { ShuffleWriter } from '../storage/shuffle-writer';
import { pack } from './packing';

/*
 * What the shuffles of grouping in event time hold:
 *
 *                         key                  value
 *     groups              [key, start, end]    value, or [accumulator, count] for a combine
 *     groups in sessions  [key]                [value or accumulator, count, start, end]
 *     windows together    the same, where start and end may be those of a span
 *     role state          [key, start, end]    Packed
 *     other roles         key                  Packed
 */
export type WindowedKey = readonly [key: unknown, start: number, end: number];
export type Contribution = readonly [value: unknown, count: number, start: number, end: number];

export function timedShuffleOperator(
  { node, port, exchange }: { node: GroupByKeyNode; port: number; exchange: ExchangeId },
  merging: boolean,
  wiring: Wiring,
): Operator {
  const { fail } = wiring;
  const { input: stamp } = wiring.stamps!;
  const { role } = node;
  const coder = node.valueCoders?.[port]?.get();
  let writer: ShuffleWriter | undefined;

  function add(key: unknown, value: unknown): void {
    const { start, end } = stamp.window;
    if (role === 'state') writer!.add([key, start, end], pack(value, stamp));
    else if (role) writer!.add(key, pack(value, stamp));
    else if (merging) writer!.add([key], [value, 1, start, end]);
    else writer!.add([key, start, end], value);
  }

  return {
    start(): undefined {
      const attempt = wiring.attempt();
      const layout = { partitions: attempt.task.partitions, ordinal: false };
      writer = new ShuffleWriter(attempt.pathFor(exchange), layout, attempt.workspace);
    },
    push(element: unknown): Wait {
      if (!isPair(element)) return fail(element, notAPair());
      try {
        return void add(element[0], coder ? coder.encode(element[1]) : element[1]);
      } catch (error) {
        return fail(element, error);
      }
    },
    finish(): undefined {
      wiring.attempt().result.shuffled[exchange] = writer!.finish();
      writer = undefined;
    },
    abort: () => void writer?.abort(),
  };
}
