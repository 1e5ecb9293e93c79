import fc from 'fast-check';
import { TransientFault } from '../../../lib/base/retry';
import { CODECS } from '../../../lib/connectors/kafka/compression';
import { toFault } from '../../../lib/connectors/kafka/faults';
import { loadLibrary } from '../../../lib/connectors/kafka/library';
import {
  BATCH_HEADER_BYTES,
  readBatch,
  recordBytes,
  splitBatches,
  writeBatch,
} from '../../../lib/connectors/kafka/record-batch';

const cell = fc.option(fc.uint8Array({ maxLength: 200, size: 'max' }).map((bytes) => Buffer.from(bytes)));
const time = fc.oneof(fc.nat(), fc.maxSafeNat());
const batches = fc.array(
  fc.record({ time, key: cell, value: cell, headers: fc.array(fc.tuple(cell, cell), { maxLength: 2 }) }),
  { minLength: 1 },
);
const SETTINGS = { seed: 17, numRuns: 200 };

test('a batch in any codec gives back what was written, and its size is as foretold', async () => {
  const library = await loadLibrary();
  await fc.assert(
    fc.asyncProperty(batches, fc.constantFrom(...CODECS), async (messages, codec) => {
      const written = await writeBatch(library, messages, codec);
      const { records } = await readBatch(library, written);
      const read = records.map(({ time, key, value, headers }) => ({ time, key, value, headers }));
      expect(JSON.stringify(read)).toBe(JSON.stringify(messages));
      const sizes = messages.map((message, index) => recordBytes(message, message.time - messages[0].time, index));
      if (codec === 'none') expect(written.length).toBe(sizes.reduce((a, b) => a + b, BATCH_HEADER_BYTES));
    }),
    SETTINGS,
  );
});

test('an answer that ends in the middle of a batch gives those before it', async () => {
  const batch = await writeBatch(await loadLibrary(), [{ time: 0, key: null, value: null, headers: [] }], 'none');
  const two = Buffer.concat([batch, batch]);
  for (let end = 0; end <= two.length; end++) {
    expect([...splitBatches(two.subarray(0, end))]).toHaveLength(Math.floor(end / batch.length));
  }
});

test('a batch that claims more records than it has is refused', async () => {
  const library = await loadLibrary();
  const batch = await writeBatch(library, [{ time: 0, key: null, value: null, headers: [] }], 'none');
  batch.writeInt32BE(2 ** 31 - 1, 57);
  batch.writeUInt32BE(library.crc32c(batch.subarray(21)), 17);
  await expect(readBatch(library, batch)).rejects.toThrow(/ends in the middle of a record/);
});

test.each<[object, boolean, RegExp]>([
  [{ errors: [{ message: 'Moved.', apiId: 'NOT_LEADER_OR_FOLLOWER', canRetry: true }] }, true, /topic t: Moved/],
  [
    { code: 'PLT_KFK_AUTHENTICATION', cause: { message: 'Connection closed', code: 'PLT_KFK_NETWORK' } },
    true,
    /closed/,
  ],
  [{ message: 'Promise.withResolvers is not a function' }, false, /needs Node 22.*kafka@1/],
])('only a failure that may pass is tried again: %#', (error, mayPass, text) => {
  const fault: any = toFault({ message: 'failed', ...error }, { brokers: 'host:9092', about: 'the topic t' });
  expect([fault instanceof TransientFault, `${fault.message} ${fault.hint}`]).toEqual([
    mayPass,
    expect.stringMatching(text),
  ]);
});
