import type { Files } from '../../fs/systems/files';
import type { Plan, WriteNode } from '../../plan/nodes';
import type { SinkWriter } from '../../plan/sink';
import { hasRetractions } from '../../plan/timing';
import type { Wait } from '../../plan/wait';
import { blame } from '../failure';
import { ColumnBuffers } from '../loop/column-buffers';
import { fieldsFor, fillColumns } from '../loop/fill-columns';
import type { Operator, Wiring } from './operator';

export function writeOperator(node: WriteNode, plan: Plan, wiring: Wiring): Operator {
  const rows = writerOperator(node, wiring, false);
  if (!hasRetractions(plan, node.inputs)) return rows;
  const retractions = writerOperator(node, wiring, true);
  const both = (hook: 'start' | 'finish' | 'abort') => async (): Promise<void> => {
    await retractions[hook]!();
    await rows[hook]!();
  };
  const { input } = wiring.stamps!;
  const push = (element: unknown): Wait => (input.pane.isRetraction ? retractions : rows).push(element);
  return { start: both('start'), push, finish: both('finish'), abort: both('abort') };
}

function writerOperator(node: WriteNode, wiring: Wiring, retracts: boolean): Operator {
  const { step, fail, context } = wiring;
  const failTask = (error: unknown): Promise<never> => Promise.reject(blame(step, error));
  let writer: SinkWriter<unknown> | undefined;
  let columns: ColumnBuffers | undefined;
  return {
    start(): Wait {
      const { tickets, attemptId } = wiring.attempt().task;
      const count = (counter: string, amount: number): void => context.metrics.counter(counter).inc(amount);
      writer = node.sink.get()[retracts ? 'openRetractions' : 'open']!(tickets[node.id], {
        attemptId: retracts ? `${attemptId}r` : attemptId,
        count,
        budgetBytes: wiring.attempt().workspace.budgetBytes,
        stamp: wiring.stamps?.input,
        get files(): Files {
          return context.files;
        },
      });
      columns?.open(writer);
      return writer.ready?.catch(failTask);
    },
    push(element: unknown): Wait {
      try {
        const flushing = columns?.flush();
        if (!flushing) return writer!.write(element)?.catch(failTask);
        flushing.catch(() => {});
        return Promise.all([flushing, writer!.write(element)]).then(() => {}, failTask);
      } catch (error) {
        return fail(element, error);
      }
    },
    fusion: {
      fuse(element, at, loop): void {
        const fields = fieldsFor(element, writer!.fields);
        columns ??= new ColumnBuffers(fields).open(writer!);
        fillColumns(columns, fields, element, at);
        const flush = (): Wait => columns!.flush()?.catch(failTask);
        const isFull = `${loop.code.bind(columns, 'columns')}.closeRow()`;
        loop.code.add(`if (${isFull}) ${loop.wait} = ${loop.code.bind(flush, 'flush')}();`);
      },
    },
    async finish(): Promise<void> {
      await columns?.flush();
      const { result } = wiring.attempt();
      (retracts ? (result.retracted ??= {}) : result.parts)[node.id] = await writer!.finish();
      writer = undefined;
    },
    abort: () => writer?.abort(),
  };
}
