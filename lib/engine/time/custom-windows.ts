import { Fault } from '../../base/fault';
import type { Window } from '../../plan/stamp';
import type { CustomShape } from '../../plan/windowing';
import { preview } from '../failure';
import { windowOf } from './assign';
import { notATime, toMilliseconds } from './times';

export function nameOf({ start, end }: Window): string {
  return `${start} ${end}`;
}

/** Calls a user's `assign`. The windows come back checked, each once, and in the order of their ends. */
export function assignCustom({ name, functions }: CustomShape, timestamp: number, element: unknown): Window[] {
  const given = functions.get().assign(timestamp, element);
  const windows = new Map<string, Window>();
  for (const each of Array.isArray(given) ? given : [given]) {
    const window = readWindow(name, each);
    if (window.start >= window.end || timestamp >= window.end) {
      throw new Fault(`The windows "${name}" gave ${preview({ ...window })} for the timestamp ${timestamp}.`, {
        hint: 'A window must end after its start, and after the timestamp. It does not hold its end.',
      });
    }
    windows.set(nameOf(window), window);
  }
  return [...windows.values()].sort((a, b) => a.end - b.end || a.start - b.start);
}

/** Calls a user's `merge`, and gives the groups that are each to become one window. */
export function mergeCustom<Open extends Window>({ name, functions }: CustomShape, windows: readonly Open[]): Open[][] {
  const unclaimed = new Map(windows.map((window) => [nameOf(window), window]));
  const groups = functions.get().merge!(windows.map(({ start, end }) => windowOf(start, end)));
  const refuse = (problem: string): Fault =>
    new Fault(`The merge of the windows "${name}" ${problem}.`, {
      hint: 'Return an array of groups, each an array of the windows that it was given, with no window twice.',
    });
  if (!Array.isArray(groups) || !groups.every(Array.isArray)) throw refuse(`returned ${preview(groups)}`);
  const claim = (window: Window): Open => {
    const open = unclaimed.get(nameOf(Object(window)));
    if (!open) throw refuse(`gave ${preview(window)} twice, or was not given it`);
    unclaimed.delete(nameOf(open));
    return open;
  };
  return [...groups.map((group) => group.map(claim)), ...[...unclaimed.values()].map((window) => [window])];
}

function readWindow(name: string, window: Partial<Window> | null | undefined): Window {
  if (typeof window !== 'object' || window === null || !('start' in window && 'end' in window)) {
    throw new Fault(`The assign of the windows "${name}" gave ${preview(window)}, which is no window.`, {
      hint: 'Return { start, end } or an array of those, and not a promise. An empty array leaves the element out.',
    });
  }
  const [start, end] = (['start', 'end'] as const).map((side) => {
    const time = toMilliseconds(window[side]);
    if (Number.isNaN(time)) throw notATime(`The ${side} of a window of "${name}"`, window[side]);
    return time;
  });
  return windowOf(start, end);
}
