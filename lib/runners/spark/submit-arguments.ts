import { inspect } from 'node:util';
import { UsageError } from '../../base/errors';
import { defaultWorkerCount } from '../capacity';

/** What a job's own settings say about an application that is started for it alone. */
export interface JobDefaults {
  readonly name?: string;
  readonly workers?: number;
  readonly attempts?: number;
  readonly tempDir?: string;
}

export interface Submit {
  readonly isLocal: boolean;
  readonly words: readonly string[];
}

const USUAL_ATTEMPTS = 4;
const RULES: Readonly<Record<keyof SparkOptions, readonly [string, (value: unknown) => boolean]>> = {
  master: ['a URL such as spark://host:7077', (value): boolean => typeof value === 'string' && value !== ''],
  conf: ['an object of properties', (value): boolean => isRecord(value) && Object.values(value).every(isScalar)],
  submitArgs: [
    'a list of strings',
    (value): boolean => Array.isArray(value) && value.every((word) => typeof word === 'string'),
  ],
};

/** The arguments of `spark-submit`, up to the application's own. */
export function submitArguments(options: SparkOptions, job: JobDefaults): Submit {
  check(options);
  const { conf = {}, submitArgs = [] } = options;
  const { name = 'millrace', workers = defaultWorkerCount(), attempts = USUAL_ATTEMPTS, tempDir } = job;
  const given = (flag: string): string | undefined => {
    const words = submitArgs.flatMap((word) => word.split(/(?<=^--[\w-]+)=/));
    return words.includes(flag) ? words[words.lastIndexOf(flag) + 1] : undefined;
  };
  if ((given('--deploy-mode') ?? conf['spark.submit.deployMode'] ?? 'client') !== 'client') {
    throw new UsageError(
      "Millrace runs in Spark's client deploy mode only, since the process that started the job commits it.\n" +
        'To keep the driver off this machine, run the millrace command on the cluster: docs/spark.md#deploying',
    );
  }
  const named = String(options.master ?? given('--master') ?? conf['spark.master'] ?? `local[${workers}]`);
  // A local Spark takes its attempts from the master's name alone.
  const master = named.replace(/^local(?:\[([\d*]+)\])?$/, (_, cores = 1) => `local[${cores},${attempts}]`);
  const isLocal = /^local(\[|$)/.test(master);
  const properties = {
    'spark.app.name': name,
    ...(attempts !== USUAL_ATTEMPTS && { 'spark.task.maxFailures': attempts }),
    ...(isLocal && { 'spark.driver.host': '127.0.0.1', 'spark.millrace.node': process.execPath }),
    ...(isLocal && tempDir !== undefined && { 'spark.local.dir': tempDir }),
    ...conf,
  };
  const settings = Object.entries(properties).flatMap(([key, value]) => ['--conf', `${key}=${value}`]);
  return { isLocal, words: ['--master', master, '--deploy-mode', 'client', ...settings, ...submitArgs] };
}

function check(options: SparkOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, name)) {
      throw new UsageError(`Unknown Spark setting ${name}. The settings are ${Object.keys(RULES).join(', ')}.`);
    }
    const [expected, accepts] = RULES[name as keyof SparkOptions];
    // Properties may hold secrets.
    const shown = name === 'master' ? `, not ${inspect(value)}` : '';
    if (value !== undefined && !accepts(value))
      throw new UsageError(`The Spark setting ${name} must be ${expected}${shown}.`);
  }
}

function isRecord(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isScalar(value: unknown): boolean {
  return ['string', 'number', 'boolean'].includes(typeof value);
}

/** How to start a Spark application. */
export interface SparkOptions {
  /** As for `spark-submit`: `spark://host:7077`, `yarn`, `k8s://...`. By default, a local Spark on every core. */
  readonly master?: string;
  /** Spark's properties, as for `--conf`. */
  readonly conf?: Readonly<Record<string, string | number | boolean>>;
  /** More arguments for `spark-submit`, such as `['--queue', 'nightly']`. */
  readonly submitArgs?: readonly string[];
}
