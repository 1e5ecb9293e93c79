import { PipelineError } from '../../base/errors';
import type { FileContent, Files } from '../../fs/systems/files';
import { canonical, inFolder, labelOf, shown, withoutFileScheme } from '../../fs/systems/url';
import { SINK, type Sink, type SinkConnector, type SinkContext, type SinkWriter } from '../../plan/sink';
import type { SinkStream, StreamOptions } from '../../plan/streaming-sink';
import { describeValue } from '../../schema/mismatch';
import { defineSink, type Writer } from '../custom/define-sink';
import type { WindowTicket } from '../files/event-time';

export interface FolderWriting<T, Part> {
  /** `prefix` is a path in the staging folder that no other attempt uses. */
  open(prefix: string, context: SinkContext): Writer<T, Part>;
  /** Runs in the driver, and gives the content of each file by name. */
  contents(parts: readonly Part[], files: Files): ReadonlyMap<string, FileContent> | Promise<Map<string, FileContent>>;
  beginStream(options: StreamOptions): Promise<SinkStream>;
  openStream(ticket: WindowTicket, context: SinkContext): SinkWriter<T>;
}

let sinkCount = 0;

export function checkedPath(connector: string, path: string): string {
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return withoutFileScheme(path);
  throw new PipelineError(`${connector}() takes a path, but got ${describeValue(path)}.`);
}

/** A sink whose elements choose their files in a folder. */
export function folderSink<T, Part>(folder: string, writing: FolderWriting<T, Part>): Sink<T> {
  const { [SINK]: plain } = defineSink<T, string, Part>({
    name: labelOf(folder) || folder,
    address: shown(folder),
    // Sinks may share a folder. Staging refuses a name that two of them use.
    target: `${canonical(folder)}\0${sinkCount++}`,
    async begin({ files }) {
      const { folder: ticket, prepare, commit, abort } = await files.stageFolder(folder);
      return {
        ticket,
        prepare: async (parts): Promise<void> => prepare(await writing.contents(parts, files)),
        commit,
        abort,
      };
    },
    open: (staging, context) => writing.open(inFolder(staging, context.attemptId), context),
  });
  const connector: SinkConnector<T> = {
    ...plain,
    beginStream: (options) => writing.beginStream(options),
    open: (ticket, context) =>
      typeof ticket === 'string' ? plain.open(ticket, context) : writing.openStream(ticket as WindowTicket, context),
  };
  return { [SINK]: connector };
}
