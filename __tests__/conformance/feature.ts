import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline, type Job, type JobResult, type RunSettings } from 'millrace';

/** One row of the manual's capability table. */
export interface Feature {
  readonly title: string;
  /** Throws unless the runner does it right. Expected values are worked out without Millrace. */
  check(trial: Trial): Promise<void>;
}

export interface Trial {
  /** Empty, and seen by every worker. */
  readonly folder: string;
  run(job: Job<any, any>, options?: object, settings?: RunSettings): Promise<JobResult<any>>;
  stream(job: Job<any, any>, output: string): AsyncIterable<unknown>;
}

/** All pipelines load from one module, so that a cluster is sent one program. */
export const define = ((settings: object, build: never) =>
  pipeline({ ...settings, module: join(__dirname, 'features.ts') }, build)) as typeof pipeline;

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
export const total = (numbers: Iterable<number>) => [...numbers].reduce((sum, number) => sum + number, 0);

/** True for the first caller in any process. */
export function isFirst(marker: string): boolean {
  try {
    writeFileSync(marker, '', { flag: 'wx' });
    return true;
  } catch {
    return false;
  }
}

/** Compares lists whose order is unspecified. */
export function expectSame(actual: Record<string, unknown[]>, expected: Record<string, unknown[]>): void {
  const text = (value: unknown) => JSON.stringify(value, (_, part) => (part === undefined ? 'undefined' : part));
  const sorted = (lists: typeof actual) =>
    Object.entries(lists).map(([name, list]) => [name, list.toSorted((a, b) => text(a).localeCompare(text(b)))]);
  expect(Object.fromEntries(sorted(actual))).toEqual(Object.fromEntries(sorted(expected)));
}
