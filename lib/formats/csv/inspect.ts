import { type Chunks, withoutFirstBytes } from '../../base/chunks';
import { Fault } from '../../base/fault';
import type { Inspection } from '../format';
import { countLineBreaks, CR, lengthOfLines, LF } from '../line-breaks';
import { CANDIDATES, detectDelimiter } from './detect-delimiter';
import { unescapeCells } from './escapes';
import { commentHint, quoteHint } from './hints';
import { type CsvLayout, layoutOf } from './layout';
import { type CsvSettings, isMark, usualDelimiter } from './options';
import { dialectOf, MAX_COLUMNS } from './records';
import { type Sample, SAMPLE_RECORDS, sampleOf } from './sample';

const SEPARATOR_LINE = /^"?sep=([^\r\n])"?\1*(?:\r\n?|\n)/i;
const FIRST_HEAD_BYTES = 4096;
/** Past this, the sample is left short rather than read on. */
const AMPLE_BYTES = 256 * 1024;

/** Reads the top of a file for its delimiter and its columns. */
export async function inspect(text: () => Chunks, file: string, settings: CsvSettings): Promise<Inspection<CsvLayout>> {
  const { skipLines, maxRecordBytes, quote, escape, comment } = settings;
  const above = await lengthOfLines(text(), skipLines);
  const limit = Math.max(maxRecordBytes, AMPLE_BYTES) + 3;
  let skipped: Sample['skipped'] = {};
  for await (const head of headsOf(withoutFirstBytes(text(), above), limit)) {
    const declaration = SEPARATOR_LINE.exec(head.bytes.toString('latin1', 0, 1024));
    const declared = declaration && isMark(declaration[1]) && declaration[1] !== quote ? declaration : undefined;
    const top = declared?.[0].length ?? 0;
    const bytes = head.bytes.subarray(top);
    const lineAt = (offset: number): number => skipLines + 1 + countLineBreaks(head.bytes.subarray(0, top + offset));
    const refuseAt = (offset: number, message: string, hint?: string, withoutData = message): never => {
      const position = { file, line: lineAt(offset) };
      throw new Fault(message, { hint: commentHint(bytes.subarray(offset), settings) ?? hint, position, withoutData });
    };

    const given = settings.delimiter ?? declared?.[1];
    const delimiters = given ? [given] : CANDIDATES.filter((each) => ![quote, escape, comment].includes(each));
    const samples = delimiters.map((delimiter) => sampleOf(bytes, dialectOf(delimiter, settings)));
    // A first row of data may be one large cell, full of some other delimiter.
    for (const { records, cut } of given || settings.header === true ? samples : []) {
      const first = records.at(0) ?? cut;
      if (first && first.width > MAX_COLUMNS)
        refuseAt(first.start, `The file has more than the limit of ${MAX_COLUMNS} columns.`);
    }
    if (!head.isLast && !isEnough(samples, head.bytes.length)) continue;

    let sample = detectDelimiter(samples, settings, file, (message, hint) =>
      refuseAt(samples[0].records[0]?.start ?? 0, message, hint),
    );
    skipped = { ...(declared && { separatorLines: 1 }), ...sample.skipped };
    if (sample.records.length > 0) {
      const dialect = dialectOf(sample.delimiter, settings);
      if (escape) sample = sampleOf(bytes, dialect, await unescapeCells(bytes, sample.records, dialect));
      const { start, layout } = layoutOf(sample, settings, refuseAt, lineAt);
      // With no header, the parser meets what lies above the first record.
      return { start: above + top + start, layout, skipped: start > 0 ? skipped : declared && { separatorLines: 1 } };
    }
    const start = sample.cut?.start ?? 0;
    const hint = quote ? quoteHint(bytes, settings) : '';
    if (!head.isWhole) {
      const message = `The record is longer than the limit of ${maxRecordBytes} bytes.`;
      refuseAt(start, message, `If it is meant to be, raise the maxRecordBytes option. ${hint}`.trim());
    }
    if (sample.cut) refuseAt(start, 'A quote opens in this record and is never closed.', hint);
    // Rows of delimiters are all that the file has.
    if (settings.keepEmptyRows && settings.header !== true && (settings.fields || settings.header)) {
      return { ...layoutOf(sample, settings, refuseAt, lineAt), start: above + top };
    }
    break;
  }
  // A file with no records has nothing to read, and needs no header.
  return { start: Number.MAX_SAFE_INTEGER, layout: { delimiter: usualDelimiter(file), width: 0 }, skipped };
}

/** A wrong delimiter can make a quote seem never to close, which is no reason to read on for long. */
function isEnough(samples: readonly Sample[], read: number): boolean {
  if (samples.every(({ records }) => records.length >= SAMPLE_RECORDS)) return true;
  const firsts = samples.map(({ records }) => records.at(0));
  return read >= AMPLE_BYTES - 1 && (firsts.every(Boolean) || firsts.some((first) => first?.isMalformed === false));
}

/** Ever longer heads of the text. The last is all of it, ending with a line break, or has reached the limit. */
async function* headsOf(
  text: Chunks,
  limit: number,
): AsyncGenerator<{ bytes: Buffer; isLast: boolean; isWhole: boolean }> {
  let buffer = Buffer.allocUnsafe(AMPLE_BYTES);
  let [length, size] = [0, FIRST_HEAD_BYTES];
  for await (const chunk of text) {
    if (length + chunk.length >= buffer.length && buffer.length < limit) {
      // It grows just once, since memory that is never written takes no room.
      const larger = Buffer.allocUnsafeSlow(limit);
      buffer.copy(larger, 0, 0, length);
      buffer = larger;
    }
    for (length += chunk.copy(buffer, length); length >= size; size = Math.min(size * 4, limit)) {
      // A last CR is held back, since an LF may follow it.
      const bytes = buffer.subarray(0, buffer[size - 1] === CR ? size - 1 : size);
      yield { bytes, isLast: size === limit, isWhole: false };
    }
  }
  if (length > 0 && buffer[length - 1] !== LF) buffer[length++] = LF;
  yield { bytes: buffer.subarray(0, length), isLast: true, isWhole: true };
}
