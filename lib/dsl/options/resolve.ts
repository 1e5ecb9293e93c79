import { distance } from 'fastest-levenshtein';
import { PipelineError, UsageError } from '../../base/errors';
import type { OptionValues } from '../../plan/definition';
import { flagOf, isSecret, OPTION, type OptionDetails } from './details';
import type { OptionSpecs } from './option';
import { checked, fromText, placeholder } from './value-type';

type Feed = Iterable<unknown> | AsyncIterable<unknown>;

export interface ResolvedOptions {
  readonly values: OptionValues;
  readonly feeds: Record<string, Feed>;
}

/** Checks what `run` or `explain` was given, and fills in the rest from the environment and from defaults. */
export function resolveOptions(specs: OptionSpecs, given: unknown, mode: 'run' | 'explain'): ResolvedOptions {
  const supplied = suppliedOptions(given, Object.keys(specs));
  const values: Record<string, unknown> = {};
  const feeds: Record<string, Feed> = {};
  const missing: string[] = [];
  for (const [name, details] of declaredOptions(specs)) {
    let value = valueOf(name, details, supplied.get(name));
    if (value === undefined && !details.optional) {
      if (mode === 'explain') value = placeholder(details.type, name);
      else missing.push(describeMissing(name, details));
    }
    if (details.type.kind === 'feed') feeds[name] = value as Feed;
    // A copy, so that the driver plans with what workers will get, whatever the caller changes later.
    else values[name] = typeof value === 'object' ? structuredClone(value) : value;
  }
  if (missing.length === 1) throw new UsageError(`Missing option ${missing[0]}`);
  if (missing.length > 1) throw new UsageError(`Missing options:\n  ${missing.join('\n  ')}`);
  return { values, feeds };
}

/** The texts that must never be printed or stored. */
export function secretsOf(specs: OptionSpecs, values: OptionValues): string[] {
  return declaredOptions(specs)
    .flatMap(([name, { type }]) => (isSecret(type) ? values[name] : []))
    .filter((secret): secret is string => typeof secret === 'string' && secret !== '');
}

export function feedNames(specs: OptionSpecs): string[] {
  return declaredOptions(specs).flatMap(([name, { type }]) => (type.kind === 'feed' ? name : []));
}

export function declaredOptions(specs: OptionSpecs): [name: string, details: OptionDetails][] {
  return Object.entries(specs).map(([name, spec]) => {
    if (spec?.[OPTION]) return [name, spec[OPTION]];
    throw new PipelineError(`Option ${name} must be declared through option, as in { ${name}: option.string() }.`);
  });
}

function suppliedOptions(given: unknown, names: readonly string[]): Map<string, unknown> {
  if (given !== undefined && (typeof given !== 'object' || given === null || Array.isArray(given))) {
    throw new UsageError('Options must be an object of names and values, as in run({ input: "a.csv" }).');
  }
  const supplied = new Map(Object.entries(given ?? {}));
  const unknown = [...supplied.keys()].find((name) => !names.includes(name));
  if (unknown !== undefined) throw new UsageError(`Unknown option ${unknown}. ${adviceOn(unknown, names)}`);
  return supplied;
}

function adviceOn(unknown: string, names: readonly string[]): string {
  const guess = nearest(unknown, names);
  if (guess) return `Did you mean ${guess}?`;
  const known = names.length > 0 ? `The pipeline's options are ${names.join(', ')}.` : 'The pipeline has no options.';
  return `${known} Settings such as workers go in the second argument of run.`;
}

/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  const edits = (candidate: string): number => distance(bare(word), bare(candidate));
  const limit = Math.max(1, Math.min(3, Math.floor((bare(word).length + 1) / 3)));
  return candidates.filter((candidate) => edits(candidate) <= limit).sort((a, b) => edits(a) - edits(b))[0];
}

function valueOf(name: string, { type, env, fallback }: OptionDetails, given: unknown): unknown {
  if (given !== undefined) return checked(type, given, `Option ${name}`);
  // An empty variable counts as unset, as `NAME= command` is how shells clear one.
  const text = env === undefined ? undefined : process.env[env];
  if (text) return fromText(type, text, `Environment variable ${env}, for option ${name},`);
  const value: unknown = typeof fallback?.value === 'function' ? fallback.value() : fallback?.value;
  return value === undefined ? undefined : checked(type, value, `The default of option ${name}`);
}

function describeMissing(name: string, { type, env, description }: OptionDetails): string {
  const flag = flagOf(name);
  const ways =
    type.kind === 'feed'
      ? ['a feed, which only code that calls run can pass']
      : [flag, type.kind === 'boolean' && `--no-${flag.slice(2)}`, env && `the environment variable ${env}`];
  return `${name} (${ways.filter(Boolean).join(' or ')})${description ? `: ${description}` : ''}`;
}
