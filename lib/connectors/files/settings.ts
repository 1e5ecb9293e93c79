import { PipelineError } from '../../base/errors';
import { encodingNamed } from '../../formats/encoding';
import {
  checkFileOptions,
  FILE_RULES,
  type FileOptions,
  type FileSettings,
  type Rule,
  tableSettings,
} from '../../formats/options';
import { isStandardInput } from '../../fs/spool';
import { labelOf, shown, withoutFileScheme } from '../../fs/systems/url';
import { describeValue } from '../../schema/mismatch';

/** Checks the arguments of a connector, whose own options follow `ownRules`. */
export function fileSettings(
  connector: string,
  given: string | readonly string[],
  options: FileOptions,
  ownRules: Readonly<Record<string, Rule>> = {},
): FileSettings {
  const paths = checkedPaths(connector, given);
  const { address: path, label } = namesOf(paths);
  checkFileOptions(connector, path, options, { ...ownRules, ...FILE_RULES });
  return {
    path,
    ...tableSettings(paths, options),
    label,
    skipLines: options.skipLines ?? 0,
    encoding: options.encoding === undefined ? undefined : encodingNamed(options.encoding),
    maxRecordBytes: options.maxRecordBytes ?? 64 * 2 ** 20,
    shards: options.shards,
    compression: options.compression,
    newline: options.newline ?? '\n',
  };
}

/** A `file://` URL comes back as a path. */
export function checkedPath(connector: string, path: string): string {
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return withoutFileScheme(path);
  throw new PipelineError(`${connector}() takes a path, but got ${describeValue(path)}.`);
}

export function checkedPaths(connector: string, given: string | readonly string[]): string[] {
  if (!Array.isArray(given)) return [checkedPath(connector, given as string)];
  const paths = Array.from(given as string[], (path) => checkedPath(connector, path));
  if (paths.length === 0) throw new PipelineError(`${connector}() was given an empty list of paths.`);
  if (paths.length > 1 && paths.some(isStandardInput)) {
    throw new PipelineError(`${connector}() cannot read standard input as one of several paths.`);
  }
  return paths;
}

/** What a connector of these paths is called. */
export function namesOf(paths: readonly string[]): { label: string; address: string; addresses: string[] } {
  const addresses = paths.map(shown);
  const more = paths.length > 1 ? ` and ${paths.length - 1} more` : '';
  return { label: labelOf(paths[0]) + more, address: addresses.join(', '), addresses };
}
