import { durationLiteral } from '../base/quantity';
import type { Opaque } from './opaque';
import type { Window } from './stamp';

/** How elements are put in windows. Plain data, in milliseconds. */
export type WindowShape =
  | { readonly kind: 'global' }
  | { readonly kind: 'fixed'; readonly size: number; readonly offset: number }
  | { readonly kind: 'sliding'; readonly size: number; readonly every: number; readonly offset: number }
  /** Once a grouping has `merged` them, sessions stay as they are. */
  | { readonly kind: 'sessions'; readonly gap: number; readonly merged?: boolean }
  | {
      readonly kind: 'calendar';
      readonly unit: CalendarUnit;
      readonly timeZone: string;
      /** 0 is Sunday. */
      readonly weekStart: number;
    }
  | CustomShape;

/** A user's own windows. Their name stands for their functions wherever shapes are compared or stored. */
export interface CustomShape {
  readonly kind: 'custom';
  readonly name: string;
  readonly merge?: 'overlapping' | 'function';
  readonly merged?: boolean;
  readonly functions: Opaque<{
    readonly assign: (timestamp: number, element: unknown) => unknown;
    readonly merge?: (windows: readonly Window[]) => unknown;
  }>;
}

export type CalendarUnit = 'day' | 'week' | 'month' | 'quarter' | 'year';

/** A trigger, as a tree. `engine/time/trigger.ts` runs it. */
export type TriggerRule =
  /** Met by so many elements, or so long after the first of them, whichever comes sooner. With neither, it never is. */
  | { readonly kind?: undefined; readonly count?: number; readonly delayMs?: number; readonly alignMs?: number }
  | { readonly kind: 'watermark'; readonly early?: TriggerRule; readonly late: TriggerRule }
  | { readonly kind: 'any' | 'all' | 'each' | 'once' | 'until'; readonly of: readonly TriggerRule[] };

/** When a window fires. Whatever has not fired when its window expires does so then. */
export interface Firing {
  /** Set if it can before the watermark reaches the window's end. */
  readonly early?: TriggerRule;
  /** Whether it is `afterWatermark`. If not, `late` is the whole trigger. */
  readonly onTime: boolean;
  readonly late: TriggerRule;
}

/** Checkpoints hold this as JSON, and those of version 0.1 a digest of that. So an option that is unused is absent. */
export interface Windowing {
  readonly shape: WindowShape;
  readonly firing: Firing;
  readonly accumulating: boolean;
  readonly latenessMs: number;
  /** Which of its elements' timestamps a pane has. */
  readonly timestamps?: 'earliest' | 'latest';
  /** A pane first takes back those that it replaces. */
  readonly retracting?: true;
  /** A window fires as it expires, even with nothing new. */
  readonly closingPane?: true;
}

export const AT_WATERMARK: Firing = { onTime: true, late: { count: 1 } };

export const UNWINDOWED: Windowing = {
  shape: { kind: 'global' },
  firing: AT_WATERMARK,
  accumulating: false,
  latenessMs: 0,
};

type MergingShape = Extract<WindowShape, { kind: 'sessions' }> | (CustomShape & Required<Pick<CustomShape, 'merge'>>);

/** Whether windows of this shape depend on the other elements of a key. */
export function isMerging(shape: WindowShape): shape is MergingShape {
  return shape.kind === 'sessions' || (shape.kind === 'custom' && shape.merge !== undefined);
}

/** Whether the next grouping merges them. */
export function merges({ shape }: Windowing): boolean {
  return isMerging(shape) && !shape.merged;
}

export function mergesByFunction({ shape }: Windowing): boolean {
  return shape.kind === 'custom' && shape.merge === 'function' && !shape.merged;
}

export function ruleOf({ early, onTime, late }: Firing): TriggerRule {
  return onTime ? { kind: 'watermark', early, late } : late;
}

export function canFireEarly(rule: TriggerRule | undefined): boolean {
  if (!rule?.kind) return (rule?.count ?? rule?.delayMs) !== undefined;
  if (rule.kind === 'watermark') return canFireEarly(rule.early);
  if (rule.kind === 'each') return canFireEarly(rule.of[0]);
  return rule.of[rule.kind === 'all' ? 'every' : 'some'](canFireEarly);
}

export function firesOnce({ firing, latenessMs, shape }: Windowing): boolean {
  return !firing.early && (latenessMs === 0 || shape.kind === 'global');
}

/** The windowing of a grouping's output. A later grouping passes each pane on as it comes, rather than wait again. */
export function afterGrouping(windowing: Windowing): Windowing {
  const { shape, firing } = windowing;
  return {
    ...windowing,
    shape: isMerging(shape) ? { ...shape, merged: true } : shape,
    firing: { ...(firing.early && { early: { count: 1 } }), onTime: firing.onTime, late: { count: 1 } },
  };
}

export function describeShape(shape: WindowShape): string {
  const offset = 'offset' in shape && shape.offset > 0 ? `, offset by ${durationLiteral(shape.offset)}` : '';
  switch (shape.kind) {
    case 'global':
      return 'the global window';
    case 'fixed':
      return `fixed windows of ${durationLiteral(shape.size)}${offset}`;
    case 'sliding':
      return `windows of ${durationLiteral(shape.size)} every ${durationLiteral(shape.every)}${offset}`;
    case 'sessions':
      return `${shape.merged ? 'merged ' : ''}sessions with a gap of ${durationLiteral(shape.gap)}`;
    case 'custom':
      return `the ${shape.merged ? 'merged ' : ''}windows "${shape.name}"`;
    case 'calendar':
      return `calendar ${shape.unit}s in ${shape.timeZone}${shape.unit === 'week' ? ` from day ${shape.weekStart}` : ''}`;
  }
}
