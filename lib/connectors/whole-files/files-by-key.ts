import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { hasGzipName } from '../../fs/gzip';
import type { FileContent, Files } from '../../fs/systems/files';
import { checkName } from '../../fs/systems/staging/names';
import { inFolder, shown } from '../../fs/systems/url';
import { SINK, type Sink, type SinkContext, type SinkWriter } from '../../plan/sink';
import { describeValue } from '../../schema/mismatch';
import type { Writer } from '../custom/define-sink';
import type { FormatConnector } from '../files/file-sink';
import { batchesByName, fileContent } from '../files/keyed-content';
import { type Encoding, type KeyedPart, KeyedPartWriter } from '../files/keyed-part';
import { storedPart } from '../files/part-writer';
import { checkedPath, folderSink } from './folder-sink';

const streams = (): typeof import('../stream-sinks/keyed-files') => require('../stream-sinks/keyed-files');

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
    const found = format(path)?.[SINK] as Partial<FormatConnector<T>> | undefined;
    if (found?.format && found.address !== shown(path)) {
      throw new Fault(`The format of filesByKey() was given ${shown(path)}, but names ${found.address}.`, {
        hint: 'The key alone names the file, so put the extension in the key, and pass the path on as it is.',
        fatal: true,
      });
    }
    if (found?.format) return { format: found.format, gzip: hasGzipName(name) };
    throw new Fault('The format of filesByKey() must return text(), csv(), jsonl(), parquet() or deadLetterFile().', {
      fatal: true,
    });
  }

  function open(path: string, { files, count }: SinkContext): Writer<readonly [string, T], KeyedPart> {
    const part = new KeyedPartWriter(storedPart(path, files), encodingOf, count);
    return {
      write: (pair) => part.add(...checked(pair)),
      finish: () => part.finish(),
      abort: () => part.abort(),
    };
  }

  async function contents(parts: readonly KeyedPart[], files: Files): Promise<Map<string, FileContent>> {
    const batches = batchesByName(parts);
    const result = new Map<string, FileContent>();
    for (const name of [...batches.keys()].sort()) {
      result.set(name, await fileContent(files, batches.get(name)!, encodingOf(name)));
    }
    return result;
  }

  return folderSink(root, {
    open,
    contents,
    beginStream: (options) => streams().beginKeyedStream(root, encodingOf, options),
    openStream(ticket, context): SinkWriter<readonly [string, T]> {
      const writer = streams().keyedWriter(ticket, encodingOf, context);
      return { ...writer, write: (pair) => writer.write(checked(pair)) };
    },
  });
}

function checked<T>(pair: readonly [string, T]): readonly [string, T] {
  if (Array.isArray(pair) && pair.length === 2 && typeof pair[0] === 'string') return pair;
  throw new Fault(`filesByKey() writes [name, value] pairs whose name is a string, but got ${describeValue(pair)}.`);
}
