import { UsageError } from '../../base/errors';
import { FileAccess } from '../../fs/systems/file-access';
import { shown } from '../../fs/systems/url';
import { text, type TextOptions } from '../../connectors/files/text';
import type { Format, Request } from './inference';
import { readRecords } from './records';

const HEAD_LINES = 50;
const ZIP = 'PK\x03\x04';

/** What the file is, by its content, and its first lines if it is text. */
export async function detectFormat(
  { path, options: { encoding, skipLines } }: Request,
  given: Format | undefined,
): Promise<{ format: Format; head: string[] }> {
  const signature = await signatureOf(path);
  if (signature === ZIP) {
    throw new UsageError(`${shown(path)} is a workbook or a ZIP archive. Save or unpack its table as CSV first.`);
  }
  const isParquet = given ? given === 'parquet' : signature === 'PAR1' || /\.parquet(\.gz)?$/i.test(path);
  if (isParquet) return { format: 'parquet', head: [] };
  const head: string[] = [];
  await readRecords(text(path, { encoding, skipLines } as TextOptions), HEAD_LINES, (line) => head.push(line));
  const [first = '', second = ''] = head.map((line) => line.trim()).filter((line) => line !== '');
  const isDocument = /^(\{|\[\s*\{?)$/.test(first) && /^[{"]/.test(second);
  if (given !== 'csv' && (isDocument || /^\[\s*\{/.test(first))) {
    throw new UsageError(
      `${shown(path)} is a JSON document, but jsonl reads one object on each line. Convert it first.`,
    );
  }
  const isJson = /^\{\s*["}]/.test(first) || /\.(jsonl|ndjson|json)(\.gz)?$/i.test(path);
  return { format: given ?? (isJson ? 'jsonl' : 'csv'), head };
}

async function signatureOf(path: string): Promise<string> {
  const files = new FileAccess({}, new AbortController().signal, []);
  const found = await files.match(path);
  if (found.length === 0) throw new UsageError(`There is no file ${shown(path)}.`);
  if (found.length > 1) throw new UsageError(`${shown(path)} matches ${found.length} files. Name one of them.`);
  for await (const chunk of files.stream(found[0].path)) return Buffer.from(chunk.subarray(0, 4)).toString('latin1');
  return '';
}
