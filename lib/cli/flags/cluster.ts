import type { RunSettings } from '../../runners/settings';
import type { SparkOptions } from '../../runners/spark/options';
import type { Flag } from './flag';

const TEXT = { expected: 'not empty', parse: (text: string): string | undefined => text || undefined };

function withSpark(settings: RunSettings, change: (spark: SparkOptions) => SparkOptions): RunSettings {
  return { ...settings, spark: { ...settings.spark, ...change(settings.spark ?? {}) } };
}

function withSubmitArgs(settings: RunSettings, ...words: string[]): RunSettings {
  return withSpark(settings, ({ submitArgs = [] }) => ({ submitArgs: [...submitArgs, ...words] }));
}

function passedOn(flag: string, value: string): Flag<string> {
  const description = 'as for spark-submit';
  return { ...TEXT, flag, value, description, apply: (settings, text) => withSubmitArgs(settings, flag, text) };
}

const MASTER: Flag<string> = {
  ...{ ...TEXT, flag: '--master', value: 'url' },
  description: "Spark's master, such as spark://host:7077 or yarn (default: a local Spark)",
  apply: (settings, master) => withSpark(settings, () => ({ master })),
};

const CONF: Flag<[string, string]> = {
  ...{ flag: '--conf', value: 'name=value', repeats: true },
  description: 'a Spark property',
  expected: 'name=value',
  parse: (text) => /^([^=]+)=(.*)$/s.exec(text)?.slice(1) as [string, string] | undefined,
  apply: (settings, [name, value]) => withSpark(settings, ({ conf }) => ({ conf: { ...conf, [name]: value } })),
};

const SUBMIT_ARG: Flag<string> = {
  ...{ ...TEXT, flag: '--submit-arg', value: 'argument', repeats: true },
  description: 'any other argument of spark-submit, as in --submit-arg=--queue=nightly',
  apply: withSubmitArgs,
};

const SHIP: Flag<string> = {
  ...{ ...TEXT, flag: '--ship', value: 'path|package', repeats: true },
  description: 'a file, folder or package that executors need, but no import names',
  apply: (settings, path) => ({ ...settings, ship: [...(settings.ship ?? []), path] }),
};

const SHIP_ENV: Flag<string> = {
  ...{ ...TEXT, flag: '--ship-env', value: 'name', repeats: true },
  description: 'an environment variable to hand to executors',
  apply: (settings, name) => ({ ...settings, shipEnv: [...(settings.shipEnv ?? []), name] }),
};

export const CLUSTER_FLAGS = [
  ...[MASTER, CONF],
  ...[passedOn('--executor-memory', 'size'), passedOn('--executor-cores', 'count')],
  ...[passedOn('--num-executors', 'count'), passedOn('--total-executor-cores', 'count')],
  ...[passedOn('--driver-memory', 'size'), passedOn('--properties-file', 'file')],
  ...[SUBMIT_ARG, SHIP, SHIP_ENV],
] as readonly Flag[];
