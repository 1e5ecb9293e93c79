// A pipeline's own options, as flags.
import { Command, Option } from 'commander';
import { PipelineError, UsageError } from '../base/errors';
import type { JobDefinition } from '../dsl/job-definition';
import { flagOf, isSecret, type OptionDetails, type ValueType } from '../dsl/options/details';
import type { OptionSpecs } from '../dsl/options/option';
import { declaredOptions, nearest } from '../dsl/options/resolve';
import { fromText } from '../dsl/options/value-type';
import { rememberSecrets } from './exit';
import { flagsOf, isOwnFlag, missingValue, refuseFlagAsValue, runnersWith } from './flags';
import type { Invocation } from './invocation';
import { toJson } from './stdout';

type PipelineFlags = Map<string, { readonly name: string; readonly type: ValueType; readonly negated?: boolean }>;

/**
 * The options that a script passed, with the command line's on top.
 * Flags of `others`, the pipelines that the same script may also run, are accepted and left out.
 */
export function optionsFrom(
  invocation: Invocation,
  specs: OptionSpecs,
  passed?: unknown,
  others: readonly OptionSpecs[] = [],
): unknown {
  const own = flagsFor(specs);
  const clash = Object.keys(invocation.flags).find((flag) => own.has(flag));
  if (clash) {
    throw new UsageError(
      `Flag ${clash} is both Millrace's and the pipeline's option ${own.get(clash)?.name}.\n` +
        `To set the option, put ${clash} after "--". To use Millrace's flag, rename the option.`,
    );
  }
  const values: Record<string, unknown> = {};
  for (const [flag, value] of parse(
    invocation,
    new Map([...others.flatMap((other) => [...flagsFor(other)]), ...own]),
  )) {
    const option = own.get(flag);
    if (option) values[option.name] = option.type.kind === 'list' ? [values[option.name] ?? [], value].flat() : value;
  }
  // What is no object of options passes as it is, to be refused as it would be without the CLI.
  if (passed !== undefined && (typeof passed !== 'object' || Array.isArray(passed))) return passed;
  const options = { ...passed, ...values };
  rememberSecrets(specs, options);
  return options;
}

function flagsFor(specs: OptionSpecs): PipelineFlags {
  const flags: PipelineFlags = new Map();
  const options = declaredOptions(specs).filter(([, { type }]) => type.kind !== 'feed');
  for (const [name, { type }] of options) {
    const rival = flags.get(flagOf(name))?.name;
    if (rival) throw new PipelineError(`Options ${rival} and ${name} are both ${flagOf(name)}. Rename one of them.`);
    flags.set(flagOf(name), { name, type });
  }
  for (const [name, { type }] of options) {
    const negation = flagOf(name).replace('--', '--no-');
    if (type.kind === 'boolean' && !flags.has(negation)) flags.set(negation, { name, type, negated: true });
  }
  return flags;
}

/** Each flag that was given, with its value, in order. */
function parse(invocation: Invocation, flags: PipelineFlags): [string, unknown][] {
  const words = invocation.pipelineWords;
  const given: [string, unknown][] = [];
  // It stops at the first word that it does not know, and its only error is that the last word lacks a value.
  const parser = new Command().passThroughOptions().configureOutput({
    outputError(): never {
      throw missingValue(words.at(-1)!);
    },
  });
  for (const [flag, { type, negated }] of flags) {
    const option = new Option(type.kind === 'boolean' ? '--flag [value]' : '--flag <value>');
    // A name may hold spaces or commas, at which the constructor would split it.
    option.long = flag;
    parser.addOption(option).on(`option:${option.name()}`, (text: string | null) => {
      refuseFlagAsValue(flag, text ?? '', words);
      const value = fromText(type, text ?? 'true', `Flag ${flag}`);
      given.push([flag, negated ? !value : value]);
    });
  }
  const { operands, unknown } = parser.parseOptions([...words]);
  if (unknown.length > 0) throw unknownFlag(unknown[0].split('=')[0], flags, invocation);
  if (operands.length > 0) throw strayWord(operands[0], given.at(-1)?.[0], flags);
  return given;
}

function strayWord(word: string, previous: string | undefined, flags: PipelineFlags): UsageError {
  if (!previous) return new UsageError(`Unexpected argument '${word}'. Options are given as --name value.`);
  const shown = isSecret(flags.get(previous)!.type) ? '' : ` '${word}'`;
  return new UsageError(`Unexpected argument${shown} after ${previous}. Quote a value that has spaces, or is a glob.`);
}

function unknownFlag(flag: string, flags: PipelineFlags, { command, flags: given }: Invocation): UsageError {
  const runner = given['--runner']?.at(-1);
  if (isOwnFlag(flag, command, runner)) {
    return new UsageError(`Flag ${flag} is Millrace's, not the pipeline's: put it before "--".`);
  }
  const other = command === 'run' ? 'explain' : 'run';
  if (isOwnFlag(flag, other)) return new UsageError(`Flag ${flag} is for millrace ${other}, not ${command}.`);
  const runners = runnersWith(flag)?.map((name) => `--runner ${name}`);
  if (runners) return new UsageError(`Flag ${flag} needs ${runners.join(' or ')} on the command line.`);
  const guess = nearest(flag, [...flags.keys(), ...flagsOf(command, runner).map(([name]) => name)]);
  return new UsageError(`Unknown flag ${flag}. ${guess ? `Did you mean ${guess}?` : 'Add --help to list the flags.'}`);
}

/** The section of `--help` for a pipeline's own options. */
export function describeOptions(job: JobDefinition, runner?: string): string {
  const rows = declaredOptions(job.options).map(([name, details]) => [
    termOf(name, details.type),
    [details.description, `(${notesOn(name, details, runner).join('; ')})`].filter(Boolean).join(' '),
  ]);
  if (rows.length === 0) return `Pipeline ${job.name} has no options.\n`;
  const width = Math.max(...rows.map(([term]) => term.length));
  return `Options of pipeline ${job.name}:\n${rows.map(([term, text]) => `  ${term.padEnd(width)}  ${text}\n`).join('')}`;
}

function termOf(name: string, type: ValueType): string {
  if (type.kind === 'feed') return name;
  return type.kind === 'boolean' ? flagOf(name).replace('--', '--[no-]') : `${flagOf(name)} <${valueName(type)}>`;
}

function valueName(type: ValueType): string {
  if (type.kind === 'choice') return type.choices.join('|');
  return type.kind === 'list' ? `${valueName(type.item)},...` : type.kind;
}

function notesOn(name: string, details: OptionDetails, runner: string | undefined): string[] {
  if (details.type.kind === 'feed') return ['a feed: only code that calls run can pass it'];
  const notes = [presenceOf(details)];
  if (details.env) notes.push(`env: ${details.env}`);
  if (isOwnFlag(flagOf(name), 'run', runner)) notes.push('give it after "--"');
  return notes;
}

function presenceOf({ type, fallback, optional }: OptionDetails): string {
  if (!fallback) return optional ? 'optional' : 'required';
  return isSecret(type) || typeof fallback.value === 'function'
    ? 'has a default'
    : `default: ${toJson(fallback.value)}`;
}
