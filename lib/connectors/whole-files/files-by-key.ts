import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { checkName } from '../../fs/staging/names';
import { inFolder, shown } from '../../fs/systems/url';
import { SINK, type Sink, type SinkWriter, type WriterContext } from '../../plan/sink';
import { describeValue } from '../../schema/mismatch';
import { checkedPath } from '../files/settings';
import { folderContents, sectionsByFile } from '../files/writing/content';
import type { FileConnector } from '../files/writing/file-sink';
import { MixedWriter } from '../files/writing/mixed-writer';
import { keyOf, LONGEST_LABEL, sectionNamer, withKey } from '../files/writing/panes';
import { type Encoding, type Part, partFile, type Ticket } from '../files/writing/part-writer';
import { RollingFiles } from '../files/writing/rolling-files';
import { folderSink } from './folder-sink';

/**
 * Writes the value of each `[name, value]` pair to the file of that name in a folder. `format` is given a file's
 * path, and returns `text`, `csv`, `jsonl`, `parquet` or `deadLetterFile` for it.
 *
 * @example
 * sales.keyBy((sale) => `${sale.country}.csv`).write(filesByKey('out', (path) => csv(path, { schema: Sale })));
 */
export function filesByKey<T>(
  folder: string,
  format: (path: string) => Sink<T, never>,
): Sink<readonly [name: string, value: T]> {
  const root = checkedPath('filesByKey', folder);
  if (typeof format !== 'function') {
    throw new PipelineError('filesByKey() takes a function after its folder, such as (path) => jsonl(path).');
  }

  function encodingOf(name: string): Encoding<T> {
    checkName(name);
    const path = inFolder(root, name);
    const found = format(path)?.[SINK] as Partial<FileConnector<T>> | undefined;
    if (found?.encoding && found.address !== shown(path)) {
      throw new Fault(`The format of filesByKey() was given ${shown(path)}, but names ${found.address}.`, {
        hint: 'The key alone names the file, so put the extension in the key, and pass the path on as it is.',
        fatal: true,
      });
    }
    if (found?.encoding) return found.encoding();
    throw new Fault('The format of filesByKey() must return text(), csv(), jsonl(), parquet() or deadLetterFile().', {
      fatal: true,
    });
  }

  function open(
    { partPrefix, isStream }: Ticket,
    context: WriterContext,
  ): SinkWriter<readonly [string, T], Part | null> {
    function encodingOfSection(name: string): Encoding<T> {
      const encoding = encodingOf(keyOf(name));
      // Here, where it refuses one element, and not at a commit that could never succeed.
      if (isStream) checkName(streamedName(keyOf(name), LONGEST_LABEL));
      return encoding;
    }

    const file = partFile(partPrefix + context.attemptId, context, isStream ? undefined : root);
    const writer = new MixedWriter(file, encodingOfSection, context);
    const paneNow = sectionNamer(isStream ? context.stamp : undefined);
    return {
      write: (pair) => writer.add(writer.target(withKey(paneNow(), checked(pair)[0])), pair[1]),
      finish: () => writer.finish(),
      abort: () => writer.abort(),
    };
  }

  return folderSink(root, {
    open,
    holdsBuffers: true,
    contents: (parts, files) => folderContents(files, sectionsByFile(parts, keyOf), encodingOf),
    beginStream: (options) => RollingFiles.begin(root, { nameOf: streamedName, encodingOf }, options),
  });
}

/** In a stream, each key gets the files that a path with a `*` would: `fr/sales.csv` gives `fr/sales-LABEL.csv`. */
function streamedName(key: string, label: string): string {
  return key.replace(/(?<=[^/])(?=\.[^/]*$)|$/, `-${label}`);
}

function checked<T>(pair: readonly [string, T]): readonly [string, T] {
  if (Array.isArray(pair) && pair.length === 2 && typeof pair[0] === 'string') return pair;
  throw new Fault(`filesByKey() writes [name, value] pairs whose name is a string, but got ${describeValue(pair)}.`);
}
