import type { CallbackFn, Push } from '../../plan/element-fn';
import type { StepContext } from '../../plan/context';
import type { StepId } from '../../plan/nodes';
import { isThenable, type Wait } from '../../plan/wait';
import type { RecordCounter } from '../meter/statistics';
import { generate } from '../../base/generate';
import { running } from '../running-step';
import type { Tally } from '../task';

/** One filter of a gate, with what its ordinary operator would have. */
export interface GateStep {
  readonly step: StepId;
  readonly fn: CallbackFn;
  readonly context: StepContext;
  readonly tally: Tally | undefined;
  /** Counts the filter's input, which nothing pushes. */
  readonly entered?: RecordCounter;
  readonly next: Push;
  readonly fail: (element: unknown, error: unknown) => Wait;
}

export interface GateState {
  /** How many rows the reader has come to in this task. */
  rows: number;
  /** The row that comes next has passed. A reader is free not to ask, and then its rows are judged as they come. */
  judged: boolean;
  /** Set if a filter threw or gave a promise, which can only be dealt with once the row is built. */
  rest: Push | undefined;
}

export interface GateProgram {
  readonly passes: (fields: object) => boolean;
  /** Takes a row that passed, and goes on where `passes` left off. */
  readonly emit: Push;
}

type Judge = (fields: object, context: StepContext) => unknown;

function filterTemplate({ fn, tally, entered }: GateStep, i: number): string {
  return `
    ${tally ? `tally${i}.seen++;` : ''}
    ${entered ? `entered${i}[0]++;` : ''}
    running.step = step${i};
    try {
      verdict = callback${i}(fields, context${i})${fn.form === 'flatMap' ? '.next().done === false' : ''};
    } catch (error) {
      return threw(${i}, error);
    }
    if (!verdict) return (state.judged = false);
    if (typeof verdict === 'object' && typeof verdict.then === 'function') return promised(${i}, verdict);`;
}

export function gateTemplate(steps: readonly GateStep[], counts: boolean): string {
  return `{
  passes(fields) {
    let verdict;
    state.judged = true;
    ${counts ? 'readerTally.seen++;' : ''}
    state.rows++;${steps.map(filterTemplate).join('')}
    return true;
  },
  emit(row) {
    if (!state.judged || state.rest !== undefined) return emit(row);
    state.judged = false;
    return next(row);
  },
}`;
}

/** Runs a stage's first filters inside its reader. `readerTally` counts all the rows that they judge. */
export function gateProgram(
  steps: readonly GateStep[],
  state: GateState,
  readerTally: Tally | undefined,
  specialize: boolean,
): GateProgram {
  const { next } = steps[steps.length - 1];

  function threw(index: number, error: unknown): true {
    state.rest = (row): Wait => steps[index].fail(row, error);
    return true;
  }

  function promised(index: number, promise: PromiseLike<unknown>): true {
    state.rest = (row): Wait => awaitVerdict(steps[index], row, promise);
    return true;
  }

  function emit(row: unknown): Wait {
    if (!state.judged && !passes(row as object)) return undefined;
    const rest = state.rest ?? next;
    state.judged = false;
    state.rest = undefined;
    return rest(row);
  }

  function passes(fields: object): boolean {
    state.judged = true;
    if (readerTally) readerTally.seen++;
    state.rows++;
    for (const [index, { step, fn, context, tally, entered }] of steps.entries()) {
      const callback = fn.callback as Judge;
      let verdict: unknown;
      if (tally) tally.seen++;
      if (entered) entered[0]++;
      running.step = step;
      try {
        verdict = callback(fields, context);
        if (fn.form === 'flatMap') verdict = !(verdict as Generator).next().done;
      } catch (error) {
        return threw(index, error);
      }
      if (!verdict) return (state.judged = false);
      if (isThenable(verdict)) return promised(index, verdict);
    }
    return true;
  }

  const bindings: Record<string, unknown> = { state, running, readerTally, next, threw, promised, emit };
  steps.forEach(({ step, fn, context, tally, entered }, i) => {
    Object.assign(bindings, {
      [`step${i}`]: step,
      [`callback${i}`]: fn.callback,
      [`context${i}`]: context,
      [`tally${i}`]: tally,
      [`entered${i}`]: entered,
    });
  });
  const generated = specialize && generate<GateProgram>(gateTemplate(steps, readerTally !== undefined), bindings);
  return generated || { passes, emit };
}

async function awaitVerdict(
  { context, next, fail }: GateStep,
  row: unknown,
  promise: PromiseLike<unknown>,
): Promise<void> {
  let verdict: unknown;
  try {
    verdict = await promise;
  } catch (error) {
    return fail(row, error);
  }
  context.signal.throwIfAborted();
  return verdict ? next(row) : undefined;
}
