import { AT_WATERMARK, canFireEarly, ruleOf, type TriggerRule } from '../plan/windowing';
import { Arguments } from '../transforms/arguments';
import { CONDITION, readMilliseconds, TRIGGER, type SimpleTrigger, type Trigger } from '../transforms/time/window';
import type { Duration } from './types/elements';

export interface AlignOptions {
  /** Waits on until the clock is at a multiple of this, so that all keys fire together. */
  readonly alignTo?: Duration;
}

/** A trigger that is made of simple ones is simple. */
type MadeOf<Parts extends readonly Trigger[]> = Parts[number] extends SimpleTrigger ? SimpleTrigger : Trigger;

/**
 * Fires as the watermark reaches the window's end, and by default for every late element. This is the default trigger.
 * @example afterWatermark({ early: afterProcessingTime('10s'), late: afterCount(10) })
 */
export function afterWatermark(options?: { readonly early?: SimpleTrigger; readonly late?: SimpleTrigger }): Trigger {
  const check = new Arguments('afterWatermark');
  if (TRIGGER in Object(options)) throw check.error('name the trigger, as in afterWatermark({ early: trigger }).');
  const given = check.options(options, ['early', 'late']);
  const [early, late] = ['early', 'late'].map((name) => {
    const rule = (given[name] as Partial<SimpleTrigger> | null | undefined)?.[CONDITION];
    if (rule || given[name] === undefined) return rule;
    throw check.mismatch(name, 'afterCount(n), afterProcessingTime(delay) or a trigger made of those', given[name]);
  });
  return { [TRIGGER]: { ...AT_WATERMARK, ...(canFireEarly(early) && { early }), ...(late && { late }) } };
}

/** Fires whenever a key has at least this many new elements in the window. */
export function afterCount(count: number): SimpleTrigger {
  return triggerOf({ count: new Arguments('afterCount').integer(count, 'the count', 1) });
}

/** Fires whenever the first of a key's new elements in the window has waited this long. */
export function afterProcessingTime(delay: Duration, options?: AlignOptions): SimpleTrigger {
  const check = new Arguments('afterProcessingTime');
  const { alignTo } = check.options(options, ['alignTo']);
  return triggerOf({
    delayMs: readMilliseconds(check, delay, 'the delay', 0),
    ...(alignTo !== undefined && { alignMs: readMilliseconds(check, alignTo, 'alignTo', 1) }),
  });
}

/**
 * Fires whenever one of the triggers would.
 * @example afterAny(afterCount(1000), afterProcessingTime('1m'))
 */
export function afterAny(...triggers: [SimpleTrigger, ...SimpleTrigger[]]): SimpleTrigger;
export function afterAny(...triggers: [Trigger, ...Trigger[]]): Trigger;
export function afterAny(...triggers: Trigger[]): Trigger {
  const rules = readRules('afterAny', triggers);
  const conditions = rules.flatMap((rule) => (rule.kind || rule.alignMs ? [] : [rule]));
  if (conditions.length < rules.length) return triggerOf({ kind: 'any', of: rules });
  // Checkpoints know these as one condition.
  const least = (name: 'count' | 'delayMs'): TriggerRule => {
    const given = conditions.flatMap((condition) => condition[name] ?? []);
    return given.length > 0 ? { [name]: Math.min(...given) } : {};
  };
  return triggerOf({ ...least('count'), ...least('delayMs') });
}

/**
 * Fires whenever all of the triggers would.
 * @example afterAll(afterCount(100), afterProcessingTime('1m'))
 */
export function afterAll<Parts extends [Trigger, ...Trigger[]]>(...triggers: Parts): MadeOf<Parts> {
  return triggerOf({ kind: 'all', of: readRules('afterAll', triggers) });
}

/**
 * Gives each trigger a turn, and then starts again.
 * @example afterEach(afterCount(1), until(afterProcessingTime('1m'), never()))
 */
export function afterEach<Parts extends [Trigger, ...Trigger[]]>(...triggers: Parts): MadeOf<Parts> {
  return triggerOf({ kind: 'each', of: readRules('afterEach', triggers) });
}

/**
 * Gives the trigger one turn, and finishes. Later elements fire when the window expires.
 * @example afterWatermark({ early: once(afterCount(1)) })
 */
export function once<Part extends Trigger>(trigger: Part): MadeOf<[Part]> {
  return triggerOf({ kind: 'once', of: readRules('once', [trigger]) });
}

/**
 * Fires as `trigger` does until `stop` would fire. It then fires a last time, and finishes.
 * @example until(afterCount(10), afterWatermark())
 */
export function until<Part extends Trigger, Stop extends Trigger>(trigger: Part, stop: Stop): MadeOf<[Part, Stop]> {
  return triggerOf({ kind: 'until', of: readRules('until', [trigger, stop]) });
}

/** Never fires, so a window gives one pane as it expires. */
export function never(): SimpleTrigger {
  return triggerOf({});
}

/** It has no CONDITION if it depends on the watermark, which its caller's type then says. */
function triggerOf(rule: TriggerRule): SimpleTrigger {
  const firing = { ...(canFireEarly(rule) && { early: rule }), onTime: false, late: rule };
  return { [TRIGGER]: firing, ...(isSimple(rule) && { [CONDITION]: rule }) } as SimpleTrigger;
}

function isSimple(rule: TriggerRule): boolean {
  return !rule.kind || (rule.kind !== 'watermark' && rule.of.every(isSimple));
}

function readRules(method: string, triggers: readonly unknown[]): TriggerRule[] {
  return (triggers.length > 0 ? triggers : [undefined]).map((trigger) => {
    const firing = (trigger as Partial<Trigger> | null | undefined)?.[TRIGGER];
    if (firing) return ruleOf(firing);
    throw new Arguments(method).mismatch('each argument', 'a trigger, such as afterCount(100)', trigger);
  });
}
