import { flagOf, isSecret, OPTION, type OptionDetails } from '../dsl/options/details';
import { nearest } from '../dsl/options/nearest';
import type { OptionSpecs } from '../dsl/options/option';
import { declaredOptions } from '../dsl/options/resolve';
import { fromText } from '../dsl/options/value-type';
import { PipelineError, UsageError } from '../base/errors';
import type { PipelineCommand } from './flags/flag';
import { flagsOfCommand, isOwnFlag } from './flags/table';
import type { Invocation } from './invocation';
import { rememberSecrets } from './secrets';

interface PipelineFlag {
  readonly name: string;
  readonly details: OptionDetails;
  readonly negated?: boolean;
}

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
  const own = flagsOf(specs);
  refuseClashes(invocation, own);
  const known = new Map([...others.flatMap((other) => [...flagsOf(other)]), ...own]);
  const values: Record<string, unknown> = {};
  for (const [flag, value] of readFlags(invocation, known)) {
    const name = own.get(flag)?.name;
    if (name === undefined) continue;
    const isList = specs[name][OPTION].type.kind === 'list';
    values[name] = isList ? [values[name] ?? [], value].flat() : value;
  }
  // What is no object of options passes as it is, to be refused as it would be without the CLI.
  if (passed !== undefined && (typeof passed !== 'object' || Array.isArray(passed))) return passed;
  const options = { ...passed, ...values };
  rememberSecrets(specs, options);
  return options;
}

function flagsOf(specs: OptionSpecs): Map<string, PipelineFlag> {
  const flags = new Map<string, PipelineFlag>();
  const options = declaredOptions(specs).filter(([, { type }]) => type.kind !== 'feed');
  for (const [name, details] of options) {
    const rival = flags.get(flagOf(name))?.name;
    if (rival) throw new PipelineError(`Options ${rival} and ${name} are both ${flagOf(name)}. Rename one of them.`);
    flags.set(flagOf(name), { name, details });
  }
  for (const [name, details] of options) {
    const negation = flagOf(name).replace('--', '--no-');
    if (details.type.kind === 'boolean' && !flags.has(negation)) flags.set(negation, { name, details, negated: true });
  }
  return flags;
}

function refuseClashes({ ownFlags }: Invocation, flags: ReadonlyMap<string, PipelineFlag>): void {
  const clash = [...ownFlags.keys()].find((flag) => flags.has(flag));
  if (clash === undefined) return;
  throw new UsageError(
    `Flag ${clash} is both Millrace's and the pipeline's option ${flags.get(clash)?.name}.\n` +
      `To set the option, put ${clash} after "--". To use Millrace's flag, rename the option.`,
  );
}

function* readFlags(invocation: Invocation, flags: ReadonlyMap<string, PipelineFlag>): Iterable<[string, unknown]> {
  const words = invocation.pipelineWords;
  let previous: string | undefined;
  for (let index = 0; index < words.length; index++) {
    const [, flag, attached] = /^(--?[^=]+)(?:=(.*))?$/s.exec(words[index]) ?? [];
    if (flag === undefined) throw strayWord(words[index], previous, flags);
    const known = flags.get(flag);
    if (!known) throw unknownFlag(flag, flags, invocation.command);
    const { type } = known.details;
    const next: string | undefined = words[index + 1];
    const takesNext = type.kind === 'boolean' ? next === 'true' || next === 'false' : next?.startsWith('--') === false;
    const text = attached ?? (takesNext ? words[++index] : type.kind === 'boolean' ? 'true' : undefined);
    if (text === undefined) throw new UsageError(`Flag ${flag} needs a value.`);
    const value = fromText(type, text, `Flag ${flag}`);
    yield [flag, known.negated ? !value : value];
    previous = flag;
  }
}

function strayWord(word: string, previous: string | undefined, flags: ReadonlyMap<string, PipelineFlag>): UsageError {
  if (previous === undefined)
    return new UsageError(`Unexpected argument '${word}'. Options are given as --name value.`);
  const shown = isSecret((flags.get(previous) as PipelineFlag).details.type) ? '' : ` '${word}'`;
  return new UsageError(`Unexpected argument${shown} after ${previous}. Quote a value that has spaces, or is a glob.`);
}

function unknownFlag(flag: string, flags: ReadonlyMap<string, PipelineFlag>, command: PipelineCommand): UsageError {
  if (isOwnFlag(flag, command)) {
    return new UsageError(`Flag ${flag} is Millrace's, not the pipeline's: put it before "--".`);
  }
  const other = command === 'run' ? 'explain' : 'run';
  if (isOwnFlag(flag, other)) return new UsageError(`Flag ${flag} is for millrace ${other}, not ${command}.`);
  const guess = nearest(flag, [...flags.keys(), ...flagsOfCommand(command).map((own) => own.flag)]);
  return new UsageError(`Unknown flag ${flag}. ${guess ? `Did you mean ${guess}?` : 'Add --help to list the flags.'}`);
}
