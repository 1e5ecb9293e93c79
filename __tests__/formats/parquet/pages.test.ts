import * as zlib from 'node:zlib';
import { loadDecoding, loadEncoding } from '../../../lib/formats/parquet/library';
import { decompressorsFor } from '../../../lib/formats/parquet/reading/codecs';
import { pagesOf } from '../../../lib/formats/parquet/reading/pages';

const leaf: any = { definition: 0, repetition: 0, element: { type: 'INT32' } };
// In Thrift: the part of a header for one plain value, and that for a dictionary with no entries.
const ONE_VALUE = [0x1c, 0x15, 2, 0x15, 0, 0x15, 6, 0x15, 6, 0, 0];
const NO_ENTRIES = [0x4c, 0x15, 0, 0x15, 0, 0, 0];

/** `integers` are the page's type, its size unpacked and packed, and perhaps its checksum. */
async function firstPage(integers: number[], rest: number[], codec: any) {
  const writer = new (await loadEncoding()).ByteWriter();
  for (const integer of integers) {
    writer.appendUint8(0x15);
    writer.appendZigZag(integer);
  }
  const tools = { library: await loadDecoding(), compressors: await decompressorsFor([codec], 'a.parquet') };
  const chunk = Buffer.from([...writer.getBytes(), ...rest]);
  return Array.from(pagesOf(chunk, leaf, { codec, num_values: 1n } as any, tools).next().value!.values);
}

('crc32' in zlib ? test : test.skip)('a page must match its checksum', async () => {
  const header = [0, 4, 4, zlib.crc32(Buffer.of(7, 0, 0, 0)) | 0];
  expect(await firstPage(header, [...ONE_VALUE, 7, 0, 0, 0], 'UNCOMPRESSED')).toEqual([7]);
  await expect(firstPage(header, [...ONE_VALUE, 6, 0, 0, 0], 'UNCOMPRESSED')).rejects.toThrow('checksum');
});

test('an empty dictionary in LZ4, as Arrow writes for a column of nulls, has no entries', async () => {
  expect(await firstPage([2, 0, 1], [...NO_ENTRIES, 0], 'LZ4_RAW')).toEqual([]);
});
