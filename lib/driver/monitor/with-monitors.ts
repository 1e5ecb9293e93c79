import type { Monitor } from './monitor';
import { monitoredRun } from './monitored-run';

/** Starts a run as `monitoredRun` does, but loads and measures nothing if there is no monitor. */
export const withMonitors: typeof monitoredRun = (monitors, job, runner, start) => {
  if (monitors.length === 0) return start(job, runner);
  return monitoredRun(monitors, job, runner, start);
};

export function areMonitors(value: unknown): boolean {
  return [value].flat().every((candidate) => {
    const { update, everyMs = 1 } = (candidate ?? {}) as Partial<Monitor>;
    return typeof update === 'function' && Number.isInteger(everyMs) && everyMs >= 1 && everyMs < 2 ** 31;
  });
}
