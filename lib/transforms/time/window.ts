import type { OperatorFn } from '../../plan/element-fn';
import { Opaque } from '../../plan/opaque';
import { AT_WATERMARK, type Windowing } from '../../plan/windowing';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { DEAD_LETTERS_ONLY, STEP_OPTIONS, StepBuilder } from '../step-builder';
import { TRIGGER, type Trigger } from './triggers';
import { readMilliseconds, WINDOWS, type Windows } from './window-shapes';

/** To the elements themselves, `window` does nothing. The engine sees to their stamps. */
const PASS_ON: OperatorFn = { form: 'operator', open: ({ emit: [push] }) => ({ push }) };

export function withTimestamps(input: CollectionRef, fn: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'withTimestamps', options, ['maxDelay', 'idleAfter', ...STEP_OPTIONS]);
  const { maxDelay, idleAfter } = step.options;
  const timestamps = {
    maxDelayMs: maxDelay === undefined ? undefined : readMilliseconds(step.check, maxDelay, 'maxDelay', 0),
    idleAfterMs: idleAfter === undefined ? undefined : readMilliseconds(step.check, idleAfter, 'idleAfter', 1),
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

function readWindowing({ check, options }: StepBuilder, windows: unknown): Windowing {
  const { trigger, panes = 'discarding', allowedLateness = 0 } = options;
  const shape = (windows as Partial<Windows> | null | undefined)?.[WINDOWS];
  if (!shape) throw check.mismatch('the first argument', "windows, such as fixedWindows('1m')", windows);
  const firing = trigger === undefined ? AT_WATERMARK : (trigger as Partial<Trigger> | null)?.[TRIGGER];
  if (!firing)
    throw check.mismatch('trigger', 'a trigger, such as afterWatermark({ early: afterCount(100) })', trigger);
  if (panes !== 'accumulating' && panes !== 'discarding')
    throw check.mismatch('panes', "'accumulating' or 'discarding'", panes);
  const latenessMs = readMilliseconds(check, allowedLateness, 'allowedLateness', 0);
  return { shape, firing, accumulating: panes === 'accumulating', latenessMs };
}
