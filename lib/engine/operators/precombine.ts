import type { ExchangeId } from '../../compiler/stage';
import type { Push } from '../../plan/element-fn';
import type { CombineNode } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import { blaming } from '../failure';
import { running } from '../running-step';
import { ShuffleWriter } from '../storage/shuffle-writer';
import { CombineTable } from './combine-table';
import { generate } from '../../base/generate';
import type { Operator, Wiring } from './operator';
import { isPair, notAPair, type Pair } from './pairs';

const PARTS: Readonly<Record<CombineNode['by'], string>> = {
  key: 'if (!isPair(element)) return fail(element, notAPair()); const key = element[0], value = element[1];',
  value: 'const key = element, value = element;',
  all: 'const key = 0, value = element;',
};

export function precombineTemplate(by: CombineNode['by']): string {
  return `
function push(element) {
  ${PARTS[by]}
  let index;
  running.step = step;
  try {
    if (table.bypassed) return table.pass(key, first(value, context));
    index = ${by === 'all' ? 'accumulators.length > 0 ? 0 : ' : ''}keys.indexOf(key);
    if (index < accumulators.length) accumulators[index] = add(accumulators[index], value, context);
    else accumulators.push(first(value, context));
  } catch (error) {
    return failed(element, error);
  }
  if (--table.countdown === 0) review(index);
}`;
}

/** The half of a combine that runs before the shuffle: values become accumulators. */
export function precombineOperator(
  node: CombineNode,
  exchange: ExchangeId,
  wiring: Wiring,
  combines: boolean,
): Operator {
  const { step, context, fail } = wiring;
  const { by } = node;
  const { first, add, coder } = node.fn.get();
  const table = new CombineTable(wiring.coders, coder, combines);
  const { keys, accumulators } = table;
  let writer: ShuffleWriter | undefined;

  function start(): undefined {
    const attempt = wiring.attempt();
    const layout = { partitions: by === 'all' ? 1 : attempt.task.partitions, ordinal: false };
    writer = new ShuffleWriter(attempt.pathFor(exchange), layout, attempt.workspace);
    table.start(writer, attempt.workspace.budgetBytes);
  }

  function push(element: unknown): Wait {
    if (by === 'key' && !isPair(element)) return fail(element, notAPair());
    const [key, value] = by === 'key' ? (element as Pair) : [by === 'value' ? element : 0, element];
    let index: number;
    running.step = step;
    try {
      if (table.bypassed) return void table.pass(key, first(value, context));
      index = keys.indexOf(key);
      if (index < accumulators.length) accumulators[index] = add(accumulators[index], value, context);
      else accumulators.push(first(value, context));
    } catch (error) {
      return failed(element, error);
    }
    if (--table.countdown === 0) review(index);
    return undefined;
  }

  function failed(element: unknown, error: unknown): Wait {
    const wait = fail(element, error);
    // The table cannot forget one key, and this one has no accumulator.
    if (keys.size > accumulators.length) blaming(step, () => table.flush());
    return wait;
  }

  function review(latest: number): void {
    blaming(step, () => table.review(latest));
  }

  function finish(): undefined {
    table.flush();
    wiring.attempt().result.shuffled[exchange] = writer!.finish();
    writer = undefined;
  }

  const bindings = { table, keys, accumulators, first, add, context, fail, failed, review, running, step };
  const generated = wiring.specialize && generate<Push>(precombineTemplate(by), { ...bindings, isPair, notAPair });
  return { start, push: generated || push, finish, abort: () => void writer?.abort() };
}
