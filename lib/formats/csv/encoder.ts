import { Fault } from '../../base/fault';
import type { Encoder } from '../format';
import { ESCAPED_FORMULAS_COUNTER } from '../../schema/formulas';
import type { CsvSettings } from './options';
import { RowBuffer } from './row-buffer';
import { notARow, openRowWriter, schemaRowWriter } from './row-writers';

/** The columns of a part. Its early rows lack the later ones if it `grew`. */
export interface CsvShape {
  readonly columns: readonly string[];
  readonly grew: boolean;
}

export function csvEncoder(
  settings: CsvSettings,
  delimiter: string,
  count: (counter: string, amount: number) => void,
): Encoder<unknown, CsvShape> {
  const out = new RowBuffer(settings, delimiter);
  const writer = settings.fields ? schemaRowWriter(settings.fields, out, settings) : openRowWriter(out, settings);
  const { write, columns } = writer;
  let firstWidth = 0;

  /** Readers skip a blank line and a row of delimiters, so such a row needs a pair of quotes. */
  function keepBlankRow(row: Record<string, unknown>, start: number): void {
    const column = settings.quote ? writer.quotableColumn(row) : -1;
    if (column >= 0) return out.quoteEmptyCell(start + column);
    throw new Fault('Every cell of the row is empty, so it would read back as a blank line.', {
      hint: settings.quote ? "Set a nullValue, such as 'NULL'." : 'Leave out quote: false, or set a nullValue.',
    });
  }

  return {
    add(element: unknown): number {
      if (typeof element !== 'object' || element === null) throw notARow(element);
      const { length: start, escaped } = out;
      try {
        write(element as Record<string, unknown>);
        if (out.length - start === columns().length) keepBlankRow(element as Record<string, unknown>, start);
      } catch (error) {
        out.length = start;
        out.escaped = escaped;
        throw error;
      }
      out.endRow();
      firstWidth ||= columns().length;
      return out.length;
    },
    take: () => out.take(),
    finish(): CsvShape {
      if (out.escaped > 0) count(ESCAPED_FORMULAS_COUNTER, out.escaped);
      return { columns: columns(), grew: columns().length > firstWidth };
    },
  };
}
