import type { RowShortcut, SourceConnector, SourceOutput, SourceReader, Split, SplitContext } from '../../plan/source';
import type { ChunkParser, ReadFormat } from '../../formats/format';
import type { Input } from './input';
import { LineIndex } from './line-index';
import type { FileSettings } from '../../formats/options';
import { sizeOf } from './piece';
import { openPiece } from './piece-bytes';
import { planSplits } from './plan-splits';
import { CHUNK_BYTES, type FileRestriction, SplitReader } from './split-reader';

const urlSource: typeof import('./url-source').urlSource = (url, settings) =>
  (require('./url-source') as typeof import('./url-source')).urlSource(url, settings);

/** A source of records in text, which `tailFile` can borrow the format of. */
export interface TextConnector<T> extends SourceConnector<T> {
  readonly text: { readonly settings: FileSettings; readonly format: ReadFormat<T, unknown> };
}

/** The source that reads the files at a path in a format. */
export function fileSource<T, Layout>(settings: FileSettings, format: ReadFormat<T, Layout>): TextConnector<T> {
  let lines: LineIndex | undefined;
  // Kept from split to split, so that a worker counts the lines of a large file once.
  const linesOf = (input: Input): LineIndex => {
    const known = lines?.input;
    const isSame = known?.path === input.path && known.version === input.version && known.file === input.file;
    return lines && isSame ? lines : (lines = new LineIndex(input));
  };
  const remote = settings.url === undefined ? undefined : urlSource(settings.url, settings);
  const connector: SourceConnector<T, FileRestriction<Layout>> = {
    label: settings.path === '-' ? 'stdin' : settings.label,
    address: settings.path,
    rowFields: format.rowFields,
    takesGate: format.takesGate,

    async split(context: SplitContext): Promise<Split<FileRestriction<Layout>>[]> {
      const splits = await planSplits(settings, format, context, remote?.inputs(context));
      return splits.map((pieces) => ({ restriction: { pieces, chunkBytes: CHUNK_BYTES }, bytes: sizeOf(pieces) }));
    },

    open(restriction: FileRestriction<Layout>, output: SourceOutput<T>, shortcut?: RowShortcut): SourceReader {
      let latest: { key: string; parser: ChunkParser } | undefined;
      const parserFor = (layout: Layout): ChunkParser => {
        const key = JSON.stringify(layout);
        if (latest?.key !== key) latest = { key, parser: format.parser(layout, output, shortcut) };
        return latest.parser;
      };
      return new SplitReader(restriction, {
        maxRecordBytes: settings.maxRecordBytes,
        runawayHint: format.runawayHint,
        parserFor,
        ...(remote && restriction.pieces[0].input.remote ? remote.reading(output.files) : { openPiece, linesOf }),
        checkIn: () => output.checkIn(),
      });
    },
  };
  return { ...connector, text: { settings, format } };
}
