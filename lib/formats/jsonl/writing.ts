import { field, type Fields, isSchema } from '../../schema/field';
import { printJson } from '../../schema/json-print';
import { jsonPrinter } from '../../schema/to-text';
import { batchEncoder, cellWriter, takesColumns } from '../batches/encoder';
import type { BatchEncoder, Encoder, WriteFormat } from '../format';
import { JsonBytes } from './json-bytes';
import type { JsonlSettings } from './reading';
import { fieldWriter, learningWriter, type Writer, wordsOf } from './value-writers';

const PLACE = 'The element';

export function jsonlWriting(settings: JsonlSettings): WriteFormat<unknown, null> {
  const { schema, dateFormat, nonFinite, newline } = settings;
  const fields = isSchema(schema) ? schema.fields : undefined;
  // Kept from task to task, so that V8 optimises it once.
  let kept: Writer | undefined;

  function encoder(): Encoder<unknown, null> {
    const out = new JsonBytes();
    const write = (kept ??= fields ? fieldWriter(field.row(fields), dateFormat) : learningWriter());
    const print = fields
      ? jsonPrinter(field.row(fields), settings, PLACE, 'Field ')
      : (value: unknown): string => printJson(value, PLACE, nonFinite);
    return {
      add(element: unknown): number {
        const start = out.length;
        let isWritten = false;
        try {
          isWritten = write(out, element);
        } finally {
          if (!isWritten) out.length = start;
        }
        if (!isWritten) out.putText(print(element));
        if (newline.length === 2) out.putByte(13);
        out.putByte(10);
        return out.length;
      },
      batches(given: Fields): BatchEncoder | undefined {
        const takes = takesColumns(fields, given) && (!fields || dateFormat === undefined);
        return takes ? linesEncoder(out, fields, given, newline) : undefined;
      },
      take: () => out.take(),
      finish: () => null,
    };
  }

  return { fields, encoder, finishing: () => ({ header: () => Buffer.alloc(0) }) };
}

function linesEncoder(out: JsonBytes, own: Fields | undefined, given: Fields, newline: string): BatchEncoder {
  const places = new Map(Object.keys(given).map((name, place) => [name, place]));
  const names = Object.keys(own ?? given);
  const openings = names.map((name, index) => wordsOf(own?.[name].column ?? name, index));
  const closing = `}${newline}`;
  return batchEncoder(out, (columns) => {
    const cells = names.map((name) => cellWriter(given[name], columns[places.get(name)!], out));
    return (row) => {
      for (let index = 0; index < cells.length; index++) {
        const { words, length } = openings[index];
        const { view } = out.reserve(length + 8);
        for (let word = 0; word < words.length; word++) view.setFloat64(out.length + word * 8, words[word], true);
        out.length += length;
        cells[index](row);
      }
      out.putAscii(closing);
    };
  });
}
