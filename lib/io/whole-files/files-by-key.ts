import { PipelineError } from '../../errors/errors';
import { Fault } from '../../errors/fault';
import { hasGzipName } from '../../fs/gzip';
import type { FileContent, Files } from '../../fs/systems/files';
import { inFolder } from '../../fs/systems/url';
import { SINK, type Sink } from '../../plan/sink';
import type { FormatConnector } from '../files/file-sink';
import type { WriteFormat } from '../files/format';
import { stagedContent, type StagedRecords } from '../files/staged-content';
import { checkedPath, folderSink } from './folder-sink';
import { type KeyedPart, KeyedWriter } from './keyed-writer';

/**
 * Writes the value of each `[name, value]` pair to the file of that name in a folder. `format` is given a file's
 * path, and returns `text`, `csv`, `jsonl` or `deadLetterFile` for it.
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

  function formatOf(name: string): WriteFormat<T, unknown> {
    const found = (format(inFolder(root, name))?.[SINK] as Partial<FormatConnector<T>> | undefined)?.format;
    if (found) return found;
    throw new Fault('The format of filesByKey() must return text(), csv(), jsonl() or deadLetterFile().', {
      fatal: true,
    });
  }

  async function contents(parts: readonly KeyedPart[], files: Files): Promise<Map<string, FileContent>> {
    const runsByName = new Map<string, StagedRecords<unknown>[]>();
    for (const { path, batches } of parts) {
      for (const { name, shape, ranges } of batches) {
        const runs = runsByName.get(name) ?? runsByName.set(name, []).get(name)!;
        for (const [start, end] of ranges) runs.push({ path, start, end, shape });
      }
    }
    const result = new Map<string, FileContent>();
    for (const name of [...runsByName.keys()].sort()) {
      const runs = runsByName.get(name)!;
      const finishing = formatOf(name).finishing(runs.map(({ shape }) => shape));
      result.set(name, await stagedContent(files, runs, finishing, hasGzipName(name)));
    }
    return result;
  }

  return folderSink<readonly [string, T], KeyedPart>(root, {
    open: (path, context) => new KeyedWriter(path, formatOf, context),
    contents,
  });
}
