import { types } from 'node:util';
import { Fault } from '../../base/fault';
import type { CompiledPlan } from '../../compiler/stage';
import { expiryNodes, slicedCombines } from '../../compiler/window-flow';
import type { CallbackFn } from '../../plan/element-fn';
import type { NodeId, ParDoNode, Plan } from '../../plan/nodes';
import { END_OF_TIME, GLOBAL_WINDOW, ONLY_PANE } from '../../plan/stamp';
import type { Wait } from '../../plan/wait';
import { preview } from '../failure';
import type { Operator, Wiring } from '../operators/operator';
import type { Pair } from '../operators/pairs';
import { singleOperator } from '../operators/single';
import { LATE_COUNTER, type Round } from '../task';
import { assigner, windowOf, type Span } from './assign';

/** Leaves room for the longest window and lateness on either side. */
const LATEST_TIME = END_OF_TIME / 2;
const NO_SPAN: Span = { start: 0, end: 0, windows: [] };

/** Whole milliseconds, or NaN for what is no time. */
export function toMilliseconds(time: unknown): number {
  const value = typeof time === 'number' ? time : types.isDate(time) ? time.getTime() : NaN;
  return Math.abs(value) <= LATEST_TIME ? Math.floor(value) : NaN;
}

export function notATime(what: string, time: unknown): Fault {
  const isHuge = (typeof time === 'number' && Number.isFinite(time)) || typeof time === 'bigint';
  return new Fault(`${what} must be a valid Date or epoch milliseconds, but is ${preview(time)}.`, {
    hint: isHuge
      ? 'Convert it to milliseconds, as a number.'
      : 'Parse text with new Date(text), and handle what is missing.',
  });
}

/** `withTimestamps`. */
export function timestampOperator(node: ParDoNode, wiring: Wiring): Operator {
  const { fail } = wiring;
  const { input, output } = wiring.stamps!;
  const [next] = wiring.next;
  // A variable would make V8 allocate a number each time that it rises.
  const latest = Float64Array.of(-Infinity);

  function stamp(pair: unknown): Wait {
    const time = (pair as Pair)[0];
    const element = (pair as Pair)[1];
    const timestamp = toMilliseconds(time);
    if (timestamp !== timestamp) return fail(element, notATime('A timestamp', time));
    if (timestamp > latest[0]) latest[0] = timestamp;
    output.timestamp = timestamp;
    output.window = input.window;
    output.pane = input.pane;
    return next(element);
  }

  function finish(): undefined {
    const { task, result } = wiring.attempt();
    if (task.round && latest[0] > -Infinity) (result.latest ??= {})[node.id] = latest[0];
    latest[0] = -Infinity;
  }

  // Only its push: a generated loop would take the step for a plain `tap`, and set no timestamp.
  const { push } = singleOperator('keyBy', node.fn.get() as CallbackFn, { ...wiring, next: [stamp] });
  return { push, finish };
}

export function expiredEndAt(round: Round | undefined, node: NodeId, latenessMs: number): number {
  return Math.max((round?.previous[node] ?? -Infinity) - latenessMs, round?.expiredEnds?.[node] ?? -Infinity);
}

/** For a `window` node: in each round, the time at or before which a window must end to have expired. */
export function expiredEndOf(plan: Plan, node: ParDoNode): (round: Round | undefined) => number {
  const judges = expiryNodes(plan, node);
  const { shape, latenessMs } = node.window!;
  return (round) => {
    if (!round || shape.kind === 'global') return -Infinity;
    return Math.max(...judges.map((id) => expiredEndAt(round, id, latenessMs)));
  };
}

/** `window`: pushes each element once for each of its windows that has not expired. */
export function windowOperator(node: ParDoNode, compiled: CompiledPlan, wiring: Wiring): Operator {
  const { fail, context } = wiring;
  const { input, output } = wiring.stamps!;
  const windowing = node.window!;
  const [next, tooLate] = wiring.next;
  const expiredEnd = expiredEndOf(compiled.plan, node);
  // The element is then pushed once, with its span as its window, and the combine spreads each span over the windows.
  const sliced = [...slicedCombines(compiled).values()].includes(node);
  const assign = assigner(windowing.shape);
  let span = NO_SPAN;
  let slice = GLOBAL_WINDOW;
  let expired = -Infinity;

  function push(element: unknown): Wait {
    const { timestamp } = input;
    if (!(timestamp >= span.start && timestamp < span.end)) {
      if (windowing.shape.kind !== 'global' && !(Math.abs(timestamp) <= LATEST_TIME))
        return fail(element, untimed(timestamp));
      span = assign(Math.floor(timestamp));
      if (sliced) slice = windowOf(span.start, span.end);
    }
    const { windows } = span;
    output.timestamp = timestamp;
    output.pane = ONLY_PANE;
    if (windows[0].end <= expired) return pushLate(element);
    if (windows.length > 1 && !sliced) return pushFrom(0, element);
    output.window = sliced ? slice : windows[0];
    return next(element);
  }

  function pushLate(element: unknown): Wait {
    context.metrics.counter(LATE_COUNTER).inc();
    output.window = GLOBAL_WINDOW;
    const first = span.windows.findIndex(({ end }) => end > expired);
    if (first < 0) return tooLate(element);
    const rest = (): Wait => {
      output.window = slice;
      return sliced ? next(element) : pushFrom(first, element);
    };
    return tooLate(element)?.then(rest) ?? rest();
  }

  function pushFrom(first: number, element: unknown): Wait {
    const { windows } = span;
    for (let index = first; index < windows.length; index++) {
      output.window = windows[index];
      const wait = next(element);
      if (wait) return wait.then(() => pushFrom(index + 1, element));
    }
    return undefined;
  }

  return { push, start: () => void (expired = expiredEnd(wiring.attempt().task.round)) };
}

function untimed(timestamp: number): Fault {
  if (timestamp !== -Infinity) return notATime('A timestamp', timestamp);
  return new Fault('The element has no timestamp, so it is in no window.', {
    hint: 'Call withTimestamps before window: on each input of a union, and again after a grouping that has no windows.',
  });
}
