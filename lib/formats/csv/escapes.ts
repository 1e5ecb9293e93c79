import { parseString } from 'fast-csv';
import { type CsvRecord, type Dialect, type Unescaped, wasQuoted } from './records';

/**
 * Has fast-csv read the cells that hold the `escape` character. It is given only whole, well-formed cells, each in its
 * quotes, since it names no line for a bad quote and changes spaces and byte-order marks outside quotes.
 */
export async function unescapeCells(bytes: Buffer, records: Iterable<CsvRecord>, dialect: Dialect): Promise<Unescaped> {
  const [quote, escape] = [dialect.quote, dialect.escape].map((code) => String.fromCharCode(code));
  const [anyQuote, anyEscape] = [dialect.quote, dialect.escape].map(
    (code) => `\\x${code.toString(16).padStart(2, '0')}`,
  );
  const pairs = new RegExp(`${anyEscape}[^]|${anyQuote}{2}`, 'g');
  const starts: number[] = [];
  let lines = '';
  for (const { cells, isMalformed } of records) {
    for (let at = 0; at < cells.length && !isMalformed; at += 2) {
      if (!wasQuoted(bytes, cells[at], dialect)) continue;
      const text = bytes.toString('utf8', cells[at], cells[at + 1]);
      if (!text.includes(escape)) continue;
      starts.push(cells[at]);
      // Files may double some quotes and escape others, which fast-csv refuses.
      lines += `${quote}${text.replace(pairs, (pair) => (pair[0] === quote ? escape + quote : pair))}${quote}\n`;
    }
  }
  const texts = new Map<number, string>();
  const delimiter = String.fromCharCode(dialect.delimiter);
  for await (const row of parseString(lines, { delimiter, quote, escape }))
    texts.set(starts[texts.size], (row as string[])[0]);
  return texts;
}
