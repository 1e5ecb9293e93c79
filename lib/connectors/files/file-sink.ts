import { basename, dirname, join, resolve } from 'node:path';
import { PipelineError } from '../../base/errors';
import { destinationOf, isStandardOutput } from '../../fs/destination';
import { fileFault } from '../../fs/file-fault';
import { hasGzipName } from '../../fs/gzip';
import { mapLimited } from '../../base/map-limited';
import { createStaging } from '../../fs/staging';
import type { SinkConnector, SinkTransaction } from '../../plan/sink';
import { Assembly, assertIntact, dealOut } from './assembly';
import { withEventTime } from './event-time';
import type { WriteFormat } from '../../formats/format';
import type { FileSettings } from '../../formats/options';
import { localPart, type Part, partWriter } from './part-writer';

interface Ticket {
  /** What the path of each part starts with. It differs from run to run. */
  readonly partPrefix: string;
}

/** A sink of records, which `filesByKey` can borrow the format of. */
export interface FormatConnector<T> extends SinkConnector<T> {
  readonly format: WriteFormat<T, unknown>;
}

/** The sink that writes the file or shards at a path in a format. */
export function fileSink<T, Shape>(settings: FileSettings, format: WriteFormat<T, Shape>): FormatConnector<T> {
  const { path, url, shards } = settings;
  const output = { path: url ?? path, shards, format, check: (): void => checkWritable(settings) };
  if (url !== undefined) {
    const { urlSink } = require('./url-sink') as typeof import('./url-sink');
    return withEventTime(urlSink(url, settings, format), output);
  }
  const connector: SinkConnector<T, Ticket, Part<Shape>> = {
    label: path === '-' ? 'stdout' : settings.label,
    address: path,
    target: isStandardOutput(path) ? '-' : resolve(path),
    begin: (options) => writing(path, () => begin(settings, format, options?.keepPartsIn)),
    open: ({ partPrefix }, context) => {
      const encoder = format.encoder((counter, amount) => context.count(counter, amount));
      return partWriter(localPart(partPrefix + context.attemptId, path), encoder, settings);
    },
  };
  return withEventTime(connector, output);
}

async function writing<R>(path: string, work: () => Promise<R>): Promise<R> {
  try {
    return await work();
  } catch (error) {
    throw fileFault(error, 'write', path === '-' ? 'stdout' : path);
  }
}

export function checkWritable({ path, encoding }: FileSettings): void {
  if (dirname(path).includes('*') || basename(path).split('*').length > 2) {
    throw new PipelineError(`Cannot write ${path}: a path for shards has one *, in the name of the file.`);
  }
  if (encoding !== undefined && encoding !== 'utf-8') {
    throw new PipelineError(`Cannot write ${path} as ${encoding}: output is UTF-8. Leave out the encoding option.`);
  }
}

async function begin<Shape>(
  settings: FileSettings,
  format: WriteFormat<never, Shape>,
  keepPartsIn: string | undefined,
): Promise<SinkTransaction<Ticket, Part<Shape>>> {
  checkWritable(settings);
  const { path } = settings;
  const destination = await destinationOf(path);
  const staging = await createStaging(destination.folder);
  let publish: (() => Promise<string[]>) | undefined;

  async function prepare(all: readonly Part<Shape>[]): Promise<void> {
    const parts = all.filter((part) => part.cuts.length > 0);
    await mapLimited(parts, assertIntact);
    const assembly = new Assembly(
      format.finishing(parts.map((part) => part.shape)),
      hasGzipName(path),
      keepPartsIn !== undefined,
    );
    const contents = dealOut(parts, path.includes('*') ? settings.shards : 1);
    if (destination.kind === 'stream') {
      publish = (): Promise<string[]> => destination.send(assembly.chunks(contents[0])).then(() => []);
      return;
    }
    const files = contents.map((_, index) => join(staging.path, `output-${index}`));
    for (const [index, runs] of contents.entries()) await assembly.write(runs, files[index]);
    publish = (): Promise<string[]> => destination.publish(files, staging.path);
  }

  async function commit(): Promise<string[]> {
    if (!publish) throw new Error('A sink must be prepared before it commits.');
    const files = await publish();
    // The output is in place, so the job has succeeded. A later run clears what cannot be removed now.
    await staging.remove().catch(() => undefined);
    return files;
  }

  return {
    ticket: { partPrefix: join(keepPartsIn ?? staging.path, `part-${staging.path.slice(-6)}-`) },
    filesOf: (part) => (part.cuts.length > 0 ? [part.path] : []),
    prepare: (parts) => writing(path, () => prepare(parts)),
    commit: () => writing(path, commit),
    abort: () => writing(path, () => staging.undo()),
  };
}
