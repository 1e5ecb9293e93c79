import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { inspect } from 'node:util';
import { UsageError } from '../base/errors';
import { parseBytes, parseDuration } from '../base/quantity';
import { chooseRewrites } from '../compiler/rewrites';
import type { Monitor } from '../driver/monitor/job-statistics';
import type { JobSettings } from '../driver/runner';
import { isCount } from './capacity';
import { RUNNER_NAMES, type RunSettings } from './settings';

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
  beam: ['an object', (value): boolean => typeof value === 'object' && value !== null],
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
  yieldEarly: ['true or false', (value): boolean => typeof value === 'boolean'],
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
    checkpointEveryMs: parseDuration(settings.checkpointEvery),
    yieldEarly: settings.yieldEarly ?? false,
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
