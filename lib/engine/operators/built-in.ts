import type { CallLimits, HandOver, Keeper, OperatorFn, OperatorHost, Push, TaskOperator } from '../../plan/element-fn';
import type { Wait } from '../../plan/wait';
import { blame } from '../failure';
import { arranging, RecordLoop, whyDecoded } from '../loop/record-loop';
import { attribute, running, unattributed } from '../running-step';
import { snapshot } from '../stamp-register';
import { Sorter } from '../storage/sorter';
import type { Operator, Wiring } from './operator';

/** One of Millrace's own transforms, which pushes elements itself. */
export function builtInOperator(
  fn: OperatorFn,
  wiring: Wiring,
  acquire: (limits: CallLimits) => Promise<() => void>,
): Operator {
  const { step, context, coders, fail, mark, stamps, loops } = wiring;
  let current: TaskOperator;
  let overlaps = false;
  const emit = wiring.next.map(
    (next): Push =>
      (value) =>
        overlaps ? unattributed(() => next(value)) : next(value),
  );
  const isPlain = !whyDecoded(stamps !== undefined, coders);
  const encoded = fn.arrange && loops && isPlain ? new RecordLoop(arranging(fn.arrange, emit[0]), loops) : undefined;

  function start(): undefined {
    const { task, workspace } = wiring.attempt();
    const host: OperatorHost = {
      context,
      coders,
      emit,
      encoded,
      get keeper(): Keeper {
        return wiring.keeper('input');
      },
      get handOver(): HandOver | undefined {
        return wiring.attempt().handOver;
      },
      mark,
      acquire,
      stamps: stamps && {
        take: () => snapshot(stamps.input),
        use: (stamp) => stamps.output.load(stamp),
        hasWindowedSides: stamps.hasWindowedSides,
      },
      task: { stage: task.stage, index: task.index },
      fail: wiring.failAt,
      sorter: (compare) => new Sorter(compare, workspace),
      attribute: (call) => {
        overlaps = true;
        return attribute(step, call);
      },
    };
    current = fn.open(host);
  }

  function push(element: unknown): Wait {
    running.step = step;
    try {
      const wait = current.push(element);
      return wait && failIfRejected(element, wait);
    } catch (error) {
      return fail(element, error);
    }
  }

  function failIfRejected(element: unknown, wait: Promise<void>): Promise<void> {
    return wait.catch((error: unknown) => fail(element, error));
  }

  async function finish(): Promise<void> {
    running.step = step;
    try {
      await current.finish?.();
    } catch (error) {
      throw blame(step, error);
    }
  }

  function pushWithStamp(element: unknown): Wait {
    stamps!.output.load(stamps!.input);
    return push(element);
  }

  return {
    start,
    push: stamps?.input === stamps?.output ? push : pushWithStamp,
    finish,
    abort: () => void current?.abort?.(),
  };
}
