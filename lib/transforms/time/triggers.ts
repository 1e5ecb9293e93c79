import { AT_WATERMARK, type Condition, type Firing } from '../../plan/windowing';
import { Arguments } from '../arguments';
import { readMilliseconds } from './window-shapes';

/** The keys under which triggers keep their workings, which are not public API. */
export const TRIGGER: unique symbol = Symbol.for('millrace.trigger');
export const CONDITION: unique symbol = Symbol.for('millrace.condition');

/** Says when a window fires. */
export interface Trigger {
  readonly [TRIGGER]: Firing;
}

/** A trigger that pays no heed to the watermark, and so can also be the `early` or `late` of `afterWatermark`. */
export interface SimpleTrigger extends Trigger {
  readonly [CONDITION]: Condition;
}

export function count(elements: unknown): SimpleTrigger {
  return simple({ count: new Arguments('afterCount').integer(elements, 'the count', 1) });
}

export function processingTime(delay: unknown): SimpleTrigger {
  return simple({ delayMs: readMilliseconds(new Arguments('afterProcessingTime'), delay, 'the delay', 0) });
}

export function any(triggers: readonly unknown[]): SimpleTrigger {
  const check = new Arguments('afterAny');
  const conditions = (triggers.length > 0 ? triggers : [undefined]).map((each) =>
    readCondition(check, each, 'each argument'),
  );
  const least = (name: keyof Condition): Condition => {
    const given = conditions.flatMap((condition) => condition[name] ?? []);
    return given.length > 0 ? { [name]: Math.min(...given) } : {};
  };
  return simple({ ...least('count'), ...least('delayMs') });
}

export function watermark(options: unknown): Trigger {
  const check = new Arguments('afterWatermark');
  const { early, late } = check.options(options, ['early', 'late']);
  if (CONDITION in Object(options)) throw check.error('name the trigger, as in afterWatermark({ early: trigger }).');
  return {
    [TRIGGER]: {
      ...AT_WATERMARK,
      ...(early !== undefined && { early: readCondition(check, early, 'early') }),
      ...(late !== undefined && { late: readCondition(check, late, 'late') }),
    },
  };
}

function simple(condition: Condition): SimpleTrigger {
  return { [CONDITION]: condition, [TRIGGER]: { early: condition, onTime: false, late: condition } };
}

function readCondition(check: Arguments, value: unknown, what: string): Condition {
  const condition = (value as Partial<SimpleTrigger> | null | undefined)?.[CONDITION];
  if (!condition) throw check.mismatch(what, 'afterCount(n), afterProcessingTime(delay) or afterAny(...)', value);
  return condition;
}
