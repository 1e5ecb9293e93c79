import type { CompiledPlan, ExchangeId, Member } from '../../compiler/stage';
import { keptInputs } from '../../compiler/window-flow';
import type { CombineFn } from '../../plan/combine-fn';
import type { Push } from '../../plan/element-fn';
import type { CombineNode, Plan } from '../../plan/nodes';
import { isUnbounded, shufflesTime } from '../../plan/timing';
import type { Wait } from '../../plan/wait';
import { blaming } from '../failure';
import { combining } from '../loop/combining';
import { running } from '../running-step';
import { CombineTable, refusePromise } from './combine-table';
import { generate } from '../../base/generate';
import { ShuffleOutput, timedAdder } from './exchange-writers';
import type { Operator, Wiring } from './operator';
import { isPair, notAPair, type Pair } from './pairs';
import { WindowSlots } from './window-slots';

const PARTS: Readonly<Record<CombineNode['by'], string>> = {
  key: 'if (!isPair(element)) return fail(element, notAPair()); const key = element[0], value = element[1];',
  value: 'const key = element, value = element;',
  all: 'const key = 0, value = element;',
};

function precombineTemplate(by: CombineNode['by'], isWindowed: boolean): string {
  const keyIndex = `${by === 'all' ? 'accumulators.length > 0 ? 0 : ' : ''}keys.indexOf(key)`;
  return `
function push(element) {
  ${PARTS[by]}
  let index;
  running.step = step;
  try {
    if (table.bypassed) return table.pass(key, first(value, context));
    index = ${isWindowed ? `windows.slotOf(${keyIndex})` : keyIndex};
    if (index < accumulators.length) accumulators[index] = add(accumulators[index], value, context);
    else accumulators.push(first(value, context));
  } catch (error) {
    return failed(element, error);
  }
  ${isWindowed ? 'windows.added(index);' : ''}
  if (--table.countdown === 0) review(index);
}`;
}

/** The half of a combine that runs before the shuffle: values become accumulators. */
export function precombineOperator(
  { node, exchange }: Member & { kind: 'precombine' },
  compiled: CompiledPlan,
  wiring: Wiring,
): Operator {
  const { plan, rewrites } = compiled;
  const { step, context, fail } = wiring;
  const { by } = node;
  if (keptInputs(plan, node)) return unfoldedOperator(node, exchange, plan, wiring);
  const combiner = combinerOf(node, wiring.specialize, wiring.ownsInput);
  const { first, add, coder } = combiner;
  const windows = shufflesTime(plan, node) ? new WindowSlots(compiled, node, wiring.stamps!.input) : undefined;
  const table = new CombineTable(wiring.coders, coder, rewrites.includes('precombine'), windows);
  const { keys, accumulators } = table;
  const output = new ShuffleOutput(exchange, wiring.attempt);
  const partitions = partitionsOf(plan, node);

  function start(): undefined {
    const { task, workspace } = wiring.attempt();
    windows?.start(task.round);
    table.start(output.start({ partitions }), workspace.budgetBytes);
  }

  function push(element: unknown): Wait {
    if (by === 'key' && !isPair(element)) return fail(element, notAPair());
    const [key, value] = partsOf(by, element);
    let index: number;
    running.step = step;
    try {
      if (table.bypassed) return void table.pass(key, first(value, context));
      index = windows ? windows.slotOf(keys.indexOf(key)) : keys.indexOf(key);
      if (index < accumulators.length) accumulators[index] = add(accumulators[index], value, context);
      else accumulators.push(first(value, context));
    } catch (error) {
      return failed(element, error);
    }
    windows?.added(index);
    if (--table.countdown === 0) review(index);
    return undefined;
  }

  function failed(element: unknown, error: unknown): Wait {
    const wait = fail(element, error);
    // The table cannot forget one key, and this one has no accumulator.
    if (table.hasGap) blaming(step, () => table.flush());
    return wait;
  }

  function review(latest: number): void {
    blaming(step, () => table.review(latest));
  }

  function finish(): undefined {
    table.flush();
    output.finish();
  }

  const bindings = { table, keys, windows, accumulators, first, add, context, fail, failed, review, running, step };
  const generated =
    wiring.specialize &&
    generate<Push>(precombineTemplate(by, windows !== undefined), { ...bindings, isPair, notAPair });
  const isFusible = !windows && rewrites.includes('precombine');
  const fusion = isFusible ? { fuse: combining({ by, combiner, table, context, failed, review }) } : undefined;
  return { start, push: generated || push, fusion, finish, abort: output.abort };
}

/** For a combine that keeps its inputs apart: shuffles each value, or an accumulator of each. */
function unfoldedOperator(node: CombineNode, exchange: ExchangeId, plan: Plan, wiring: Wiring): Operator {
  const { step, context, fail } = wiring;
  const { first, coder, valueCoder } = node.fn.get();
  const keepsValues = keptInputs(plan, node) === 'values';
  const add = timedAdder(plan, node, wiring.stamps!.input);
  const output = new ShuffleOutput(exchange, wiring.attempt);

  function push(element: unknown): Wait {
    if (node.by === 'key' && !isPair(element)) return fail(element, notAPair());
    const [key, value] = partsOf(node.by, element);
    running.step = step;
    try {
      // A value that the combiner refuses can become a dead letter only here.
      const accumulator = !keepsValues || wiring.recovers ? refusePromise(first(value, context)) : undefined;
      const [input, inputCoder] = keepsValues ? [value, valueCoder] : [accumulator, coder];
      return void add(output.writer!, key, inputCoder ? inputCoder.encode(input) : input);
    } catch (error) {
      return fail(element, error);
    }
  }

  const start = (): undefined => void output.start({ partitions: partitionsOf(plan, node) });
  return { start, push, finish: output.finish, abort: output.abort };
}

function partsOf(by: CombineNode['by'], element: unknown): Pair {
  return by === 'key' ? (element as Pair) : [by === 'value' ? element : 0, element];
}

/** A bounded combine of a whole collection is merged by one task. */
function partitionsOf(plan: Plan, node: CombineNode): number | undefined {
  return node.by === 'all' && !isUnbounded(plan, node) ? 1 : undefined;
}

/** The node's combiner, with generated code in it if it has any and the job allows that. */
export function combinerOf(node: CombineNode, specialize: boolean, ownsInput?: () => boolean): CombineFn {
  const copying = node.fn.get();
  const fn = copying.owning && ownsInput?.() ? copying.owning : copying;
  return specialize ? { ...fn, ...fn.generated?.() } : fn;
}
