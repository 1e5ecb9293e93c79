import type { Files } from '../../fs/systems/files';
import type { WriteNode } from '../../plan/nodes';
import type { SinkWriter } from '../../plan/sink';
import type { Wait } from '../../plan/wait';
import { blame } from '../failure';
import type { Operator, Wiring } from './operator';

export function writeOperator(node: WriteNode, wiring: Wiring): Operator {
  const { step, fail, context } = wiring;
  const failTask = (error: unknown): Promise<never> => Promise.reject(blame(step, error));
  let writer: SinkWriter<unknown> | undefined;
  return {
    start(): Wait {
      const { tickets, attemptId } = wiring.attempt().task;
      const count = (counter: string, amount: number): void => context.metrics.counter(counter).inc(amount);
      writer = node.sink.get().open(tickets[node.id], {
        attemptId,
        count,
        budgetBytes: wiring.attempt().workspace.budgetBytes,
        stamp: wiring.stamps?.input,
        get files(): Files {
          return context.files;
        },
      });
      return writer.ready?.catch(failTask);
    },
    push(element: unknown): Wait {
      try {
        return writer!.write(element)?.catch(failTask);
      } catch (error) {
        return fail(element, error);
      }
    },
    async finish(): Promise<void> {
      wiring.attempt().result.parts[node.id] = await writer!.finish();
      writer = undefined;
    },
    abort: () => writer?.abort(),
  };
}
