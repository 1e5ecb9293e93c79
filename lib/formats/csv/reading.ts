import type { SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { withoutFields } from '../../schema/names';
import { type BatchFormat, BatchParser, ScannerPool } from '../batches/parser';
import type { ChunkParser, Inspection, ReadFormat } from '../format';
import { emitValidated } from '../validated';
import { csvScanner } from './batch-scanner';
import { nextRecordStart } from './boundaries';
import { ESCAPE_HINT, QUOTE_HINT } from './hints';
import { inspect } from './inspect';
import type { CsvLayout } from './layout';
import type { CsvSettings } from './options';
import { CsvRecordReader, tableOf } from './record-reader';
import { dialectOf, recordAt } from './records';

export function csvReading(settings: CsvSettings): ReadFormat<unknown, CsvLayout> {
  const { fields, validator, quote, escape, maxRecordBytes } = settings;
  const pool = new ScannerPool();
  return {
    runawayHint: quote && !escape ? `${ESCAPE_HINT} ${QUOTE_HINT}` : undefined,
    async inspect(text, file, fromPath): Promise<Inspection<CsvLayout>> {
      const inspection = await inspect(text, file, { ...settings, fromPath });
      return { ...inspection, absent: inspection.layout.absent };
    },
    folderTypes: 'text',
    nextStart: (range, wanted, { delimiter }) => nextRecordStart(range, wanted, dialectOf(delimiter, settings)),
    columns({ names, columns = [], absent }): readonly string[] {
      const keys = names ?? Object.keys(withoutFields(fields ?? {}, absent));
      return [...keys.keys()].sort((a, b) => columns[a] - columns[b]).map((index) => keys[index]);
    },
    parser(layout: CsvLayout, output: SourceOutput<unknown>): ChunkParser {
      const table = tableOf(layout, settings);
      const format: BatchFormat = {
        fields: table.fields,
        maxRecordBytes,
        pool,
        key: JSON.stringify(layout),
        scanner: (space, wanted) => csvScanner(table, space, wanted),
      };
      const record = (): string =>
        parser.chunk.toString('utf8', parser.offset, recordAt(parser.chunk, parser.offset, table.dialect).end);
      const validate = (row: unknown): Wait => emitValidated(validator!, row, record, output);
      const rows = validator ? { emit: validate, reject: output.reject, skip: output.skip } : output;
      const parser: BatchParser = new BatchParser(format, new CsvRecordReader(table, rows), rows);
      return parser;
    },
    givesBatches: !validator,
    fields,
  };
}
