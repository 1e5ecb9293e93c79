import { ByteWriter } from '../../../lib/coders/byte-writer';
import { ValueEncoder } from '../../../lib/coders/value-encoder';
import { KeySorter } from '../../../lib/transforms/sorting/key-sorter';

const sorter = new KeySorter([]);

/** The keys' numbers, sorted by their bytes. It gives undefined if a key cannot be written so. */
export function orderByBytes(keys: unknown[], descending: boolean) {
  sorter.start(keys.length);
  for (const key of keys) {
    const out = new ByteWriter();
    const encoder = new ValueEncoder(out, []);
    encoder.write([key]);
    const encoded = { chunk: out.chunk, at: 0, shapes: encoder.table.shapes, isKey: false, decode: () => [key] };
    if (!sorter.addFirstOf(encoded)) return undefined;
  }
  sorter.sort(descending);
  return keys.map((_, place) => sorter.keyAt(place));
}
