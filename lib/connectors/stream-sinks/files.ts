import { dirname } from 'node:path';
import { PipelineError } from '../../base/errors';
import { hasGzipName } from '../../fs/gzip';
import type { FileContent, Files } from '../../fs/systems/files';
import { inFolder, labelOf, schemeOf, shown } from '../../fs/systems/url';
import type { SinkContext, SinkTransaction, SinkWriter } from '../../plan/sink';
import type { SinkStream, StreamOptions } from '../../plan/streaming-sink';
import type { FileOutput, WindowTicket } from '../files/event-time';
import { batchesByName, fileContent, type StagedBatch } from '../files/keyed-content';
import type { Encoding, KeyedPart } from '../files/keyed-part';
import { localPart, storedPart } from '../files/part-writer';
import { openAppendTarget } from './append-target';
import { AppendedFile } from './appended-file';
import { Outbox } from './outbox';
import { batchWriter } from './outbox-writer';
import { OutputFolder } from './output-folder';
import { batchNamer, paneOf, windowLabel } from './panes';
import { type FileNaming, RollingFiles } from './rolling-files';

const encodingOf = <T>({ format, path }: FileOutput<T>): Encoding<T> => ({ format, gzip: hasGzipName(path) });

export function windowWriter<T>(
  output: FileOutput<T>,
  { windowParts, isStream }: WindowTicket,
  context: SinkContext,
): SinkWriter<T, KeyedPart | null> {
  const path = windowParts + context.attemptId;
  const file = isStream ? localPart(path, path) : storedPart(path, context.files);
  const stamp = output.path.includes('*') ? context.stamp : undefined;
  return batchWriter(file, encodingOf(output), context, batchNamer(stamp));
}

/** Writes a bounded collection as a file for each window. */
export async function beginWindowed(
  output: FileOutput<never>,
  files: Files,
): Promise<SinkTransaction<WindowTicket, KeyedPart | null>> {
  checkOutput(output, 'each window');
  const { folder, prepare, commit, abort } = await files.stageFolder(dirname(output.path));

  async function contents(parts: readonly (KeyedPart | null)[]): Promise<Map<string, FileContent>> {
    const byFile = new Map<string, StagedBatch[]>();
    for (const [name, batches] of batchesByName(parts.filter((part) => part !== null))) {
      const pane = paneOf(name);
      const file = labelOf(output.path).replace('*', pane ? windowLabel(pane.window) : 'global');
      byFile.set(file, [...(byFile.get(file) ?? []), ...batches]);
    }
    const result = new Map<string, FileContent>();
    for (const file of [...byFile.keys()].sort()) {
      result.set(file, await fileContent(files, byFile.get(file)!, encodingOf(output)));
    }
    return result;
  }

  const ticket = { windowParts: inFolder(folder, 'part-'), isStream: false };
  return { ticket, prepare: async (parts) => prepare(await contents(parts)), commit, abort };
}

export async function beginFileStream(output: FileOutput<never>, options: StreamOptions): Promise<SinkStream> {
  const { path, format } = output;
  checkOutput(output, 'each window or checkpoint');
  await format.load?.();
  if (path.includes('*')) {
    const naming: FileNaming = {
      nameOf: (_, label) => labelOf(path).replace('*', label),
      encodingOf: () => encodingOf(output),
    };
    return new RollingFiles(await OutputFolder.open(dirname(path), options), naming, options.streamId);
  }
  if (format.hasFooter || schemeOf(path) !== undefined) {
    const pattern = path === '-' ? 'part-*.parquet' : labelOf(path).replace(/(?=\.)|$/, '-*');
    throw new PipelineError(
      `Cannot write a stream to ${path === '-' ? 'stdout' : shown(path)}: nothing can be added to ` +
        `${format.hasFooter ? 'a Parquet file' : 'a file at a URL'}.\n` +
        `Put a * in its name, as in ${pattern}, to get a file for each window or checkpoint.`,
    );
  }
  const outbox = await Outbox.open(options);
  return new AppendedFile(await openAppendTarget(path, outbox), encodingOf(output), outbox, options.files);
}

function checkOutput({ path, shards, check }: FileOutput<never>, unit: string): void {
  check();
  if (/\*.*[*/]/s.test(path))
    throw new PipelineError(`Cannot write ${shown(path)}: a path has one *, in the name of the file.`);
  if ((shards ?? 1) === 1) return;
  throw new PipelineError(`Cannot write ${shown(path)} in ${shards} shards: ${unit} is one file. Leave out shards.`);
}
