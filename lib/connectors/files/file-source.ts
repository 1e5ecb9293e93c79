import type { Chunks } from '../../base/chunks';
import type { ReadFormat } from '../../formats/format';
import type { FileSettings } from '../../formats/options';
import type { FileAccess } from '../../fs/systems/file-access';
import type { Files } from '../../fs/systems/files';
import { shown } from '../../fs/systems/url';
import type { SourceConnector, Split } from '../../plan/source';
import { isIntegerKey } from '../../schema/plain-object';
import { type Input, InputFiles } from './input';
import { LineFinder } from './line-finder';
import { planSplits, sizeOf, type TextFormat } from './plan-splits';
import { CHUNK_BYTES, type FileRestriction, SplitReader } from './split-reader';

/** A packed file is unpacked from its top for each reading. */
const MOST_BYTES_TO_UNPACK_AGAIN = 256 * 2 ** 20;

/** A source of records in text, which `tailFile` can borrow the format of. */
export interface TextConnector<T> extends SourceConnector<T> {
  readonly text: TextFormat<T>;
}

/** The source that reads the files at a path or URL in a format. */
export function fileSource<T, Layout>(settings: FileSettings, format: ReadFormat<T, Layout>): TextConnector<T> {
  const text = { settings, format };
  // Kept from split to split of a job, so that a worker counts the lines of a large file once.
  const latest = new WeakMap<Files, { readonly input: Input; readonly lines: LineFinder }>();

  function linesOf(files: Files, input: Input): LineFinder {
    const known = latest.get(files);
    const { file, path, version } = input;
    if (known?.input.path === path && known.input.version === version && known.input.file === file) return known.lines;
    // Lines are asked for after the job has failed, to explain why.
    const lasting = new InputFiles(settings, (files as FileAccess).withoutSignal());
    const lines = new LineFinder({
      file,
      from: (offset): Chunks => lasting.text(input, offset),
      canSeek: !input.packing,
    });
    latest.set(files, { input, lines });
    return lines;
  }

  const connector: SourceConnector<T, FileRestriction<Layout>> = {
    label: settings.path === '-' ? 'stdin' : settings.label,
    address: settings.path,
    addresses: settings.paths.map(shown),
    rowFields: format.fields && Object.keys(format.fields),
    fields: format.fields,
    givesBatches: format.givesBatches,

    async split(context): Promise<Split<FileRestriction<Layout>>[]> {
      const { splits, skipped, columns } = await planSplits(settings, format, context);
      const hasSkipped = Object.keys(skipped).length > 0;
      if (hasSkipped && splits.length === 0) splits.push([]);
      return splits.map((pieces, index) => ({
        restriction: { pieces, chunkBytes: CHUNK_BYTES, ...(hasSkipped && index === 0 && { skipped }) },
        bytes: sizeOf(pieces),
        ...(index === 0 && columns?.some(isIntegerKey) && { columns }),
      }));
    },

    isRepeatable: ({ pieces }) => pieces.every(({ input }) => canReadAgain(input)),
    open: (restriction, output) => new SplitReader(text, (input) => linesOf(output.files, input), restriction, output),
  };
  return { ...connector, text };
}

function canReadAgain({ remote, packing, size }: Input): boolean {
  return (!remote || remote.pin !== undefined) && (!packing || size <= MOST_BYTES_TO_UNPACK_AGAIN);
}
