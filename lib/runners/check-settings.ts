import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { inspect } from 'node:util';
import { UsageError } from '../base/errors';
import { parseBytes, parseDuration } from '../base/quantity';
import { chooseRewrites } from '../compiler/rewrites';
import type { Monitor } from '../driver/monitor/job-statistics';
import type { JobSettings } from '../driver/runner';
import type { DataflowOptions } from './beam/dataflow/options';
import type { FlinkOptions } from './beam/flink/options';
import type { BeamOptions } from './beam/options';
import { isCount } from './capacity';
import { RUNNER_GROUPS, RUNNER_NAMES, type RunSettings } from './settings';

const LEAST_MEMORY = 2 ** 20;
/** The longest delay that a timer takes. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];
type Rules = Readonly<Record<string, Rule>>;

const COUNT: Rule = ['a whole number from 1', isCount];
const FOLDER: Rule = ['the path of a folder', (value): boolean => typeof value === 'string' && value !== ''];
const TEXT: Rule = ['text that is not empty', FOLDER[1]];
const BOOLEAN: Rule = ['true or false', (value): boolean => typeof value === 'boolean'];
const OBJECT: Rule = [
  'an object',
  (value): boolean => typeof value === 'object' && value !== null && !Array.isArray(value),
];
const PROPERTIES: Rule = [
  'an object whose values are text',
  (value): boolean => OBJECT[1](value) && Object.values(value as object).every((each) => typeof each === 'string'),
];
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
  beam: OBJECT,
  flink: OBJECT,
  dataflow: OBJECT,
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
  yieldEarly: BOOLEAN,
  signal: SIGNAL,
  stop: SIGNAL,
  drain: SIGNAL,
  onProgress: FUNCTION,
  onLog: FUNCTION,
  monitor: ['an object with an update method and any everyMs a whole number from 1, or a list of them', areMonitors],
};

const BEAM_RULES: Readonly<Record<keyof BeamOptions, Rule>> = {
  jobEndpoint: ['host:port', (value): boolean => Number(/^[^\s/]+:(\d+)$/.exec(String(value))?.[1]) < 2 ** 16],
  environment: matching(/^(loopback|process|container)$/, "'loopback', 'process' or 'container'"),
  workerCommand: TEXT,
  workerImage: TEXT,
  driverHost: TEXT,
  driverPort: ['a port from 1 to 65535', (value): boolean => isCount(value) && (value as number) < 2 ** 16],
  pipelineOptions: PROPERTIES,
};

const FLINK_RULES: Readonly<Record<keyof FlinkOptions, Rule>> = {
  master: TEXT,
  jars: TEXT,
  stateDir: TEXT,
  savepoint: TEXT,
  conf: PROPERTIES,
};

const DATAFLOW_RULES: Readonly<Record<keyof DataflowOptions, Rule>> = {
  project: matching(/^[a-z\d][a-z\d.:-]*$/, "a project's id, such as my-project-123"),
  region: matching(/^[a-z]+(-[a-z]+)+\d+$/, 'a region, such as us-central1'),
  stagingLocation: matching(/^gs:\/\/[\w.-]+(\/|$)/, 'a folder in Cloud Storage, such as gs://bucket/staging'),
  machineType: TEXT,
  numWorkers: COUNT,
  maxWorkers: COUNT,
  autoscaling: BOOLEAN,
  diskSizeGb: COUNT,
  serviceAccount: matching(/^\S+@\S+$/, 'an email address'),
  network: TEXT,
  subnetwork: TEXT,
  publicIps: BOOLEAN,
  apiEndpoint: TEXT,
};

const GROUP_RULES: Readonly<Record<keyof typeof RUNNER_GROUPS, Rules>> = {
  beam: BEAM_RULES,
  flink: FLINK_RULES,
  dataflow: DATAFLOW_RULES,
};

export function checkSettings(settings: RunSettings): JobSettings {
  checkEach(settings, RULES, '');
  for (const group of Object.keys(RUNNER_GROUPS) as (keyof typeof RUNNER_GROUPS)[]) checkGroup(settings, group);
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

function checkEach(settings: object, rules: Rules, prefix: string): void {
  for (const [name, value] of Object.entries(settings)) {
    if (!Object.hasOwn(rules, name)) {
      throw new UsageError(`Unknown setting ${prefix}${name}. The settings are ${Object.keys(rules).join(', ')}.`);
    }
    const [expected, accepts] = rules[name];
    if (value !== undefined && !accepts(value)) {
      throw new UsageError(`The setting ${prefix}${name} must be ${expected}, not ${inspect(value)}.`);
    }
  }
}

function checkGroup(settings: RunSettings, group: keyof typeof RUNNER_GROUPS): void {
  if (!settings[group]) return;
  checkEach(settings[group], GROUP_RULES[group], `${group}.`);
  if (RUNNER_GROUPS[group].some((name) => name === settings.runner)) return;
  const runners = RUNNER_GROUPS[group].map((name) => `'${name}'`).join(' or ');
  throw new UsageError(`The setting ${group} needs runner: ${runners}.`);
}

function matching(pattern: RegExp, expected: string): Rule {
  return [expected, (value): boolean => typeof value === 'string' && pattern.test(value)];
}

function areMonitors(value: unknown): boolean {
  return [value].flat().every((candidate) => {
    const { update, everyMs = 1 } = (candidate ?? {}) as Partial<Monitor>;
    return typeof update === 'function' && Number.isInteger(everyMs) && everyMs >= 1 && everyMs < 2 ** 31;
  });
}
