import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { inspect } from 'node:util';
import { UsageError } from '../base/errors';
import { parseBytes, parseDuration } from '../base/quantity';
import { chooseRewrites } from '../compiler/rewrites';
import type { Monitor } from '../driver/monitor/job-statistics';
import type { LogEntry, Progress } from '../driver/result';
import type { JobSettings } from '../driver/runner';
import { isCount } from './capacity';
import type { ClusterRunner } from './cluster/cluster-runner';
import type { Pool } from './local/pool';
import type { SparkOptions } from './spark/submit-arguments';

/** How and where a job runs. None of these changes its result. */
export interface RunSettings {
  /** `local` (the default) uses worker processes. `direct` stays in this process, for tests and debuggers. */
  readonly runner?: 'local' | 'direct' | 'spark' | ClusterRunner;
  /** For `runner: 'spark'`: the master and its properties. */
  readonly spark?: SparkOptions;
  /** On a cluster: files, folders and packages that steps need, but that no import names. */
  readonly ship?: readonly string[];
  /** On a cluster: the names of environment variables to hand to the workers. */
  readonly shipEnv?: readonly string[];
  /** How many worker processes to start for this job. By default, all jobs of a process share one for each core. */
  readonly workers?: number;
  /** Warm workers from `createPool`, in place of `workers`. */
  readonly pool?: Pool;
  /** The whole job's budget for the data that the engine holds: bytes, or text such as `'256M'`. */
  readonly memory?: number | string;
  /** Where the job's private folder for shuffle and spill files is made. */
  readonly tempDir?: string;
  /** A folder that keeps finished work, so that running an interrupted job again resumes it. */
  readonly checkpointDir?: string;
  /** How often an unbounded job takes a checkpoint, which is when its sinks commit. `'1s'` by default. */
  readonly checkpointEvery?: number | string;
  /** How often a task is tried when its worker dies or it times out. 4 by default. */
  readonly attempts?: number;
  /** How long one attempt of a task may take: milliseconds, or text such as `'5m'`. No limit by default. */
  readonly taskTimeout?: number | string;
  /** `false` turns the optimiser's rewrites off; a list of their names leaves only those on. */
  readonly optimize?: boolean | readonly string[];
  readonly signal?: AbortSignal;
  /** Ends an unbounded job at a checkpoint. Its windows stay open, for the run that resumes it. */
  readonly stop?: AbortSignal;
  /** Ends an unbounded job once it has closed its open windows and committed their results. */
  readonly drain?: AbortSignal;
  /** Called when the job starts and whenever a task ends; for an unbounded job, up to ten times a second. */
  readonly onProgress?: (progress: Progress) => void;
  /** Takes what steps print through `console` in workers. By default it goes to stderr, after the step's name. */
  readonly onLog?: (entry: LogEntry) => void;
  /** Gets each step's counts and times while the job runs, as `openTelemetry(meter)` does. */
  readonly monitor?: Monitor | readonly Monitor[];
}

export const RUNNER_NAMES = ['local', 'direct', 'spark'] as const;

const LEAST_MEMORY = 2 ** 20;
/** The longest delay that a timer takes. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

const COUNT: Rule = ['a whole number from 1', isCount];
const FOLDER: Rule = ['the path of a folder', (value): boolean => typeof value === 'string' && value !== ''];
const FUNCTION: Rule = ['a function', (value): boolean => typeof value === 'function'];
const SIGNAL: Rule = [
  'an AbortSignal',
  (value): boolean => typeof (value as AbortSignal)?.addEventListener === 'function',
];
const NAMES: Rule = [
  'a list of names',
  (value): boolean => Array.isArray(value) && value.every((name) => typeof name === 'string' && name !== ''),
];
const RULES: Readonly<Record<keyof RunSettings, Rule>> = {
  runner: [
    `${RUNNER_NAMES.map((name) => `'${name}'`).join(', ')} or a cluster runner`,
    (value): boolean =>
      RUNNER_NAMES.some((name) => name === value) || typeof (value as { start?: unknown })?.start === 'function',
  ],
  spark: ['an object with master, conf or submitArgs', (value): boolean => typeof value === 'object' && value !== null],
  ship: NAMES,
  shipEnv: NAMES,
  workers: COUNT,
  pool: ['the result of createPool', (value): boolean => typeof (value as { admit?: unknown })?.admit === 'function'],
  memory: ["a size of at least 1M, such as '256M'", (value): boolean => (parseBytes(value) ?? 0) >= LEAST_MEMORY],
  tempDir: FOLDER,
  checkpointDir: FOLDER,
  checkpointEvery: ["a duration, such as '10s'", (value): boolean => parseDuration(value) !== undefined],
  attempts: COUNT,
  taskTimeout: ["a duration above zero, such as '5m'", (value): boolean => (parseDuration(value) ?? 0) > 0],
  optimize: [
    'true, false or a list of rewrites',
    (value): boolean => typeof value === 'boolean' || Array.isArray(value),
  ],
  signal: SIGNAL,
  stop: SIGNAL,
  drain: SIGNAL,
  onProgress: FUNCTION,
  onLog: FUNCTION,
  monitor: ['an object with an update method and any everyMs a whole number from 1, or a list of them', areMonitors],
};

export function checkSettings(settings: RunSettings): JobSettings {
  for (const [name, value] of Object.entries(settings)) {
    if (!Object.hasOwn(RULES, name)) {
      throw new UsageError(`Unknown setting ${name}. The settings are ${Object.keys(RULES).join(', ')}.`);
    }
    const [expected, accepts] = RULES[name as keyof RunSettings];
    if (value !== undefined && !accepts(value)) {
      throw new UsageError(`The setting ${name} must be ${expected}, not ${inspect(value)}.`);
    }
  }
  const { runner, workers, pool, spark, signal, stop, drain, onProgress, onLog, checkpointDir } = settings;
  if (pool && workers !== undefined) {
    throw new UsageError('The settings pool and workers exclude each other. Give workers to createPool.');
  }
  if (spark && runner !== 'spark') {
    throw new UsageError("Spark's settings, such as --master and --conf, need --runner spark (runner: 'spark').");
  }
  const taskTimeoutMs = parseDuration(settings.taskTimeout);
  return {
    signal,
    stop,
    drain,
    onProgress,
    onLog,
    monitors: [settings.monitor ?? []].flat(),
    memoryBytes: parseBytes(settings.memory),
    tempDir: resolve(settings.tempDir ?? tmpdir()),
    checkpointDir: checkpointDir && resolve(checkpointDir),
    checkpointEveryMs: parseDuration(settings.checkpointEvery) ?? 1000,
    attempts: settings.attempts ?? 4,
    taskTimeoutMs: taskTimeoutMs && Math.min(taskTimeoutMs, LONGEST_TIMEOUT_MS),
    rewrites: chooseRewrites(settings.optimize),
  };
}

function areMonitors(value: unknown): boolean {
  return [value].flat().every((candidate) => {
    const { update, everyMs = 1 } = (candidate ?? {}) as Partial<Monitor>;
    return typeof update === 'function' && Number.isInteger(everyMs) && everyMs >= 1 && everyMs < 2 ** 31;
  });
}
