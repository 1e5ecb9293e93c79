import type { Chunks } from '../../base/chunks';
import { PipelineError } from '../../base/errors';
import { needsEscape } from '../../schema/formulas';
import { inOrderOf } from '../../schema/names';
import type { Finishing, WriteFormat } from '../format';
import { CANDIDATES } from './detect-delimiter';
import { CsvEncoder, type CsvShape } from './encoder';
import { type CsvSettings, usualDelimiter } from './options';
import { dialectOf, recordsOf, wasQuoted } from './records';
import { RowBuffer } from './row-buffer';

export function csvWriting(settings: CsvSettings): WriteFormat<unknown, CsvShape> {
  const { fields, path, comment, nullValue } = settings;
  const delimiter = settings.delimiter ?? usualDelimiter(path);
  return {
    fields,
    check(): void {
      if (comment === undefined || !nullValue?.startsWith(comment)) return;
      throw new PipelineError(`Cannot write ${path}: its nullValue would read back as a comment.`);
    },
    // With no schema, each file has the columns of its own rows.
    sharingKey: () => fields && JSON.stringify({ ...settings, delimiter, path: '', paths: [], label: '' }),
    encoder: (count) => new CsvEncoder(settings, delimiter, count),
    finishing(shapes, inputColumns = []): Finishing<CsvShape> {
      const columns = columnsOf(settings, shapes, inputColumns);
      const header = headerOf(columns, settings, delimiter);
      const isFinal = (shape: CsvShape): boolean =>
        !shape.grew &&
        shape.columns.length === columns.length &&
        shape.columns.every((name, at) => name === columns[at]);
      return {
        header: () => header,
        rewrite(shape: CsvShape): ((chunks: Chunks) => Chunks) | undefined {
          if (isFinal(shape)) return undefined;
          const sources = columns.map((name) => shape.columns.indexOf(name));
          return (chunks) => rearranged(chunks, sources, settings, delimiter);
        },
      };
    },
  };
}

function columnsOf(
  { header, fields }: CsvSettings,
  shapes: readonly CsvShape[],
  inputs: readonly (readonly string[])[],
): readonly string[] {
  if (typeof header === 'object') return header;
  const keys = fields ? Object.keys(fields) : [...new Set(shapes.flatMap((shape) => shape.columns))];
  const arePlaces = fields ? !header : shapes.some((shape) => shape.hasArrays);
  return (arePlaces ? keys : inOrderOf(inputs, keys)).map((key) => fields?.[key].column ?? key);
}

function headerOf(columns: readonly string[], settings: CsvSettings, delimiter: string): Buffer {
  const mark = Buffer.from(settings.bom ? '\ufeff' : '');
  if (settings.header === false || columns.length === 0) return mark;
  const out = new RowBuffer({ ...settings, nullValue: undefined }, delimiter);
  for (const name of columns) {
    // A reader would trim such a name, or could take a part of it for the delimiter.
    const isFragile = name === '' || name !== name.trim() || CANDIDATES.some((candidate) => name.includes(candidate));
    const escaped = settings.escapeFormulas && needsEscape(name) ? `'${name}` : name;
    if (settings.quote && (isFragile || /^sep=/i.test(name))) out.putQuoted(escaped, 'The header');
    else out.putString(name, false, 'The header');
  }
  out.endRow();
  return Buffer.concat([mark, out.take()]);
}

/** Gives rows the columns of the whole output. `sources` has, for each of those, its place in these rows or -1. */
async function* rearranged(
  chunks: Chunks,
  sources: readonly number[],
  { quote, escape, nullValue = '', newline }: CsvSettings,
  delimiter: string,
): AsyncGenerator<Buffer> {
  const dialect = dialectOf(delimiter, { quote, escape });
  const missing = Buffer.from(nullValue).toString('latin1');
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    const text = bytes.toString('latin1');
    let [rows, length] = ['', 0];
    for (const { cells, next } of recordsOf(bytes, 0, dialect)) {
      length = next;
      // The LF of a CRLF that two chunks share.
      if (next === 1 && newline.length === 2) continue;
      const row = sources.map((source) => {
        const at = source * 2;
        if (source < 0 || at >= cells.length) return missing;
        const margin = wasQuoted(bytes, cells[at], dialect) ? 1 : 0;
        return text.slice(cells[at] - margin, cells[at + 1] + margin);
      });
      rows += row.join(delimiter) + newline;
    }
    rest = bytes.subarray(length);
    yield Buffer.from(rows, 'latin1');
  }
}
