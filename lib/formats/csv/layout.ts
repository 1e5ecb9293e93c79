import { ENCODING_HINT } from '../encoding';
import { quoted } from '../../schema/mismatch';
import { columnNames, hasColumns, listed, matchColumns } from './columns';
import { unescapeFormula } from './formulas';
import type { CsvSettings } from './options';
import type { Sample, SampleRecord } from './sample';

/** What the top of a file says about the rest. */
export interface CsvLayout {
  readonly delimiter: string;
  /** How many cells each record has. */
  readonly width: number;
  /** Whether the spaces around cells with no quotes are dropped. */
  readonly trim?: boolean;
  /** With a Millrace schema: the column of each field. */
  readonly columns?: readonly number[];
  /** Without one: the name of each column. */
  readonly names?: readonly string[];
}

export type RefuseAt = (offset: number, message: string, hint?: string) => never;

export const QUOTE_HINT = 'If quotes are ordinary data in this file, set quote: false.';
export const STRAY_TEXT = 'Text follows the closing quote of a cell.';

const TITLE_HINT = 'If a title comes before the header, set skipLines to skip it.';
const MAX_COLUMNS = 100_000;

/** Reads the header. `start` is the offset of its line break, or 0 if the first record is data. */
export function layoutOf(
  { delimiter, records }: Sample,
  settings: CsvSettings,
  refuseAt: RefuseAt,
  lineAt: (offset: number) => number,
): { start: number; layout: CsvLayout } {
  const { fields, header } = settings;
  const [first] = records;
  const refuse = (message: string, hint?: string): never => refuseAt(first.start, message, hint);
  if (first.width > MAX_COLUMNS) refuse(`The file has more than the limit of ${MAX_COLUMNS} columns.`);
  const wanted = fields && columnNames(fields);

  let names: readonly string[];
  if (header === true) names = headerNames(first, settings, refuse);
  else if (header === false) names = wanted ?? Array.from({ length: first.width }, (_, at) => `column${at + 1}`);
  else names = header;
  const repeatsNames =
    typeof header === 'object' &&
    first.width === names.length &&
    first.names().every((name, at) => name === names[at] || unescapeFormula(name) === names[at]);
  const start = header === true || repeatsNames ? first.end : 0;
  const width = names.length;
  const trim = settings.trim ?? (header === true && delimiter !== ' ' && records.every((record) => record.isPadded()));

  if (!wanted) {
    if (header === true) checkNames(names, true, refuse);
    return { start, layout: { delimiter, width, trim, names } };
  }
  const matches = matchColumns(wanted, names);
  const missing = wanted.filter((_, index) => matches[index].length === 0);
  if (missing.length > 0) {
    const later = header === true ? records.find((record) => hasColumns(wanted, record.names())) : undefined;
    const hint = later
      ? `Line ${lineAt(later.start)} looks like the header: set skipLines: ${lineAt(later.start) - 1}.`
      : "Check the delimiter and header options, or name the column with .from('its name') on the field.";
    refuse(`The header has no column ${listed(missing)}. It has ${listed(names)}.`, hint);
  }
  checkNames(names, false, refuse);
  const unclear = matches.findIndex((columns) => columns.length > 1);
  if (unclear >= 0) {
    const rivals = listed(matches[unclear].map((column) => names[column]));
    refuse(`The columns ${rivals} all match ${quoted(wanted[unclear])}.`, "Pick one with .from('its exact name').");
  }
  return { start, layout: { delimiter, width, trim, columns: matches.map(([column]) => column) } };
}

type Refuse = (message: string, hint?: string) => never;

function headerNames(record: SampleRecord, { unescapeFormulas }: CsvSettings, refuse: Refuse): string[] {
  if (!record.isUtf8()) refuse('The text is not valid UTF-8.', ENCODING_HINT);
  if (record.isMalformed) refuse(STRAY_TEXT, QUOTE_HINT);
  return unescapeFormulas ? record.names().map(unescapeFormula) : record.names();
}

/** Columns with no name do no harm unless `allUsed`. */
function checkNames(names: readonly string[], allUsed: boolean, refuse: Refuse): void {
  const namesHint = `${TITLE_HINT} To name the columns yourself, also set header to a list of names.`;
  if (allUsed && names.length > 1 && names[0] !== '' && names.every((name, at) => at === 0 || name === '')) {
    refuse(`The header names only the first of its ${names.length} columns.`, namesHint);
  }
  const seen = new Map<string, number>();
  names.forEach((name, column) => {
    const earlier = seen.get(name);
    if (earlier !== undefined && (allUsed || name !== '')) {
      const problem = name === '' ? 'have no name' : `are both named ${quoted(name)}`;
      const hint = 'Rename one, or set skipLines: 1 and give your own names as the header option.';
      refuse(`Columns ${earlier + 1} and ${column + 1} ${problem}.`, name === '' ? namesHint : hint);
    }
    seen.set(name, column);
  });
}
