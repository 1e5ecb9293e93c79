import { basename } from 'node:path';
import { PipelineError } from '../../base/errors';
import { encodingNamed } from '../../formats/encoding';
import { checkFileOptions, FILE_RULES, type FileOptions, type FileSettings, type Rule } from '../../formats/options';
import { schemeOf, shown, withoutFileScheme } from '../../fs/systems/url';
import { describeValue } from '../../schema/mismatch';

/** Checks the arguments of a connector, whose own options follow `ownRules`. */
export function fileSettings(
  connector: string,
  given: string,
  options: FileOptions,
  ownRules: Readonly<Record<string, Rule>> = {},
): FileSettings {
  const target = checkedPath(connector, given);
  const path = shown(target);
  checkFileOptions(connector, path, options, { ...ownRules, ...FILE_RULES });
  return {
    path,
    url: schemeOf(target) === undefined ? undefined : target,
    label: basename(path),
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
