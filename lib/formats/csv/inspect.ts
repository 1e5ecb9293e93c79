import { Fault } from '../../base/fault';
import type { Chunks } from '../../base/chunks';
import { countLineBreaks, lengthOfLines } from '../line-breaks';
import { CANDIDATES, detectDelimiter } from './detect-delimiter';
import { headsOf } from './head';
import { type CsvLayout, layoutOf, QUOTE_HINT, type RefuseAt } from './layout';
import { type CsvSettings, isMark, usualDelimiter } from './options';
import { type Sample, SAMPLE_RECORDS, sampleOf } from './sample';

const SEPARATOR_LINE = /^"?sep=([^\r\n])"?\1*(?=[\r\n])/i;
/** Past this, the sample is left short rather than read on. */
const AMPLE_BYTES = 256 * 1024;

/** Reads the top of a file for its delimiter and its columns. */
export async function inspect(
  text: () => Chunks,
  file: string,
  settings: CsvSettings,
): Promise<{ start: number; layout: CsvLayout }> {
  const { skipLines, maxRecordBytes, quote } = settings;
  const skipped = await lengthOfLines(text(), skipLines);
  for await (const head of headsOf(text(), skipped)) {
    const declaration = SEPARATOR_LINE.exec(head.bytes.toString('latin1', 0, 1024));
    const declared = declaration && isMark(declaration[1]) && declaration[1] !== quote ? declaration : undefined;
    const top = declared?.[0].length ?? 0;
    const bytes = head.bytes.subarray(top);
    const lineAt = (offset: number): number => skipLines + 1 + countLineBreaks(bytes.subarray(0, offset));
    const refuseAt: RefuseAt = (offset, message, hint) => {
      throw new Fault(message, { hint, position: { file, line: lineAt(offset) } });
    };

    const given = settings.delimiter ?? declared?.[1];
    const delimiters = given === undefined ? CANDIDATES.filter((candidate) => candidate !== quote) : [given];
    const samples = delimiters.map((delimiter) => sampleOf(bytes, delimiter, quote));
    const isPastLimit = head.read > Math.max(maxRecordBytes, AMPLE_BYTES);
    if (!head.isWhole && !isPastLimit && !isEnough(samples, head.read)) continue;

    const refuse = (message: string, hint?: string): never =>
      refuseAt(samples[0].records[0]?.start ?? 0, message, hint);
    const sample = detectDelimiter(samples, settings, file, refuse);
    if (sample.records.length > 0) {
      const { start, layout } = layoutOf(sample, settings, refuseAt, lineAt);
      return { start: skipped + top + start + (start > 0 ? breakLength(bytes, start) : 0), layout };
    }
    const start = bytes.findIndex((byte) => byte !== 10 && byte !== 13);
    if (!head.isWhole) {
      const hint = `If it is meant to be, raise the maxRecordBytes option. ${QUOTE_HINT}`;
      refuseAt(Math.max(start, 0), `The record is longer than the limit of ${maxRecordBytes} bytes.`, hint);
    }
    if (sample.isCut) refuseAt(start, 'A quote opens in this record and is never closed.', QUOTE_HINT);
    break;
  }
  // A file with no records has nothing to read, and needs no header.
  return { start: Number.MAX_SAFE_INTEGER, layout: { delimiter: usualDelimiter(file), width: 0 } };
}

/** A wrong delimiter can make a quote seem never to close, which is no reason to read on for long. */
function isEnough(samples: readonly Sample[], read: number): boolean {
  if (samples.every(({ records }) => records.length >= SAMPLE_RECORDS)) return true;
  const firsts = samples.map(({ records }) => records.at(0));
  return read >= AMPLE_BYTES && (firsts.every(Boolean) || firsts.some((first) => first?.isMalformed === false));
}

function breakLength(bytes: Buffer, at: number): number {
  return bytes[at] === 13 && bytes[at + 1] === 10 ? 2 : 1;
}
