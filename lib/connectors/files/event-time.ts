import type { SinkConnector, SinkTransaction } from '../../plan/sink';
import type { FormatConnector } from './file-sink';
import type { WriteFormat } from '../../formats/format';

/** The file, or the files, that a sink names. */
export interface FileOutput<T> {
  /** A URL is here with its credentials. */
  readonly path: string;
  readonly shards: number | undefined;
  readonly format: WriteFormat<T, unknown>;
  /** Throws if the sink's options do not allow writing. */
  readonly check: () => void;
}

/** Tells a writer to keep the records of each window apart. */
export interface WindowTicket {
  readonly windowParts: string;
  /** Set for a stream, whose parts stay on this machine. */
  readonly isStream: boolean;
}

const load = (): typeof import('../stream-sinks/files') => require('../stream-sinks/files');

/** Lets a sink of files take windows and streams. Other jobs load none of that. */
export function withEventTime<T>(plain: SinkConnector<T>, output: FileOutput<T>): FormatConnector<T> {
  return {
    ...plain,
    format: output.format,
    begin(options): Promise<SinkTransaction> {
      const isWindowed = (options?.windowing?.shape.kind ?? 'global') !== 'global';
      return isWindowed && output.path.includes('*')
        ? load().beginWindowed(output, options.files)
        : plain.begin(options);
    },
    beginStream: (options) => load().beginFileStream(output, options),
    open: (ticket, context) =>
      (ticket as Partial<WindowTicket>).windowParts === undefined
        ? plain.open(ticket, context)
        : load().windowWriter(output, ticket as WindowTicket, context),
  };
}
