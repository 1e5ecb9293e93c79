import { UsageError } from '../../base/errors';
import { parseBytes, parseDuration } from '../../base/quantity';
import type { RunSettings } from '../../runners/settings';

export type PipelineCommand = 'run' | 'explain';

/** Millrace's own flags that were given, such as `--workers`, with their text. That of a repeated flag has NULs between. */
export type GivenFlags = ReadonlyMap<string, string>;

export interface FlagType<Value> {
  /** What help calls the flag's value, if it takes one. */
  readonly value?: string;
  readonly expected: string;
  /** Returns undefined for text that is not as expected. */
  readonly parse: (text: string) => Value | undefined;
}

/** A flag of Millrace's own. A pipeline's option of the same name must then be given after `--`, so add few. */
export interface Flag<Value = unknown> extends FlagType<Value> {
  readonly flag: string;
  readonly description: string;
  /** The run setting that it sets. Any other flag is read with `valueOf`. */
  readonly setting?: keyof RunSettings;
  /** In place of `setting`, for a flag that sets a part of one. It is called for each value. */
  apply?(settings: RunSettings, value: Value): RunSettings;
  /** Each value counts, in order. Otherwise the last one does. */
  readonly repeats?: boolean;
  /** The one command that has it. By default `explain` takes what `run` does. */
  readonly only?: PipelineCommand;
}

export const SWITCH: FlagType<true> = { expected: 'given without a value', parse: () => true };
export const FILE: FlagType<string> = { value: 'file', expected: "a file's path", parse: (text) => text || undefined };
export const FOLDER: FlagType<string> = { ...FILE, value: 'folder', expected: "a folder's path" };
export const COUNT: FlagType<number> = {
  value: 'count',
  expected: 'a whole number, 1 or more',
  parse: (text) => (/^[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined),
};
export const SIZE: FlagType<string> = {
  value: 'size',
  expected: 'a size such as 256M or 2G',
  parse: (text) => (parseBytes(text) ? text : undefined),
};
export const DURATION: FlagType<string> = {
  value: 'duration',
  expected: 'a duration such as 30s or 5m',
  parse: (text) => (parseDuration(text) ? text : undefined),
};

export function oneOf<const Choice extends string>(...choices: Choice[]): FlagType<Choice> {
  return {
    value: choices.join('|'),
    expected: `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`,
    parse: (text) => choices.find((choice) => choice === text),
  };
}

/** The flag's value, or undefined if it was not given. */
export function valueOf<Value>(flag: Flag<Value>, given: GivenFlags): Value | undefined {
  return valuesOf(flag, given).at(-1);
}

export function valuesOf<Value>({ flag, expected, parse }: Flag<Value>, given: GivenFlags): Value[] {
  return (given.get(flag)?.split('\0') ?? []).map((text) => {
    const value = parse(text);
    if (value !== undefined) return value;
    throw new UsageError(
      `Flag ${flag} must be ${expected}, but is '${text}'.\nIf it is an option of the pipeline, put it after "--".`,
    );
  });
}
