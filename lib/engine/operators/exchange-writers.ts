import type { Coder } from '../../coders/coder';
import type { ExchangeId } from '../../compiler/stage';
import type { GroupByKeyNode } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import { ElementWriter } from '../storage/element-file';
import { ShuffleWriter } from '../storage/shuffle-writer';
import type { Operator, Wiring } from './operator';
import { isPair, notAPair } from './pairs';
import type { Unmatched } from './unmatched';

/** Sends pairs to the shuffle of one of a groupByKey's inputs. */
export function shuffleOperator(
  node: GroupByKeyNode,
  port: number,
  exchange: ExchangeId,
  wiring: Wiring,
  unmatched: Unmatched,
): Operator {
  const { fail } = wiring;
  const coder = node.valueCoders?.[port]?.get();
  let writer: ShuffleWriter | undefined;
  return {
    start(): undefined {
      const attempt = wiring.attempt();
      const layout = { partitions: node.ordinals ?? attempt.task.partitions, ordinal: node.ordinals !== undefined };
      const matching = { sharesKeys: unmatched.sharesKeys, filter: unmatched.filterFor(attempt.task) };
      writer = new ShuffleWriter(attempt.pathFor(exchange), { ...layout, ...matching }, attempt.workspace);
    },
    push(element: unknown): Wait {
      if (!isPair(element)) return fail(element, notAPair());
      try {
        writer!.add(element[0], coder ? coder.encode(element[1]) : element[1]);
        return undefined;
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

/** Keeps a collection in order: for a side input, a returned output or a later stage. */
export function storeOperator(
  exchange: ExchangeId,
  coder: Pick<Coder<unknown>, 'encode'> | undefined,
  wiring: Wiring,
): Operator {
  let writer: ElementWriter | undefined;
  return {
    start(): undefined {
      writer = new ElementWriter(wiring.attempt().pathFor(exchange), wiring.coders);
    },
    push(element: unknown): Wait {
      try {
        writer!.add(coder ? coder.encode(element) : element);
        return undefined;
      } catch (error) {
        return wiring.fail(element, error);
      }
    },
    finish(): undefined {
      wiring.attempt().result.stored[exchange] = writer!.finish();
      writer = undefined;
    },
    abort: () => void writer?.abort(),
  };
}
