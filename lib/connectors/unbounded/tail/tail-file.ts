import { PipelineError } from '../../../base/errors';
import { parseDuration } from '../../../base/quantity';
import { checkOptions } from '../../../formats/options';
import { isStandardInput } from '../../../fs/spool';
import { labelOf, schemeOf, shown } from '../../../fs/systems/url';
import { SOURCE, unboundedConnector, type Source } from '../../../plan/source';
import type { UnboundedConnector } from '../../../plan/unbounded-source';
import type { TextConnector } from '../../files/file-source';
import { checkedPath } from '../../files/settings';
import { oneOf } from '../../option-rules';
import { connectorFor, POLLING_RULES, type TailOptions } from '../options';
import { chunkReader, type StoredChunk } from './chunker';
import { Follower } from './follower';
import type { TailOffset } from './offset';
import { followStandardInput } from './standard-input';

const RULES = { ...POLLING_RULES, from: oneOf('start', 'end'), ifLost: oneOf('fail', 'skip') };

/**
 * The records of a file that keeps growing, through truncation and rotation, or of standard input if `path` is `-`.
 * `format` is given the path, and returns `text`, `csv`, `jsonl` or `deadLetterFile` for it.
 *
 * @example
 * p.read(tailFile('/var/log/app.log', text));
 */
export function tailFile<T>(given: string, format: (path: string) => Source<T>, options: TailOptions = {}): Source<T> {
  const path = checkedPath('tailFile', given);
  checkOptions('tailFile', options, RULES);
  if (schemeOf(path) !== undefined) {
    throw new PipelineError(
      `tailFile() follows files on this machine, not ${shown(path)}. For a store, use watchFiles.`,
    );
  }
  const { text } = connectorFor('tailFile', format, path) as Partial<TextConnector<T>>;
  if (!text) {
    throw new PipelineError(
      'The format of tailFile() must return text(), csv(), jsonl() or deadLetterFile(). For others, use watchFiles.',
    );
  }
  if (text.settings.path !== path) {
    throw new PipelineError(
      `The format of tailFile() was given ${path}, but names ${text.settings.path}. Pass the path on as it is.`,
    );
  }
  const isPiped = isStandardInput(path);
  const unbounded: UnboundedConnector<T, null, TailOffset, true, StoredChunk> = {
    pollMs: parseDuration(options.pollEvery),
    watch: async (context) =>
      isPiped ? followStandardInput(text, options, context) : new Follower(path, text, options, context),
    open: () => chunkReader(text),
  };
  return { [SOURCE]: unboundedConnector({ label: isPiped ? 'stdin' : labelOf(path), address: path }, unbounded) };
}
