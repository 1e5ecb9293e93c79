import { PipelineError } from '../../base/errors';
import type { Source } from '../../plan/source';
import { OPTION, type OptionDetails, type ValueType } from './details';

/** Any option. `value` is what `build` gets, `input` what `run` takes, and `required` whether `run` must be given it. */
export interface OptionSpec<Value = unknown, Input = unknown, Required extends boolean = boolean> {
  readonly [OPTION]: OptionDetails & {
    readonly types?: { readonly value: Value; readonly input: Input; readonly required: Required };
  };
}

/** One of a pipeline's options. Each method returns a new option. */
export interface Option<Value, Input = Value, Required extends boolean = true> extends OptionSpec<
  Value,
  Input,
  Required
> {
  /** The value when none is given. A function is called once for each run, in the driver. */
  default(value: Input | (() => Input)): Option<Exclude<Value, undefined>, Input, false>;
  /** Lets the option be left out, which makes it `undefined`. */
  optional(): Option<Value | undefined, Input, false>;
  /** The text that `--help` shows. */
  describe(description: string): Option<Value, Input, Required>;
  /** An environment variable to read when no value is given. It comes before the default. */
  env(name: string): Option<Value, Input, false>;
}

/** Elements that the caller of `run` supplies, and `build` reads with `p.read`. */
export interface FeedOption<T> extends OptionSpec<Source<T>, Iterable<T> | AsyncIterable<T>, true> {
  describe(description: string): FeedOption<T>;
  /** Makes it a stream: the job takes the elements as they come, and the iterable need not end. */
  unbounded(): FeedOption<T>;
}

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;

type TypesOf<Spec extends OptionSpec> = NonNullable<Spec[typeof OPTION]['types']>;
type RequiredNames<Specs extends OptionSpecs> = {
  [Name in keyof Specs]: TypesOf<Specs[Name]>['required'] extends true ? Name : never;
}[keyof Specs];
type Flattened<T> = { [Key in keyof T]: T[Key] } & {};

/** The options that `build` gets. */
export type OptionsOf<Specs extends OptionSpecs> = {
  readonly [Name in keyof Specs]: TypesOf<Specs[Name]>['value'];
} & {};

/** The options that `run` takes. */
export type OptionInput<Specs extends OptionSpecs> = Flattened<
  { readonly [Name in RequiredNames<Specs>]: TypesOf<Specs[Name]>['input'] } & {
    readonly [Name in Exclude<keyof Specs, RequiredNames<Specs>>]?: TypesOf<Specs[Name]>['input'] | undefined;
  }
>;

function optionWith<Value, Input, Required extends boolean>(details: OptionDetails): Option<Value, Input, Required> {
  return Object.freeze<Option<Value, Input, Required>>({
    [OPTION]: Object.freeze(details),
    default: (value) => optionWith({ ...details, fallback: { value } }),
    optional: () => optionWith({ ...details, optional: true }),
    describe: (description) => optionWith({ ...details, description }),
    env: (env) => optionWith({ ...details, env }),
  });
}

function feedWith<T>(details: OptionDetails): FeedOption<T> {
  return Object.freeze<FeedOption<T>>({
    [OPTION]: Object.freeze(details),
    describe: (description) => feedWith({ ...details, description }),
    unbounded: () => feedWith({ ...details, unbounded: true }),
  });
}

function choice<const Choice extends string>(choices: readonly Choice[]): Option<Choice>;
function choice<const Choice extends string>(...choices: readonly [Choice, ...Choice[]]): Option<Choice>;
function choice(...given: readonly (string | readonly string[])[]): Option<string> {
  const choices = given.flat();
  if (choices.length === 0 || choices.some((each) => typeof each !== 'string')) {
    throw new PipelineError("option.choice needs one or more strings, as in option.choice(['fast', 'exact']).");
  }
  return optionWith({ type: { kind: 'choice', choices } });
}

function list<Item extends string | number = string>(item?: OptionSpec<Item>): Option<Item[], readonly Item[]> {
  const type: ValueType | undefined = item === undefined ? { kind: 'string' } : item?.[OPTION]?.type;
  if (!type || !['string', 'number', 'choice', 'secret'].includes(type.kind)) {
    throw new PipelineError('option.list holds strings, numbers, choices or secrets: option.list(option.number()).');
  }
  return optionWith({ type: { kind: 'list', item: type } });
}

/** Declares a pipeline's options. Each is required unless it has `.default`, `.optional` or `.env`. */
export const option = Object.freeze({
  string: (): Option<string> => optionWith({ type: { kind: 'string' } }),
  number: (): Option<number> => optionWith({ type: { kind: 'number' } }),
  /** `--name` or `--no-name` on the command line. */
  boolean: (): Option<boolean> => optionWith({ type: { kind: 'boolean' } }),
  /** One of the given strings. */
  choice,
  /** A list of strings, or of what `item` takes. On the command line, repeat the flag or put commas between items. */
  list,
  /** Any plain data; JSON text on the command line. Its shape is not checked against `T`. */
  json: <T = unknown>(): Option<T> => optionWith({ type: { kind: 'json' } }),
  /** A string that Millrace never prints or stores. */
  secret: (): Option<string> => optionWith({ type: { kind: 'secret' } }),
  /** An iterable or async iterable that the caller passes to `run`, and `build` gets as a source. It has no flag. */
  feed: <T>(): FeedOption<T> => feedWith({ type: { kind: 'feed' } }),
});
