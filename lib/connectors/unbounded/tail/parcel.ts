import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { Fault } from '../../../base/fault';
import { fileFault } from '../../../fs/file-fault';
import { countLineBreaks, LF } from '../../../formats/line-breaks';
import type { PositionMark } from '../../../plan/source';
import type { OffsetReader, ReadOutcome } from '../../../plan/unbounded-source';
import type { TextConnector } from '../../files/file-source';
import type { ChunkParser } from '../../../formats/format';
import { CHUNK_BYTES } from '../../files/split-reader';
import type { ParcelFiles } from '../parcels';
import { type Cut, tooLong } from './cutter';
import { type Place, witnessOf } from './place';

/** A cut whose bytes are in a file of the job's, since the original may be renamed or emptied at any moment. */
export interface Parcel extends Omit<Cut, 'bytes'> {
  readonly path: string;
  readonly file: string;
}

export async function pack({ bytes, ...cut }: Cut, file: string, parcels: ParcelFiles): Promise<{ parcel: Parcel }> {
  const path = parcels.newPath();
  parcels.send(path);
  await writeFile(path, bytes, { mode: 0o600 }).catch((error: unknown) =>
    Promise.reject(fileFault(error, 'write', path)),
  );
  return { parcel: { ...cut, path, file } };
}

/** Parses parcels in a worker. Only the parser knows where the last whole record ends. */
export function parcelReader<T>(text: TextConnector<T>['text']): OffsetReader<T, Place, Parcel> {
  let mark: (() => PositionMark) | undefined;
  return {
    mark: () => mark?.(),
    async read(output, _, parcel): Promise<ReadOutcome<Place>> {
      const { path, file, from, layout, isLast } = parcel!;
      const stored = readFileSync(path);
      const bytes = isLast && stored.at(-1) !== LF ? Buffer.concat([stored, Buffer.of(LF)]) : stored;
      const lineAt = lineCounter(bytes, from.line);
      const parser: ChunkParser = text.format.parser(layout, output, undefined);
      let used = 0;
      mark = (): PositionMark => {
        const offset = used + parser.offset;
        return async () => ({ file, line: lineAt(offset) });
      };
      for (let end = 0; end < bytes.length; await output.checkIn()) {
        end = bytes.indexOf(LF, end + Math.max(CHUNK_BYTES, end - used)) + 1 || bytes.length;
        used += await parser.parse(bytes.subarray(used, end));
      }
      mark = undefined;
      const taken = Math.min(used, stored.length);
      const stalled = stored.length - taken;
      const witness = taken > 0 ? witnessOf(stored.subarray(0, taken)) : from.witness;
      const offset = { inode: from.inode, position: from.position + taken, line: lineAt(taken), witness, stalled };
      if (stalled > text.settings.maxRecordBytes) throw tooLong(file, offset, text);
      if (stalled > 0 && isLast) {
        const details = { hint: text.format.runawayHint, position: { file, line: offset.line } };
        throw new Fault('A quote opens in this record and is never closed.', details);
      }
      return { offset, status: 'more' };
    },
  };
}

/** Counts on from the last question, so that many bad records cost one pass. */
function lineCounter(bytes: Buffer, first: number | undefined): (offset: number) => number | undefined {
  let [known, breaks] = [0, 0];
  return (offset) => {
    if (first === undefined) return undefined;
    if (offset < known) [known, breaks] = [0, 0];
    breaks += countLineBreaks(bytes.subarray(known, offset), bytes[known - 1]);
    known = offset;
    return first + breaks;
  };
}
