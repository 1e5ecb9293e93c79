import { basename, dirname, join } from 'node:path';
import { PipelineError } from '../../../base/errors';
import { CODECS, isCompression } from '../../../formats/compression';
import type { WriteFormat } from '../../../formats/format';
import type { FileSettings } from '../../../formats/options';
import { isStandardOutput } from '../../../fs/destination';
import type { FileContent, Staging } from '../../../fs/systems/files';
import { canonical, inFolder, labelOf, schemeOf, shown } from '../../../fs/systems/url';
import type { BeginOptions, Committer, SinkConnector, SinkWriter, WriterContext } from '../../../plan/sink';
import { AppendedFile } from './appended-file';
import { formatNamedBy } from '../../../formats/file-types';
import { fileContent, folderContents, intoShards, sectionsByFile, sectionsOf, type StoredPart } from './content';
import { MixedWriter } from './mixed-writer';
import { paneOf, sectionNamer, windowLabel } from './panes';
import { type Encoding, loadEncoding, partFile, partWriter, type Ticket } from './part-writer';
import { RollingFiles } from './rolling-files';

/** A sink of records, whose encoding `filesByKey` can borrow. */
export interface FileConnector<T> extends SinkConnector<T, Ticket, StoredPart> {
  /** Throws if the options or the name do not allow writing. */
  encoding(): Encoding<T>;
}

export type FileSinkSettings = Pick<FileSettings, 'paths' | 'shards'> &
  Partial<Pick<FileSettings, 'encoding' | 'compression'>>;

/** The sink that writes a format to a file or to shards: on a disk or at a URL, for a batch job or a stream. */
export function fileSink<T, Shape>(settings: FileSinkSettings, format: WriteFormat<T, Shape>): FileConnector<T> {
  const [path] = settings.paths;
  const { shards } = settings;
  const isPattern = path.includes('*');
  let checked: Encoding<T> | undefined;
  const encoding = (): Encoding<T> => (checked ??= checkedEncoding(settings, format));

  async function begin(options: BeginOptions): Promise<Committer<Ticket, StoredPart>> {
    const isWindowed = options.windowing.shape.kind !== 'global';
    if (/\*.*[*/]/s.test(path)) throw refusal(path, 'a path has one *, in the name of the file.');
    if ((shards ?? 1) > 1 && (options.stream || isWindowed)) {
      const unit = options.stream ? 'each window or checkpoint' : 'each window';
      throw new PipelineError(
        `Cannot write ${shown(path)} in ${shards} shards: ${unit} is one file. Leave out shards.`,
      );
    }
    await loadEncoding(encoding());
    if (options.stream) return isPattern ? beginRolling(options) : AppendedFile.begin(path, encoding(), options);
    return isWindowed && isPattern ? beginWindows(options) : beginShards(options);
  }

  async function beginShards({
    files,
    keepPartsIn,
    inputColumns,
  }: BeginOptions): Promise<Committer<Ticket, StoredPart>> {
    const staging = await files.stage(path);
    const keepsParts = keepPartsIn !== undefined && schemeOf(path) === undefined;
    // Parts of several runs share a checkpoint, so their names have the run's own ending.
    const partPrefix = keepsParts
      ? join(keepPartsIn, `part-${basename(staging.folder).slice(-6)}-`)
      : inFolder(staging.folder, 'part-');

    function contents(parts: readonly StoredPart[]): Promise<FileContent[]> {
      const sections = sectionsByFile(parts).get('') ?? [];
      const finishing = encoding().format.finishing(
        sections.map(({ shape }) => shape),
        inputColumns?.(),
      );
      const groups = intoShards(sections, isPattern ? shards : 1, encoding().format);
      return Promise.all(groups.map((group) => fileContent(files, group, encoding(), finishing)));
    }

    const filesOf = (part: StoredPart): string[] => (sectionsOf(part).length > 0 ? [part!.path] : []);
    return { ...stagingCommitter(staging, { partPrefix }, contents), ...(keepsParts && { filesOf }) };
  }

  async function beginWindows({ files, inputColumns }: BeginOptions): Promise<Committer<Ticket, StoredPart>> {
    const staging = await files.stageFolder(dirname(path));
    const ticket = { partPrefix: inFolder(staging.folder, 'part-'), byWindow: true };
    const fileOf = (name: string): string => {
      const pane = paneOf(name);
      return labelOf(path).replace('*', pane ? windowLabel(pane.window) : 'global');
    };
    return stagingCommitter(staging, ticket, (parts) =>
      folderContents(files, sectionsByFile(parts, fileOf), encoding, (shapes) =>
        encoding().format.finishing(shapes, inputColumns?.()),
      ),
    );
  }

  function beginRolling(options: BeginOptions): Promise<Committer<Ticket, StoredPart>> {
    const nameOf = (_key: string, label: string): string => labelOf(path).replace('*', label);
    return RollingFiles.begin(dirname(path), { nameOf, encodingOf: encoding }, options);
  }

  function open({ partPrefix, isStream, byWindow }: Ticket, context: WriterContext): SinkWriter<T, StoredPart> {
    const file = partFile(
      partPrefix + context.attemptId,
      context,
      isStream ? undefined : path === '-' ? 'stdout' : path,
    );
    if (!byWindow || !context.stamp) return partWriter(file, encoding(), context, isStream ? undefined : (shards ?? 1));
    const writer = new MixedWriter(file, encoding, context);
    const nameNow = sectionNamer(context.stamp);
    return {
      ready: loadEncoding(encoding()),
      write: (element) => writer.add(writer.target(nameNow()), element),
      finish: () => writer.finish(),
      abort: () => writer.abort(),
    };
  }

  return {
    label: path === '-' ? 'stdout' : labelOf(path),
    address: shown(path),
    target: isStandardOutput(path) ? '-' : canonical(path),
    holdsBuffers: format.indexed !== undefined,
    takesStreams: true,
    encoding,
    begin,
    open,
  };
}

/** Commits a bounded input through staging. */
export function stagingCommitter<Output, Part>(
  staging: Staging<Output>,
  ticket: Ticket,
  outputOf: (parts: readonly Part[]) => Output | Promise<Output>,
): Committer<Ticket, Part> {
  return {
    ticket,
    prepare: async (_, parts) => staging.prepare(await outputOf(parts)),
    commit: staging.commit,
    close: staging.abort,
  };
}

function refusal(path: string, reason: string): Error {
  return new PipelineError(`Cannot write ${shown(path)}: ${reason}`);
}

/** A file is in the format that its name promises, or is not written. */
export function checkedEncoding<T>(settings: FileSinkSettings, format: WriteFormat<T, unknown>): Encoding<T> {
  const { encoding = 'utf-8', compression } = settings;
  const path = shown(settings.paths[0]);
  if (settings.paths.length > 1) throw refusal(path, 'a sink takes one path, and not a list.');
  if (encoding !== 'utf-8') {
    throw new PipelineError(`Cannot write ${path} as ${encoding}: output is UTF-8. Leave out the encoding option.`);
  }
  format.check?.();
  const named = formatNamedBy(path);
  const own = format.indexed?.name;
  if (isCompression(named)) {
    const ending = path.slice(path.lastIndexOf('.'));
    if (own) throw refusal(path, `${own} is compressed inside. Drop the ${ending}, and use its option compression.`);
    if ((compression ?? named) === named) return { format, codec: CODECS[named] };
    throw refusal(path, `its name says ${named}, but its compression is '${compression}'. Change one of them.`);
  }
  if (named === undefined || named === own || (!own && compression === 'none')) {
    return { format, codec: CODECS[compression ?? 'none'] };
  }
  const advice = own
    ? `End the name in .${own.toLowerCase()}.`
    : "Use another ending, such as .gz or .zst for compressed text. To keep the name for plain text, set compression: 'none'.";
  throw refusal(path, `its name promises the ${named} format, which this sink does not write.\n${advice}`);
}
