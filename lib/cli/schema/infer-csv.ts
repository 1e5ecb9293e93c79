import { csv, type CsvOptions } from '../../connectors/files/csv';
import { CANDIDATES } from '../../formats/csv/detect-delimiter';
import { dialectOf } from '../../formats/csv/records';
import { sampleOf, type SampleRecord } from '../../formats/csv/sample';
import { countLineBreaks } from '../../formats/line-breaks';
import { quoted } from '../../schema/mismatch';
import { isNumberText } from '../../schema/numbers';
import { FILE, unique, type Guess, type Inference, type ReadOptions, type Request } from './inference';
import { orElse, readRecords } from './records';
import {
  chooseNotation,
  chooseNullValue,
  mayGroupByDots,
  possibleConventions,
  TextColumn,
  type Conventions,
} from './text-column';

/** `head` is the file's first lines. */
export async function inferCsv(request: Request, head: readonly string[]): Promise<Inference> {
  const { skipLines, header, delimiter, quote } = request.options;
  const title = skipLines === undefined && header !== false ? titleLines(head, delimiter as string | undefined) : 0;
  const options = { ...request.options, skipLines: skipLines ?? (title || undefined) };
  const notes = title > 0 ? [`The lines above line ${title + 1} look like a title, and are skipped.`] : [];
  const quoting = inferTable({ ...request, options }, notes);
  // Between tabs, many programs write quotes as they come. Elsewhere a stray one is damage.
  const isTabbed = head[title]?.includes('\t') && quote === undefined;
  if (!isTabbed || head.some((line) => line.includes('\\"'))) return quoting;
  const unquoted = { ...request, options: { ...options, quote: false } };
  return orElse(quoting, () =>
    inferTable(unquoted, [...notes, 'Its quotes do not pair up, so they are read as data.']),
  );
}

async function inferTable({ files, rows, options }: Request, earlierNotes: readonly string[]): Promise<Inference> {
  const conventions = possibleConventions(options);
  const hasHeader = options.header !== false;
  const { names, columns, partial } = await readColumns(files, rows, options, conventions);

  const nullValue = chooseNullValue(columns, conventions);
  const notation = chooseNotation(columns, conventions);
  const named = namedColumns(names, columns, options);
  const guesses = columns.flatMap((column, index): Guess[] => {
    const name = named.names[index];
    if (name === '' && !column.hasValues) return [];
    const { field, note } = column.guess(notation, nullValue);
    return [{ column: name, field: partial.has(column) ? field?.nullable() : field, note }];
  });
  const notes = [
    ...earlierNotes,
    hasHeader && looksLikeData(names, columns, conventions) && 'The header looks like data. If it is, add --no-header.',
    nullValue !== options.nullValue && `${quoted(nullValue ?? '')} is read as null, in every column.`,
    notation.decimalComma && !options.decimalComma && 'Commas in numbers are read as decimal marks.',
    !notation.decimalComma &&
      mayGroupByDots(columns) &&
      'Dots are read as decimal marks. If they group digits, add --decimal-comma --thousands-separator .',
  ];
  return {
    format: 'csv',
    guesses,
    // Each datetime field has its own format.
    options: { ...options, ...named.options, ...notation, nullValue, dateFormat: undefined },
    notes: notes.filter((note) => typeof note === 'string'),
  };
}

/** The columns of all files, by name. Only some files have those that are `partial`. */
async function readColumns(
  files: readonly string[],
  rows: number,
  options: ReadOptions,
  conventions: Conventions,
): Promise<{ names: string[]; columns: TextColumn[]; partial: Set<TextColumn> }> {
  const hasHeader = options.header !== false;
  const names: string[] = [];
  const columns: TextColumn[] = [];
  const byFile: TextColumn[][] = [];
  let [file, top]: [string | null | undefined, number] = [undefined, 0];
  // The header is read as a row, since its names may be missing or repeated.
  const source = csv(files, { ...(options as CsvOptions), header: false, nullValue: '', fileColumn: FILE });
  await readRecords(source, rows + Number(hasHeader), (record, place) => {
    const cells = Object.values(record).slice(0, -1);
    if (record[FILE] !== file) {
      [file, top] = [record[FILE], byFile.length === 0 ? 0 : place - 1];
      const header = hasHeader ? cells.map((cell) => cell?.trim() ?? '') : Object.keys(record).slice(0, -1);
      const after = new Map<string, number>();
      const own = header.map((name) => {
        let at = names.indexOf(name, after.get(name));
        if (at < 0) columns[(at = names.push(name) - 1)] = new TextColumn(conventions);
        after.set(name, at + 1);
        return columns[at];
      });
      byFile.push(own);
      if (hasHeader) return;
    }
    const [own, row] = [byFile.at(-1)!, place - top - Number(hasHeader)];
    for (let index = 0; index < cells.length; index++) own[index].add(cells[index], row);
  });
  const sets = byFile.map((own) => new Set(own));
  return { names, columns, partial: new Set(columns.filter((column) => sets.some((own) => !own.has(column)))) };
}

/** A header in which two columns with data have one name is skipped, and replaced by a list of names. */
function namedColumns(
  names: readonly string[],
  columns: readonly TextColumn[],
  { skipLines = 0 }: ReadOptions,
): { names: readonly string[]; options?: ReadOptions } {
  const isClear = (name: string, index: number): boolean =>
    names.indexOf(name) === names.lastIndexOf(name) || (name === '' && !columns[index].hasValues);
  if (names.every(isClear)) return { names };
  const taken = new Set<string>();
  const header = names.map((name, index) => unique(name || `column${index + 1}`, taken));
  return { names: header, options: { skipLines: Number(skipLines) + 1, header } };
}

function looksLikeData(names: readonly string[], columns: readonly TextColumn[], conventions: Conventions): boolean {
  const typed = names.filter((name, index) => name !== '' && columns[index].isTyped);
  const hasType = (name: string): boolean => {
    const column = new TextColumn(conventions);
    column.add(name, 0);
    return column.isTyped || !column.hasValues;
  };
  return typed.length > 0 && typed.every(hasType);
}

/** How many of a file's first lines are a title, rather than its header. */
function titleLines(lines: readonly string[], delimiter: string | undefined): number {
  if (/^"?sep=/i.test(lines[0] ?? '')) return 0;
  const bytes = Buffer.from(lines.map((line) => `${line}\n`).join(''));
  const tables = (delimiter === undefined ? CANDIDATES : [delimiter]).flatMap((each) => {
    const { records } = sampleOf(bytes, dialectOf(each, { quote: '"' }));
    const width = usualWidth(records);
    const rows = records.filter((record) => record.width === width).length;
    return width > 1 && rows > 1 ? [{ records, width, rows }] : [];
  });
  const [table] = tables.sort((a, b) => b.rows - a.rows || b.width - a.width);
  if (!table) return 0;
  const { records, width } = table;
  const isTitle = (record: SampleRecord): boolean => {
    const cells = record.names();
    return cells[0] !== '' && cells.filter((cell) => cell !== '').length <= Math.max(1, width / 2);
  };
  const header = records.find((record) => !isTitle(record));
  // Above a row of data, a line with few names is a poor header but no title.
  if (header === records[0] || header?.width !== width || header.names().some(isNumberText)) return 0;
  return countLineBreaks(bytes.subarray(0, header.start));
}

function usualWidth(records: readonly SampleRecord[]): number {
  const countOf = (width: number): number => records.filter((record) => record.width === width).length;
  return records.map(({ width }) => width).sort((a, b) => countOf(b) - countOf(a) || b - a)[0] ?? 0;
}
