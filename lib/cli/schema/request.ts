import { flagOf } from '../../dsl/options/details';
import { UsageError } from '../../base/errors';
import type { Format, Request } from './inference';

/** As commander gives them. All but the first two are named after options of the readers. */
export interface SchemaFlags {
  readonly format?: Format;
  readonly rows?: string;
  readonly skipLines?: string;
  readonly delimiter?: string;
  readonly header?: boolean;
  readonly quote?: boolean;
}

const JSONL_OPTIONS = ['encoding', 'skipLines', 'dateFormat'];

export function requestOf(path: string, flags: SchemaFlags): Request {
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

export function checkFlagsFit({ options }: Request, format: Format): void {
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
