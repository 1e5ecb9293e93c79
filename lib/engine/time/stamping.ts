import { Fault } from '../../base/fault';
import { durationLiteral } from '../../base/quantity';
import type { CompiledPlan } from '../../compiler/stage';
import { expiryNodes, laterGroupings, slicedCombines } from '../../compiler/window-flow';
import type { CallbackFn } from '../../plan/element-fn';
import type { NodeId, ParDoNode, Plan } from '../../plan/nodes';
import { END_OF_TIME, GLOBAL_WINDOW, ONLY_PANE, type Pane } from '../../plan/stamp';
import { windowingOf } from '../../plan/timing';
import type { Wait } from '../../plan/wait';
import type { Operator, Wiring } from '../operators/operator';
import type { Pair } from '../operators/pairs';
import { singleOperator } from '../operators/single';
import { running } from '../running-step';
import { LATE_COUNTER, type Round } from '../task';
import { assigner, windowOf, type Span } from './assign';
import { assignCustom } from './custom-windows';
import { retractionOf } from './packing';
import { LATEST_TIME, notATime, toMilliseconds } from './times';

const NO_SPAN: Span = { start: 0, end: 0, windows: [] };
const RETRACTION: Pane = retractionOf(ONLY_PANE);

/** `withTimestamps`. */
export function timestampOperator(node: ParDoNode, wiring: Wiring): Operator {
  const { fail } = wiring;
  const { input, output } = wiring.stamps!;
  const [next] = wiring.next;
  // A variable would make V8 allocate a number each time that it rises.
  const latest = Float64Array.of(-Infinity);
  const limit = Float64Array.of(Infinity);
  const { maxAheadMs = Infinity } = node.timestamps!;

  function stamp(pair: unknown): Wait {
    const time = (pair as Pair)[0];
    const element = (pair as Pair)[1];
    const timestamp = toMilliseconds(time);
    if (timestamp !== timestamp) return fail(element, notATime('A timestamp', time));
    if (timestamp > limit[0]) return fail(element, tooFarAhead(timestamp, limit[0], maxAheadMs));
    if (timestamp > latest[0]) latest[0] = timestamp;
    output.timestamp = timestamp;
    output.window = input.window;
    output.pane = input.pane;
    return next(element);
  }

  function start(): undefined {
    const now = wiring.attempt().task.round?.processingTime ?? Date.now();
    limit[0] = maxAheadMs < Infinity ? Math.min(now + maxAheadMs, END_OF_TIME - 1) : END_OF_TIME - 1;
  }

  function finish(): undefined {
    const { task, result } = wiring.attempt();
    if (task.round && latest[0] > -Infinity) (result.latest ??= {})[node.id] = latest[0];
    latest[0] = -Infinity;
  }

  // Only its push: a generated loop would take the step for a plain `tap`, and set no timestamp.
  const { push } = singleOperator('keyBy', node.fn.get() as CallbackFn, { ...wiring, next: [stamp] });
  return { push, start, finish };
}

function tooFarAhead(timestamp: number, limit: number, maxAheadMs: number): Fault {
  const why =
    limit === END_OF_TIME - 1
      ? 'is past the global window'
      : `is more than ${durationLiteral(maxAheadMs)} ahead of the clock`;
  return new Fault(`The timestamp ${new Date(timestamp).toISOString()} ${why}.`, {
    hint: 'It would close every window before it. Give the step dead letters to set such elements aside.',
  });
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
  const { plan } = compiled;
  const { shape } = node.window!;
  const [next, tooLate] = wiring.next;
  const expiredEnd = expiredEndOf(plan, node);
  const later = laterGroupings(plan, node);
  // The element is then pushed once, with its span as its window, and the combine spreads each span over the windows.
  const sliced = [...slicedCombines(compiled).values()].includes(node);
  const assign = shape.kind === 'custom' ? undefined : assigner(shape);
  let span = NO_SPAN;
  let slice = GLOBAL_WINDOW;
  let expired = -Infinity;
  /** The same for any grouping. A later one can be ahead of the first, if this input has been idle. */
  let expiredAnywhere = -Infinity;

  function push(element: unknown): Wait {
    const { timestamp } = input;
    if (!(timestamp >= span.start && timestamp < span.end)) {
      if (shape.kind !== 'global' && !(Math.abs(timestamp) <= LATEST_TIME)) return fail(element, untimed(timestamp));
      if (shape.kind !== 'custom') span = assign!(Math.floor(timestamp));
      else {
        running.step = node.step;
        try {
          span = { ...NO_SPAN, windows: assignCustom(shape, timestamp, element) };
        } catch (error) {
          return fail(element, error);
        }
        if (span.windows.length === 0) return undefined;
      }
      if (sliced) slice = windowOf(span.start, span.end);
    }
    const { windows } = span;
    output.timestamp = timestamp;
    output.pane = input.pane.isRetraction ? RETRACTION : ONLY_PANE;
    if (windows[0].end <= expiredAnywhere) return pushLate(element);
    if (windows.length > 1 && !sliced) return pushFrom(0, element);
    output.window = sliced ? slice : windows[0];
    return next(element);
  }

  function pushLate(element: unknown): Wait {
    // A later grouping counts for itself.
    if (span.windows[0].end <= expired) context.metrics.counter(LATE_COUNTER).inc();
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

  function start(): undefined {
    const { round } = wiring.attempt().task;
    expired = expiredEnd(round);
    const ends = later.map(({ id, outputs }) => expiredEndAt(round, id, windowingOf(plan, outputs[0]).latenessMs));
    expiredAnywhere = Math.max(expired, ...ends);
  }

  return { push, start };
}

/** `changelog`: says in each element whether it is a retraction, which it then no longer is. */
export function changelogOperator({ stamps, next: [next] }: Wiring): Operator {
  if (!stamps) return { push: (element) => next(['add', element]) };
  const { input, output } = stamps;
  return {
    push(element): Wait {
      const { isRetraction, ...pane } = input.pane;
      output.load(input);
      if (isRetraction) output.pane = Object.freeze(pane);
      return next([isRetraction ? 'retract' : 'add', element]);
    },
  };
}

function untimed(timestamp: number): Fault {
  if (timestamp !== -Infinity) {
    return new Fault(`The timestamp ${timestamp} is too far from 1970 for any window but the global one.`, {
      hint: 'Timestamps are in milliseconds.',
    });
  }
  return new Fault('The element has no timestamp, so it is in no window.', {
    hint: 'Call withTimestamps before window: on each input of a union, and again after a grouping that has no windows.',
  });
}
