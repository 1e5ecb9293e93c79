import type { OperatorFn } from '../../plan/element-fn';
import { Opaque } from '../../plan/opaque';
import { AT_WATERMARK, type Firing, type TriggerRule, type Windowing, type WindowShape } from '../../plan/windowing';
import type { Arguments } from '../arguments';
import { asValues, pairsOf } from '../coders';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { DEAD_LETTERS_ONLY, STEP_OPTIONS, StepBuilder } from '../step-builder';

/** The keys under which windows and triggers keep their workings, which are not public API. */
export const WINDOWS: unique symbol = Symbol.for('millrace.windows');
export const TRIGGER: unique symbol = Symbol.for('millrace.trigger');
const ELEMENT: unique symbol = Symbol('millrace.element');
export const CONDITION: unique symbol = Symbol.for('millrace.condition');

/** A way to put elements in windows, such as `fixedWindows('1m')`. */
export interface Windows<in T = unknown> {
  readonly [WINDOWS]: WindowShape;
  /** Only a type: the elements that they can take. */
  readonly [ELEMENT]?: (element: T) => void;
}

/** Says when a window fires. */
export interface Trigger {
  readonly [TRIGGER]: Firing;
}

/** A trigger that pays no heed to the watermark, and so can also be the `early` or `late` of `afterWatermark`. */
export interface SimpleTrigger extends Trigger {
  readonly [CONDITION]: Condition;
}

type Condition = Exclude<TriggerRule, { kind: 'watermark' }>;

/** About 30,000 years, which keeps every window within the range of a Date. */
const LONGEST_MS = 1e15;

/** To the elements themselves, `window` does nothing. The engine has operators for it and for `changelog`. */
export const PASS_ON: OperatorFn = { form: 'operator', open: ({ emit: [push] }) => ({ push }) };

export function withTimestamps(input: CollectionRef, fn: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'withTimestamps', options, [
    'maxDelay',
    'idleAfter',
    'maxAhead',
    ...STEP_OPTIONS,
  ]);
  const { maxDelay, idleAfter, maxAhead } = step.options;
  const timestamps = {
    maxDelayMs: maxDelay === undefined ? undefined : readMilliseconds(step.check, maxDelay, 'maxDelay', 0),
    idleAfterMs: idleAfter === undefined ? undefined : readMilliseconds(step.check, idleAfter, 'idleAfter', 1),
    maxAheadMs: maxAhead === undefined ? undefined : readMilliseconds(step.check, maxAhead, 'maxAhead', 0),
  };
  const [output] = step.parDo(input, { form: 'tap', callback: step.check.callback(fn) }, { timestamps });
  return coded(output, coderOf(input));
}

export function window(
  input: CollectionRef,
  windows: unknown,
  options: unknown,
): [inTime: CollectionRef, tooLate: CollectionRef] {
  const step = new StepBuilder(input.builder, 'window', options, [
    'trigger',
    'panes',
    'allowedLateness',
    'timestamps',
    'closingPane',
    ...DEAD_LETTERS_ONLY,
  ]);
  const { id, deadLetters } = step;
  const node = {
    step: id,
    inputs: [input.id],
    fn: new Opaque(PASS_ON),
    window: readWindowing(step, windows),
    deadLetters,
  };
  const [inTime, tooLate] = step.add({ kind: 'parDo', ...node }, 2).map((output) => coded(output, coderOf(input)));
  return [inTime, tooLate];
}

export function changelog(input: CollectionRef): CollectionRef {
  const step = new StepBuilder(input.builder, 'changelog');
  return coded(step.plumb(input, PASS_ON, { retractions: 'shown' }), pairsOf(asValues(coderOf(input))));
}

function readWindowing({ check, options }: StepBuilder, windows: unknown): Windowing {
  const { trigger, panes = 'discarding', allowedLateness = 0, timestamps = 'end' } = options;
  const shape = (windows as Partial<Windows> | null | undefined)?.[WINDOWS];
  if (!shape) throw check.mismatch('the first argument', "windows, such as fixedWindows('1m')", windows);
  const firing = trigger === undefined ? AT_WATERMARK : (trigger as Partial<Trigger> | null)?.[TRIGGER];
  if (!firing)
    throw check.mismatch('trigger', 'a trigger, such as afterWatermark({ early: afterCount(100) })', trigger);
  if (panes !== 'accumulating' && panes !== 'discarding' && panes !== 'retracting')
    throw check.mismatch('panes', "'accumulating', 'discarding' or 'retracting'", panes);
  if (timestamps !== 'end' && timestamps !== 'earliest' && timestamps !== 'latest')
    throw check.mismatch('timestamps', "'end', 'earliest' or 'latest'", timestamps);
  const latenessMs = readMilliseconds(check, allowedLateness, 'allowedLateness', 0);
  return {
    shape,
    firing,
    accumulating: panes !== 'discarding',
    latenessMs,
    ...(timestamps !== 'end' && { timestamps }),
    ...(panes === 'retracting' && { retracting: true }),
    ...(check.flag(options.closingPane, 'closingPane') && { closingPane: true }),
  };
}

export function readMilliseconds(check: Arguments, value: unknown, what: string, least: 0 | 1): number {
  const exact = check.duration(value, what);
  // Text such as '1.1s' is not exact in binary.
  const whole = Math.round(exact);
  if (Math.abs(exact - whole) < 1e-3 && whole >= least && whole <= LONGEST_MS) return whole;
  throw check.mismatch(what, `a whole number of milliseconds from ${least} to ${LONGEST_MS.toExponential()}`, value);
}
