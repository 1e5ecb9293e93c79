import { isUtf8 } from 'node:buffer';
import { ENCODING_HINT } from '../encoding';
import type { Fields } from '../../schema/field';
import { quoted } from '../../schema/mismatch';
import {
  absentFields,
  columnNames,
  hasColumns,
  listed,
  matchColumns,
  unclearMatch,
  withoutFields,
} from '../../schema/names';
import { unescapeFormula } from '../../schema/formulas';
import { commentHint, quoteHint, STRAY_TEXT, TITLE_HINT } from './hints';
import type { CsvSettings } from './options';
import { MAX_COLUMNS } from './records';
import type { Sample, SampleRecord } from './sample';

/** What the top of a file says about the rest. */
export interface CsvLayout {
  readonly delimiter: string;
  /** How many cells most records have. */
  readonly width: number;
  /** The least and the most, in a file with empty cells at its right edge. */
  readonly widths?: readonly [number, number];
  /** Columns that have no name, and in which no record may hold anything. */
  readonly empty?: readonly number[];
  /** Whether the spaces around cells with no quotes are dropped. */
  readonly trim?: boolean;
  /** With no Millrace schema: the names of the fields. */
  readonly names?: readonly string[];
  /** The column of each field. */
  readonly columns?: readonly number[];
  /** The fields that have no column, and no place in `columns`. */
  readonly absent?: readonly string[];
  /** Advice on records of another width, if the header seems to be a comment. */
  readonly hint?: string;
}

/** A file with no header has a record in its place, so a message that quotes the names needs `withoutData`. */
type Refuse = (message: string, hint?: string, withoutData?: string) => never;

/** Reads the header. `start` is the offset after it, or 0 if the first record is data. */
export function layoutOf(
  { delimiter, records }: Sample,
  settings: CsvSettings,
  refuseAt: (offset: number, ...fault: Parameters<Refuse>) => never,
  lineAt: (offset: number) => number,
): { start: number; layout: CsvLayout } {
  const { header } = settings;
  const [first] = records;
  const absent = absentIn(records, settings);
  const fields = settings.fields && withoutFields(settings.fields, absent);
  const refuse: Refuse = (...fault) => refuseAt(first?.start ?? 0, ...fault);
  if (first?.width > MAX_COLUMNS) refuse(`The file has more than the limit of ${MAX_COLUMNS} columns.`);
  const wanted = fields && columnNames(fields);

  let names: readonly string[];
  if (header === true) names = headerNames(first, settings, refuse);
  else if (header === false) names = wanted ?? Array.from({ length: first.width }, (_, at) => `column${at + 1}`);
  else names = header;
  const isNamed = (name: string, at: number): boolean => [name, unescapeFormula(name)].includes(names[at] ?? '');
  const repeatsNames = typeof header === 'object' && first?.width >= names.length && first.names().every(isNamed);
  const start = header === true || repeatsNames ? first.next : 0;
  const trim = settings.trim ?? (header === true && delimiter !== ' ' && records.every((record) => record.isPadded()));
  const edges = edgesOf(names, records.slice(start > 0 ? 1 : 0), wanted);
  const ownNames = (): string =>
    `To name the columns yourself, set skipLines: ${lineAt(first.end)}, and header to a list of names.`;

  if (!wanted) {
    const empty = new Set(edges.empty);
    const columns = [...names.keys()].filter((column) => !empty.has(column));
    const isTitle = header === true && names[0] !== '' && names.every((name, at) => at === 0 || name === '');
    if (isTitle && columns.length > 1) {
      refuse(`The header names only the first of its ${names.length} columns.`, `${TITLE_HINT} ${ownNames()}`);
    }
    if (header === true) checkDistinct(names, columns, ownNames, refuse);
    // A true header may start with # too, as NumPy's does, but then its rows fit it.
    const fits = (record: SampleRecord): boolean =>
      record.width === edges.width && !commentHint(record.bytes, settings);
    const hint = header === true && !records.slice(1).some(fits) && commentHint(first.bytes, settings);
    const layout = { delimiter, ...edges, trim, columns, names: columns.map((column) => names[column]) };
    return { start, layout: hint ? { ...layout, hint } : layout };
  }
  const matches = matchColumns(wanted, names);
  const missing = wanted.filter((_, index) => matches[index].length === 0);
  if (missing.length > 0) {
    const later = header === true ? records.slice(1).find((record) => isHeaderFor(fields!, record)) : undefined;
    const hint = later
      ? `Line ${lineAt(later.start)} looks like the header: set skipLines: ${lineAt(later.start) - 1}.`
      : "Check the delimiter and header options, or name the column with .from('its name') on the field.";
    const lack = `The header has no column ${listed(missing)}.`;
    refuse(`${lack} It has ${listed(names)}.`, hint, lack);
  }
  checkDistinct(
    names,
    [...names.keys()].filter((column) => names[column] !== ''),
    ownNames,
    refuse,
  );
  const unclear = matches.findIndex((columns) => columns.length > 1);
  if (unclear >= 0) {
    const { message, hint } = unclearMatch(
      'columns',
      matches[unclear].map((column) => names[column]),
      wanted[unclear],
    );
    refuse(message, hint);
  }
  return {
    start,
    layout: {
      delimiter,
      ...edges,
      trim,
      columns: matches.map(([column]) => column),
      ...(absent.length > 0 && { absent }),
    },
  };
}

function isHeaderFor(fields: Fields, record: SampleRecord): boolean {
  const absent = absentFields(fields, record.names());
  return absent.length < Object.keys(fields).length && absent.every((name) => fields[name].isNullable);
}

/** The fields that a file lacks and may lack. A header that fits nothing, or a title above one, stays an error. */
export function absentIn(
  records: readonly SampleRecord[],
  { fields, header, fromPath }: CsvSettings,
): readonly string[] {
  const [first] = records;
  if (!fields || !fromPath || (!first && typeof header !== 'object')) return [];
  const names = Object.keys(fields);
  if (header === false) return first.width < names.length ? fromPath : [];
  const absent = absentFields(fields, header === true ? first.names() : header);
  const unfilled = absent.filter((name) => !fromPath.includes(name));
  const own = withoutFields(fields, fromPath);
  const isDoubtful =
    unfilled.length === Object.keys(own).length ||
    records.some((record) => hasColumns(columnNames(own), record.names()));
  return absent.filter((name) => fromPath.includes(name) || (fields[name].isNullable && !isDoubtful));
}

function headerNames(record: SampleRecord, settings: CsvSettings, refuse: Refuse): string[] {
  if (!isUtf8(record.bytes)) refuse('The text is not valid UTF-8.', ENCODING_HINT);
  if (settings.encoding === undefined && record.names().every((name) => name.includes('\0'))) {
    refuse('Every name in the header holds a NUL, as in UTF-16 with no byte-order mark.', ENCODING_HINT);
  }
  if (record.isMalformed) refuse(STRAY_TEXT, quoteHint(record.bytes, settings));
  return settings.unescapeFormulas ? record.names().map(unescapeFormula) : record.names();
}

/**
 * Exports often add empty cells at the edges, to the header, to the rows or to both. Those are no columns if they are
 * empty in all the first rows. One longer row among others stays bad, since a delimiter may have shifted its cells.
 */
function edgesOf(
  names: readonly string[],
  rows: readonly SampleRecord[],
  wanted: readonly string[] | undefined,
): Pick<CsvLayout, 'width' | 'widths' | 'empty'> {
  const isEmpty = (column: number): boolean => rows.every(({ cells }) => cells[column * 2] === cells[column * 2 + 1]);
  const least = names.findLastIndex((name, column) => name !== '' || !isEmpty(column) || wanted?.includes('')) + 1;
  if (least === 0) return { width: names.length };
  const extrasOf = (width: number): number[] =>
    Array.from({ length: width - names.length }, (_, at) => names.length + at);
  const longest = Math.min(MAX_COLUMNS, Math.max(names.length, ...rows.map(({ width }) => width)));
  const allAreLonger = rows.every(({ width }) => width > least);
  const most = allAreLonger && extrasOf(longest).every(isEmpty) ? longest : names.length;
  // A schema reads none of the columns with no name, so it need not refuse what they hold.
  const unnamed = wanted ? [] : [...names.keys()].filter((column) => names[column] === '' && isEmpty(column));
  const empty = [...unnamed, ...extrasOf(most)];
  if (least === most) return { width: most, ...(empty.length > 0 && { empty }) };
  return { width: Math.min(Math.max(rows[0]?.width ?? least, least), most), widths: [least, most], empty };
}

function checkDistinct(
  names: readonly string[],
  columns: readonly number[],
  ownNames: () => string,
  refuse: Refuse,
): void {
  const seen = new Map<string, number>();
  for (const column of columns) {
    const name = names[column];
    const earlier = seen.get(name);
    if (earlier !== undefined) {
      const problem = name === '' ? 'have no name' : `are both named ${quoted(name)}`;
      refuse(
        `Columns ${earlier + 1} and ${column + 1} ${problem}.`,
        `${name === '' ? TITLE_HINT : 'Rename one.'} ${ownNames()}`,
        `Columns ${earlier + 1} and ${column + 1} have the same name.`,
      );
    }
    seen.set(name, column);
  }
}
