import { existsSync, statSync } from 'node:fs';
import { MillraceError, PipelineError, UsageError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { csv } from '../../connectors/files/csv';
import { jsonl } from '../../connectors/files/jsonl';
import { parquet } from '../../connectors/files/parquet/parquet';
import { text, type TextOptions } from '../../connectors/files/text';
import { flagOf } from '../../dsl/options/details';
import { FileAccess } from '../../fs/systems/file-access';
import { findAll, type FoundFile } from '../../fs/systems/find';
import { shown } from '../../fs/systems/url';
import type { Source } from '../../plan/source';
import { schema, type Schema } from '../../schema/schema';
import { ExitCode } from '../exit';
import { print } from '../stdout';
import { codeOf } from './code';
import { inferCsv } from './infer-csv';
import { withFolders } from './infer-folders';
import { inferJsonl } from './infer-jsonl';
import { inferParquet } from './infer-parquet';
import { fieldsOf, type Format, type Inference, type Request } from './inference';
import { readRecords, Unreadable, type BadRecords } from './records';

export async function schemaCommand(path: string, flags: SchemaFlags): Promise<number> {
  const { code, verdict } = await schemaOf(path, flags);
  await print(code);
  process.stderr.write(`${verdict}\n`);
  return ExitCode.done;
}

export async function schemaOf(path: string, flags: SchemaFlags): Promise<{ code: string; verdict: string }> {
  const wishes = requestOf(path, flags);
  try {
    refuseStreams(path);
    const found = await filesAt(path);
    const request = { ...wishes, files: found.map((file) => file.path) };
    const inTables = found.flatMap((file) => file.inTable ?? (file.path === path ? [] : shown(file.path)));
    const inference = withFolders(await infer(request, flags.format), inTables);
    if (!inference.guesses.some(({ field }) => field))
      throw new MillraceError(`${shown(path)} has no columns to describe.`);
    // The proof that it fits.
    const { taken, isCut, badRecords } = await readRecords(sourceOf(path, inference), request.rows, () => {});
    const notes = [...inference.notes, ...badRecordNotes(badRecords)];
    const rows = `${taken} row${taken === 1 ? '' : 's'}`;
    const scope = isCut ? `the first ${rows} of ${shown(path)}. Later rows may not fit` : `${shown(path)}: ${rows}`;
    const hasNotes = notes.length > 0 || inference.guesses.some(({ note }) => note);
    const exception = badRecords.count > 0 ? ` It rejects ${badRecords.count} of them.` : '';
    const verdict = `This schema reads ${scope}.${exception}${hasNotes ? ' Check its comments.' : ''}`;
    return { code: codeOf(shown(path), { ...inference, notes }), verdict };
  } catch (error) {
    throw explained(error);
  }
}

function badRecordNotes({ count, first }: BadRecords): string[] {
  if (!first) return [];
  const place = first.position?.line === undefined ? '' : ` at line ${first.position.line}`;
  return [
    `${count === 1 ? '1 record fits no schema,' : `${count} records fit no schema, the first`}${place}: ${first.error.message}`,
    'ReadResult fails there unless it is given dead letters: p.read(source, { deadLetters }).',
  ];
}

function refuseStreams(path: string): void {
  const stats = existsSync(path) ? statSync(path) : undefined;
  if (path === '-' || (stats && !stats.isFile() && !stats.isDirectory())) {
    throw new UsageError('millrace schema reads its input twice, so it needs a file. Save the data first.');
  }
}

async function infer(request: Request, given: Format | undefined): Promise<Inference> {
  const { format, head } = await detectFormat(request, given);
  checkFlagsFit(request, format);
  return format === 'csv' ? inferCsv(request, head) : format === 'jsonl' ? inferJsonl(request) : inferParquet(request);
}

function sourceOf(path: string, { format, guesses, options }: Inference): Source<unknown> {
  const reader: (path: string, options: { schema: Schema }) => Source<unknown> = { csv, jsonl, parquet }[format];
  return reader(path, { ...options, schema: schema(fieldsOf(guesses)) });
}

/** Readers speak of their options, which are flags here. */
function explained(error: unknown): unknown {
  if (error instanceof PipelineError) return new UsageError(error.message);
  if (error instanceof Fault) return new MillraceError([error.message, error.hint].filter(Boolean).join('\n'));
  if (!(error instanceof Unreadable && error.hasHint)) return error;
  return new MillraceError(`${error.message}\nThis command takes such options as flags: millrace schema --help`);
}

/** As commander gives them. All but the first two are named after options of the readers. */
interface SchemaFlags {
  readonly format?: Format;
  readonly rows?: string;
  readonly skipLines?: string;
  readonly delimiter?: string;
  readonly header?: boolean;
  readonly quote?: boolean;
}

const JSONL_OPTIONS = ['encoding', 'skipLines', 'dateFormat'];

function requestOf(path: string, flags: SchemaFlags): Omit<Request, 'files'> {
  const { format, rows, skipLines, delimiter, header, quote, ...others } = flags;
  const options = {
    ...others,
    skipLines: countOf('--skip-lines', skipLines, 0),
    delimiter: delimiter === '\\t' ? '\t' : delimiter,
    header: header ? undefined : header,
    quote: quote ? undefined : quote,
  };
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { path, rows: countOf('--rows', rows, 1) ?? Infinity, options: Object.fromEntries(given) };
}

function checkFlagsFit({ options }: Request, format: Format): void {
  if (format === 'csv') return;
  const stray = Object.keys(options).find((name) => format === 'parquet' || !JSONL_OPTIONS.includes(name));
  if (stray === undefined) return;
  const flag = flagOf(stray).replace('--', options[stray] === false ? '--no-' : '--');
  throw new UsageError(`Flag ${flag} does not apply to ${format}. If the file is CSV, add --format csv.`);
}

function countOf(flag: string, text: string | undefined, least: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new UsageError(`Flag ${flag} must be a whole number, ${least} or more, but is '${text}'.`);
}

const HEAD_LINES = 50;
const ZIP = 'PK\x03\x04';

/** What the file is, by its content, and its first lines if it is text. */
async function detectFormat(
  { files: [path], options: { encoding, skipLines } }: Request,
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
  const isJson = /^\{\s*["}]/.test(first) || /\.(jsonl|ndjson|json)(\.gz|\.zst)?$/i.test(path);
  return { format: given ?? (isJson ? 'jsonl' : 'csv'), head };
}

async function filesAt(path: string): Promise<FoundFile[]> {
  const found = await findAll(new FileAccess(), path).catch((error: unknown) => {
    throw error instanceof Fault && error.code === 'no-files'
      ? new UsageError(`There is no file ${shown(path)}.`)
      : error;
  });
  if (found.length === 0) throw new MillraceError(`${shown(path)} has no columns to describe.`);
  const filled = found.filter(({ size }) => size !== 0);
  return filled.length > 0 ? filled : found;
}

async function signatureOf(path: string): Promise<string> {
  for await (const chunk of new FileAccess().stream(path)) return Buffer.from(chunk.subarray(0, 4)).toString('latin1');
  return '';
}
