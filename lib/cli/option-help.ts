import type { JobDefinition } from '../dsl/job-definition';
import { flagOf, isSecret, type OptionDetails, type ValueType } from '../dsl/options/details';
import { declaredOptions } from '../dsl/options/resolve';
import { isOwnFlag } from './flags/table';
import { toJson } from './outputs';

/** The section of `--help` for a pipeline's own options. */
export function describeOptions(job: JobDefinition): string {
  const rows = declaredOptions(job.options).map(([name, details]) => [
    termOf(name, details.type),
    [details.description, `(${notesOn(name, details).join('; ')})`].filter(Boolean).join(' '),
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

function notesOn(name: string, details: OptionDetails): string[] {
  if (details.type.kind === 'feed') return ['a feed: only code that calls run can pass it'];
  const notes = [presenceOf(details)];
  if (details.env) notes.push(`env: ${details.env}`);
  if (isOwnFlag(flagOf(name), 'run')) notes.push('give it after "--"');
  return notes;
}

function presenceOf({ type, fallback, optional }: OptionDetails): string {
  if (!fallback) return optional ? 'optional' : 'required';
  return isSecret(type) || typeof fallback.value === 'function'
    ? 'has a default'
    : `default: ${toJson(fallback.value)}`;
}
