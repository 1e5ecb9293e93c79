import { CANDIDATES } from '../../formats/csv/detect-delimiter';
import { dialectOf } from '../../formats/csv/records';
import { sampleOf, type SampleRecord } from '../../formats/csv/sample';
import { countLineBreaks } from '../../formats/line-breaks';
import { isNumberText } from '../../schema/numbers';

/** How many of a file's first lines are a title, rather than its header. */
export function titleLines(lines: readonly string[], delimiter: string | undefined): number {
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
