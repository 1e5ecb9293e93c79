import { field, type Fields, isSchema } from '../../schema/field';
import { printJson } from '../../schema/json-print';
import { jsonPrinter } from '../../schema/to-text';
import { batchEncoder, takesColumns } from '../batches/encoder';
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

  const sharingKey = (): string => JSON.stringify(['jsonl', fields, dateFormat, nonFinite, newline]);
  return { fields, encoder, sharingKey, finishing: () => ({ header: () => Buffer.alloc(0) }) };
}

function linesEncoder(out: JsonBytes, own: Fields | undefined, given: Fields, newline: string): BatchEncoder {
  const names = Object.keys(given);
  const cells = Object.keys(own ?? given).map((name, index) => {
    const { words, length } = wordsOf(own?.[name].column ?? name, index);
    const stores = words.map((word, at) => `view.setFloat64(at + ${8 * at}, ${word}, true);`);
    const opening = `{ const { view, length: at } = out.reserve(${length + 8}); ${stores.join(' ')} out.length = at + ${length}; }`;
    return { field: given[name], place: names.indexOf(name), opening };
  });
  const closing = `}${newline}`;
  return batchEncoder(
    out,
    () => cells,
    () => out.putAscii(closing),
  );
}
