import { durationLiteral } from '../base/quantity';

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
    };

export type CalendarUnit = 'day' | 'week' | 'month' | 'quarter' | 'year';

/** Met by so many elements, or so long after the first of them, whichever comes sooner. */
export interface Condition {
  readonly count?: number;
  readonly delayMs?: number;
}

/** When a window fires. Every trigger repeats, and whatever has not fired when its window expires does so then. */
export interface Firing {
  /** Before the watermark reaches the window's end. */
  readonly early?: Condition;
  /** As it does. */
  readonly onTime: boolean;
  readonly late: Condition;
}

export interface Windowing {
  readonly shape: WindowShape;
  readonly firing: Firing;
  readonly accumulating: boolean;
  readonly latenessMs: number;
}

export const AT_WATERMARK: Firing = { onTime: true, late: { count: 1 } };

export const UNWINDOWED: Windowing = {
  shape: { kind: 'global' },
  firing: AT_WATERMARK,
  accumulating: false,
  latenessMs: 0,
};

export function merges({ shape }: Windowing): boolean {
  return shape.kind === 'sessions' && !shape.merged;
}

export function firesOnce({ firing, latenessMs, shape }: Windowing): boolean {
  return !firing.early && (latenessMs === 0 || shape.kind === 'global');
}

/** The windowing of a grouping's output. A later grouping passes each pane on as it comes, rather than wait again. */
export function afterGrouping(windowing: Windowing): Windowing {
  const { shape, firing } = windowing;
  return {
    ...windowing,
    shape: shape.kind === 'sessions' ? { ...shape, merged: true } : shape,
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
    case 'calendar':
      return `calendar ${shape.unit}s in ${shape.timeZone}${shape.unit === 'week' ? ` from day ${shape.weekStart}` : ''}`;
  }
}
