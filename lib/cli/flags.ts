// Millrace's own flags for `run` and `explain`.
import { UsageError } from '../base/errors';
import { RUNNER_GROUPS, RUNNER_NAMES, type RunSettings } from '../runners/settings';
import { BEAM_FLAGS, type BeamFlag } from './beam-flags';
import { COUNT, DURATION, FILE, FOLDER, oneOf, PORT, PROPERTY, SIZE, SWITCH, TEXT, type FlagType } from './flag-types';

export type PipelineCommand = 'run' | 'explain';

interface Flag extends FlagType<unknown>, Partial<Pick<BeamFlag, 'sets' | 'runners'>> {
  readonly help: string;
  /** The run setting that it sets. */
  readonly setting?: keyof RunSettings;
  /** The one command that has it. By default both do. */
  readonly only?: PipelineCommand;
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
    help: "worker processes (the default), this process, or a cluster. With --help, lists the runner's own flags",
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

  ...BEAM_FLAGS,
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;
type ValueOf<Name extends FlagName> = NonNullable<ReturnType<(typeof FLAGS)[Name]['parse']>>;

/** The text of each use of each flag. It is checked only once the pipeline's options, which may clash, are known. */
export type GivenFlags = { readonly [Name in FlagName]?: readonly string[] };

/** `runner` is the value of `--runner`, which may bring flags of its own. */
export function flagsOf(command: PipelineCommand, runner?: string): [FlagName, Flag][] {
  return (Object.entries(FLAGS) as [FlagName, Flag][]).filter(
    ([, { only = command, runners }]) => only === command && (runners?.some((name) => name === runner) ?? true),
  );
}

export function isOwnFlag(flag: string, command: PipelineCommand, runner?: string): boolean {
  return flag === '--help' || flagsOf(command, runner).some(([name]) => name === flag);
}

/** The runners that have this flag, unless all or none do. */
export function runnersWith(flag: string): readonly string[] | undefined {
  return (FLAGS as Record<string, Flag | undefined>)[flag]?.runners;
}

/** The last `--runner`, which must be known before the words are parsed. */
export function runnerIn(words: readonly string[]): string | undefined {
  const split = words.flatMap((word) => (word.startsWith('--runner=') ? word.split('=') : word));
  return split.includes('--runner') ? split[split.lastIndexOf('--runner') + 1] : undefined;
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
  else if (runner && runner !== 'local') settings = { ...others, workers };
  if (runner) settings = withoutOtherRunners(settings, runner);
  for (const name of Object.keys(given) as FlagName[]) {
    const { setting, sets }: Flag = FLAGS[name];
    const value = valueOf(given, name);
    if (setting) settings = { ...settings, [setting]: value };
    if (sets) settings = withField(settings, sets, valuesOf(given, name));
  }
  return withClusterFlags(settings, given);
}

/** So that `--runner local` can try out a script that is written for a cluster. */
function withoutOtherRunners(settings: RunSettings, runner: string): RunSettings {
  const groups: Partial<Record<string, readonly string[]>> = RUNNER_GROUPS;
  return Object.fromEntries(Object.entries(settings).filter(([name]) => groups[name]?.includes(runner) ?? true));
}

/** The last value replaces what the script passed, but `name=value` pairs add to it. */
function withField(settings: RunSettings, [group, field]: BeamFlag['sets'], values: unknown[]): RunSettings {
  const passed = settings[group] as Record<string, object> | undefined;
  const isPairs = Array.isArray(values[0]);
  const value = isPairs ? { ...passed?.[field], ...Object.fromEntries(values as [string, string][]) } : values.at(-1);
  return { ...settings, [group]: { ...passed, [field]: value } };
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
