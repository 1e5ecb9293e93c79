import { GLOBAL_WINDOW, type Window } from '../../plan/stamp';
import type { WindowShape } from '../../plan/windowing';
import { calendar } from './calendar';

/** A stretch of time whose timestamps all have the same windows, which are in order. */
export interface Span extends Window {
  readonly windows: readonly Window[];
}

export type Assign = (timestamp: number) => Span;

export function windowOf(start: number, end: number): Window {
  return start === GLOBAL_WINDOW.start ? GLOBAL_WINDOW : Object.freeze({ start, end });
}

export function assigner(shape: WindowShape): Assign {
  switch (shape.kind) {
    case 'global': {
      const always = { start: -Infinity, end: Infinity, windows: [GLOBAL_WINDOW] };
      return () => always;
    }
    case 'fixed':
      return (time) => {
        const start = lastStart(time, shape.size, shape.offset);
        return whole(start, start + shape.size);
      };
    case 'sliding':
      return (time) => slidingSpan(time, shape);
    case 'sessions':
      return (time) => ({ start: time, end: time + 1, windows: [windowOf(time, time + shape.gap)] });
    case 'custom':
      throw new Error('Only assignCustom can assign windows of your own.');
    case 'calendar': {
      const periodOf = calendar(shape);
      return (time) => whole(...periodOf(time));
    }
  }
}

/** An assigner for timestamps that mostly repeat. */
export function spanCache(shape: WindowShape): Assign {
  const assign = assigner(shape);
  let span = assign(0);
  return (time) => (time >= span.start && time < span.end ? span : (span = assign(time)));
}

function whole(start: number, end: number): Span {
  return { start, end, windows: [windowOf(start, end)] };
}

function lastStart(time: number, every: number, offset: number): number {
  const past = (time - offset) % every;
  return time - (past < 0 ? past + every : past);
}

function slidingSpan(time: number, { size, every, offset }: Extract<WindowShape, { kind: 'sliding' }>): Span {
  const latest = lastStart(time, every, offset);
  const lastEnd = lastStart(time, every, offset + size);
  const windows: Window[] = [];
  for (let start = lastEnd + every - size; start <= latest; start += every) windows.push(windowOf(start, start + size));
  return { start: Math.max(latest, lastEnd), end: Math.min(latest, lastEnd) + every, windows };
}
