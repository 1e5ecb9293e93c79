import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { SourcePosition } from '../../../base/fault';
import { fileFault } from '../../../fs/file-fault';
import { countLineBreaks, LF } from '../../../formats/line-breaks';
import type { PositionMark } from '../../../plan/source';
import type { OffsetReader, ReadOutcome } from '../../../plan/unbounded-source';
import type { TextFormat } from '../../files/plan-splits';
import { tooLong } from '../../files/input';
import { LineFinder } from '../../files/line-finder';
import { CHUNK_BYTES, unclosedQuote } from '../../files/split-reader';
import type { PayloadFiles } from '../payload-files';
import type { LineChunk } from './chunker';
import { type TailOffset, fingerprintOf } from './offset';

/** A chunk whose bytes are in a file of the job's, since the original may be renamed or emptied at any moment. */
export interface StoredChunk extends Omit<LineChunk, 'bytes'> {
  readonly path: string;
  readonly file: string;
}

export async function storeChunk(
  { bytes, ...chunk }: LineChunk,
  file: string,
  payloads: PayloadFiles,
): Promise<{ payload: StoredChunk }> {
  const path = payloads.newPath();
  payloads.send(path);
  await writeFile(path, bytes, { mode: 0o600 }).catch((error: unknown) =>
    Promise.reject(fileFault(error, 'write', path)),
  );
  return { payload: { ...chunk, path, file } };
}

/** Parses stored chunks in a worker. Only the parser knows where the last whole record ends. */
export function chunkReader<T>(text: TextFormat<T>): OffsetReader<T, TailOffset, StoredChunk> {
  let mark: (() => PositionMark) | undefined;
  return {
    mark: () => mark?.(),
    async read(output, _, payload): Promise<ReadOutcome<TailOffset>> {
      const { path, file, from, layout, isLast, skipped = {} } = payload!;
      for (const [what, count] of Object.entries(skipped)) output.skip(what, count);
      const stored = readFileSync(path);
      if (stored.length === 0) return { offset: from, status: 'more' };
      const bytes = isLast && stored.at(-1) !== LF ? Buffer.concat([stored, Buffer.of(LF)]) : stored;
      const lines = new LineFinder({ file, from: (at) => [bytes.subarray(at)], canSeek: true, firstLine: from.line });
      const parser = text.format.parser(layout, output);
      let used = 0;
      mark = (): PositionMark => {
        const offset = used + parser.offset;
        return async (): Promise<SourcePosition> => (from.line === undefined ? { file } : lines.positionOf(offset));
      };
      for (let end = 0; end < bytes.length; await output.checkIn()) {
        end = bytes.indexOf(LF, end + Math.max(CHUNK_BYTES, end - used)) + 1 || bytes.length;
        used += await parser.parse(bytes.subarray(used, end));
      }
      mark = undefined;
      const taken = Math.min(used, stored.length);
      const stalled = stored.length - taken;
      const witness = taken > 0 ? fingerprintOf(stored.subarray(0, taken)) : from.witness;
      const line = from.line && from.line + countLineBreaks(stored.subarray(0, taken));
      const offset = { inode: from.inode, position: from.position + taken, line, witness, stalled };
      const { maxRecordBytes } = text.settings;
      if (stalled > maxRecordBytes) throw tooLong(maxRecordBytes, { file, line }, text.format.runawayHint);
      if (stalled > 0 && isLast) throw unclosedQuote(text, { file, line });
      return { offset, status: 'more' };
    },
  };
}
