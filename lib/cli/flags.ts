// Millrace's own flags for `run` and `explain`.
import { UsageError } from '../base/errors';
import { parseBytes, parseDuration } from '../base/quantity';
import { RUNNER_NAMES, type RunSettings } from '../runners/settings';

export type PipelineCommand = 'run' | 'explain';

/** What kind of value a flag takes. */
interface FlagType<Value> {
  /** What help calls the value. A switch has none. */
  readonly value?: string;
  readonly expected?: string;
  /** Returns undefined for text that is not as expected. */
  readonly parse: (text: string) => Value | undefined;
}

interface Flag extends FlagType<unknown> {
  readonly help: string;
  /** The run setting that it sets. */
  readonly setting?: keyof RunSettings;
  /** The one command that has it. By default both do. */
  readonly only?: PipelineCommand;
}

const SWITCH: FlagType<true> = { parse: () => true };
const TEXT: FlagType<string> = { expected: 'not empty', parse: (text) => text || undefined };
const FILE: FlagType<string> = { ...TEXT, value: 'file', expected: "a file's path" };
const FOLDER: FlagType<string> = { ...TEXT, value: 'folder', expected: "a folder's path" };
const COUNT: FlagType<number> = {
  value: 'count',
  expected: 'a whole number, 1 or more',
  parse: (text) => (/^[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined),
};
const PORT: FlagType<number> = {
  value: 'port',
  expected: 'a port from 1 to 65535',
  parse: (text) => (/^[1-9]\d{0,4}$/.test(text) && Number(text) < 2 ** 16 ? Number(text) : undefined),
};
const SIZE: FlagType<string> = {
  value: 'size',
  expected: 'a size such as 256M or 2G',
  parse: (text) => (parseBytes(text) ? text : undefined),
};
const DURATION: FlagType<string> = {
  value: 'duration',
  expected: 'a duration such as 30s or 5m',
  parse: (text) => (parseDuration(text) ? text : undefined),
};
const PROPERTY: FlagType<[string, string]> = {
  value: 'name=value',
  expected: 'name=value',
  parse: (text) => /^([^=]+)=(.*)$/s.exec(text)?.slice(1) as [string, string] | undefined,
};

function oneOf<const Choice extends string>(...choices: Choice[]): FlagType<Choice> {
  return {
    value: choices.join('|'),
    expected: `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`,
    parse: (text) => choices.find((choice) => choice === text),
  };
}

/** These go to spark-submit as they are. */
const SUBMIT_FLAGS = {
  '--executor-memory': { ...TEXT, value: 'size', help: 'as for spark-submit' },
  '--executor-cores': { ...TEXT, value: 'count', help: 'as for spark-submit' },
  '--num-executors': { ...TEXT, value: 'count', help: 'as for spark-submit' },
  '--total-executor-cores': { ...TEXT, value: 'count', help: 'as for spark-submit' },
  '--driver-memory': { ...TEXT, value: 'size', help: 'as for spark-submit' },
  '--properties-file': { ...TEXT, value: 'file', help: 'as for spark-submit' },
};

/** In the order of `--help`. Add few: a pipeline's option of the same name must then be given after `--`. */
const FLAGS = {
  '--preview': { ...COUNT, only: 'run', help: 'show what each step makes of the first records, and write nothing' },
  '--detach': { ...SWITCH, only: 'run', help: "run in the background, and print the job's id" },

  '--runner': {
    ...oneOf(...RUNNER_NAMES),
    setting: 'runner',
    help: 'worker processes (the default), this process, or Spark',
  },
  '--workers': { ...COUNT, setting: 'workers', help: 'worker processes (default: one for each core)' },
  '--memory': { ...SIZE, setting: 'memory', help: "the whole job's budget for data, such as 256M" },
  '--temp-dir': { ...FOLDER, setting: 'tempDir', help: 'where shuffle and spill files go' },
  '--checkpoint-dir': {
    ...FOLDER,
    setting: 'checkpointDir',
    help: 'keep finished work here, to resume an interrupted job',
  },
  '--attempts': { ...COUNT, setting: 'attempts', help: 'tries for a task whose worker dies or times out (default: 4)' },
  '--task-timeout': { ...DURATION, setting: 'taskTimeout', help: 'limit for one attempt of a task, such as 5m' },
  '--no-optimize': { parse: (): boolean => false, setting: 'optimize', help: "turn the optimiser's rewrites off" },
  '--checkpoint-every': {
    ...DURATION,
    setting: 'checkpointEvery',
    help: 'how often an unbounded job checkpoints and commits (default: 1s)',
  },
  '--drain': {
    parse: (): AbortSignal => AbortSignal.abort(),
    setting: 'drain',
    help: "close the open windows of an unbounded job's checkpoint, and read nothing more",
  },

  '--quiet': { ...SWITCH, only: 'run', help: 'print no progress and no summary' },
  '--json': { ...SWITCH, help: 'print progress and the summary, or the explanation, as JSON' },
  '--report': { ...FILE, only: 'run', help: 'write a page about the job when it ends, such as job.html' },
  '--ui': { ...SWITCH, only: 'run', help: 'serve that page live, to this machine only' },
  '--ui-port': { ...PORT, only: 'run', help: 'the same, on this port rather than a free one' },
  '--show-data': { ...SWITCH, only: 'run', help: 'let the page show hot keys and the element that failed' },
  '--cpu-profile': { ...FILE, only: 'run', help: "write all workers' CPU profile, such as job.cpuprofile" },
  '--heap-profile': { ...FILE, only: 'run', help: "write all workers' allocation profile, such as job.heapprofile" },
  '--as': {
    ...oneOf('text', 'json', 'dot', 'mermaid'),
    only: 'explain',
    help: 'the form of the explanation (default: text)',
  },

  '--master': {
    ...TEXT,
    value: 'url',
    help: "Spark's master, such as spark://host:7077 or yarn (default: a local Spark)",
  },
  '--conf': { ...PROPERTY, help: 'a Spark property' },
  ...SUBMIT_FLAGS,
  '--submit-arg': {
    ...TEXT,
    value: 'argument',
    help: 'any other argument of spark-submit, as in --submit-arg=--queue=nightly',
  },
  '--ship': {
    ...TEXT,
    value: 'path|package',
    help: 'a file, folder or package that executors need, but no import names',
  },
  '--ship-env': { ...TEXT, value: 'name', help: 'an environment variable to hand to executors' },
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;
type ValueOf<Name extends FlagName> = NonNullable<ReturnType<(typeof FLAGS)[Name]['parse']>>;

/** The text of each use of each flag. It is checked only once the pipeline's options, which may clash, are known. */
export type GivenFlags = { readonly [Name in FlagName]?: readonly string[] };

export function flagsOf(command: PipelineCommand): [FlagName, Flag][] {
  return (Object.entries(FLAGS) as [FlagName, Flag][]).filter(([, { only = command }]) => only === command);
}

export function isOwnFlag(flag: string, command: PipelineCommand): boolean {
  return flag === '--help' || flagsOf(command).some(([name]) => name === flag);
}

/** The flag's last value, or undefined if it was not given. */
export function valueOf<Name extends FlagName>(given: GivenFlags, name: Name): ValueOf<Name> | undefined {
  return valuesOf({ [name]: given[name]?.slice(-1) }, name)[0];
}

function valuesOf<Name extends FlagName>(given: GivenFlags, name: Name): ValueOf<Name>[] {
  const { expected, parse }: Flag = FLAGS[name];
  return (given[name] ?? []).map((text) => {
    const value = parse(text);
    if (value !== undefined) return value as ValueOf<Name>;
    throw new UsageError(
      `Flag ${name} must be ${expected}, but is '${text}'.\nIf it is an option of the pipeline, put it after "--".`,
    );
  });
}

/** The settings that a script passed, with the command line's on top. Every given flag's value is checked. */
export function settingsFrom(given: GivenFlags, passed: RunSettings = {}): RunSettings {
  const { pool, workers, ...others } = passed;
  const runner = valueOf(given, '--runner');
  let settings = passed;
  if (given['--workers'] || runner === 'direct') settings = others;
  else if (runner === 'spark') settings = { ...others, workers };
  for (const name of Object.keys(given) as FlagName[]) {
    const { setting }: Flag = FLAGS[name];
    const value = valueOf(given, name);
    if (setting) settings = { ...settings, [setting]: value };
  }
  return withClusterFlags(settings, given);
}

/** These add to what the script passed. */
function withClusterFlags(settings: RunSettings, given: GivenFlags): RunSettings {
  const { spark, ship = [], shipEnv = [] } = settings;
  const submitFlags = (Object.keys(SUBMIT_FLAGS) as (keyof typeof SUBMIT_FLAGS)[]).filter((name) => given[name]);
  const submitArgs = [
    ...submitFlags.flatMap((name) => [name, valueOf(given, name)!]),
    ...valuesOf(given, '--submit-arg'),
  ];
  const changes = {
    ...(given['--master'] && { master: valueOf(given, '--master') }),
    ...(given['--conf'] && { conf: { ...spark?.conf, ...Object.fromEntries(valuesOf(given, '--conf')) } }),
    ...(submitArgs.length > 0 && { submitArgs: [...(spark?.submitArgs ?? []), ...submitArgs] }),
  };
  return {
    ...settings,
    ...(Object.keys(changes).length > 0 && { spark: { ...spark, ...changes } }),
    ...(given['--ship'] && { ship: [...ship, ...valuesOf(given, '--ship')] }),
    ...(given['--ship-env'] && { shipEnv: [...shipEnv, ...valuesOf(given, '--ship-env')] }),
  };
}

/**
 * Commander takes the word after a flag as its value, whatever it is. If that is another flag, the value was forgotten:
 * one that looks like a flag is given as `--name=--value`.
 */
export function refuseFlagAsValue(flag: string, text: string, words: readonly string[]): void {
  if (/^--[a-z]/i.test(text) && !words.includes(`${flag}=${text}`)) throw missingValue(flag);
}

export function missingValue(flag: string): UsageError {
  return new UsageError(`Flag ${flag} needs a value.`);
}
