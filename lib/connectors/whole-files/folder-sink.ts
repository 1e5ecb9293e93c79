import type { FileContent, Files } from '../../fs/systems/files';
import { canonical, inFolder, labelOf, shown } from '../../fs/systems/url';
import { type BeginOptions, type Committer, SINK, type Sink, type SinkConnector } from '../../plan/sink';
import { stagingCommitter } from '../files/writing/file-sink';
import type { Ticket } from '../files/writing/part-writer';

export interface FolderWriting<T, Part> extends Pick<SinkConnector<T, Ticket, Part>, 'open' | 'holdsBuffers'> {
  /** Gives the content of each file of a bounded input, by name. */
  contents(parts: readonly Part[], files: Files): ReadonlyMap<string, FileContent> | Promise<Map<string, FileContent>>;
  beginStream(options: BeginOptions): Promise<Committer<Ticket, Part>>;
}

let sinkCount = 0;

/** A sink whose elements choose their files in a folder. */
export function folderSink<T, Part>(folder: string, writing: FolderWriting<T, Part>): Sink<T> {
  const connector: SinkConnector<T, Ticket, Part> = {
    label: labelOf(folder) || shown(folder),
    address: shown(folder),
    // Sinks may share a folder. Staging refuses a name that two of them use.
    target: `${canonical(folder)}\0${sinkCount++}`,
    takesStreams: true,
    holdsBuffers: writing.holdsBuffers,
    async begin(options): Promise<Committer<Ticket, Part>> {
      if (options.stream) return writing.beginStream(options);
      const { files } = options;
      const staging = await files.stageFolder(folder);
      const ticket = { partPrefix: inFolder(staging.folder, 'part-') };
      return stagingCommitter(staging, ticket, (parts) => writing.contents(parts, files));
    },
    open: writing.open,
  };
  return { [SINK]: connector };
}
