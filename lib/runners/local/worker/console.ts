import { format } from 'node:util';
import type { LogEntry } from '../../settings';

const LEVELS = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' } as const;

/** Hands what the user's code prints through `console` to `log`. */
export function captureConsole(log: (level: LogEntry['level'], message: string) => void): void {
  for (const method of Object.keys(LEVELS) as (keyof typeof LEVELS)[]) {
    globalThis.console[method] = (...values: unknown[]): void => log(LEVELS[method], format(...values));
  }
}
