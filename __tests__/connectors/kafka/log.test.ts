import { TransientFault } from '../../../lib/base/retry';
import { toFault } from '../../../lib/connectors/kafka/cluster';
import { committedRecords } from '../../../lib/connectors/kafka/log';

// What the mock cluster never sends, built as the protocol describes it.

const [APPEND_TIME, TRANSACTIONAL, CONTROL] = [8, 16, 32];

function batch(first: number, deltas: number[], more: object = {}): any {
  const records = deltas.map((offsetDelta) => ({
    offsetDelta,
    timestampDelta: BigInt(offsetDelta),
    key: null,
    value: null,
    headers: [],
  }));
  const header = { attributes: 0, producerId: -1n, firstTimestamp: 1000n, maxTimestamp: 9000n };
  return { ...header, firstOffset: BigInt(first), lastOffsetDelta: deltas.at(-1), records, ...more };
}

const sent = (producer: bigint, offset: number) =>
  batch(offset, [0], { attributes: TRANSACTIONAL, producerId: producer });
const marker = (producer: bigint, offset: number, kind: 'abort' | 'commit') => ({
  ...sent(producer, offset),
  attributes: TRANSACTIONAL | CONTROL,
  records: [{ key: Buffer.of(0, 0, 0, kind === 'abort' ? 0 : 1) }],
});

function offsets(records: any[], from: number, aborted: [bigint, number][] = []) {
  const abortedTransactions = aborted.map(([producerId, first]) => ({ producerId, firstOffset: BigInt(first) }));
  const result = committedRecords({ records, abortedTransactions }, from);
  return [result.records.map(({ offset }) => offset), result.next];
}

test('a read starts inside a batch, and steps over what compaction removed', () => {
  expect(offsets([batch(10, [0, 2, 3], { lastOffsetDelta: 5 })], 12)).toEqual([[12, 13], 16]);
  expect(offsets([], 12)).toEqual([[], 12]);
});

test('markers and aborted transactions are left out, also several of one producer and one whose marker is not here', () => {
  const log = [
    sent(1n, 0),
    sent(2n, 1),
    marker(1n, 2, 'abort'),
    sent(1n, 3),
    marker(1n, 4, 'commit'),
    marker(2n, 5, 'commit'),
    marker(3n, 6, 'abort'),
    sent(1n, 7),
    batch(8, [0]),
  ];
  expect(
    offsets(log, 0, [
      [1n, 7],
      [1n, 0],
    ]),
  ).toEqual([[1, 3, 8], 9]);
});

test('a transaction that began before the offset is left out too', () => {
  expect(offsets([sent(1n, 5), marker(1n, 6, 'abort'), sent(1n, 7)], 5, [[1n, 2]])).toEqual([[7], 8]);
  const abortedTransactions = [{ producerId: 1n, firstOffset: 2n }];
  expect(committedRecords({ records: [sent(1n, 4), sent(1n, 5)], abortedTransactions }, 5).aborted).toEqual([5]);
});

test("a topic that stamps records as it appends them overrules the producer's times", () => {
  const { records } = committedRecords(
    { records: [batch(0, [0, 1]), batch(2, [0, 1], { attributes: APPEND_TIME })], abortedTransactions: [] },
    0,
  );
  expect(records.map(({ time }) => time)).toEqual([1000, 1001, 9000, 9000]);
});

test.each<[object, boolean, RegExp]>([
  [{ errors: [{ message: 'Moved.', apiId: 'NOT_LEADER_OR_FOLLOWER', canRetry: true }] }, true, /says: Moved/],
  [{ errors: [{ message: 'No.', apiId: 'TOPIC_AUTHORIZATION_FAILED', canRetry: false }] }, false, /needs Describe/],
  [
    { code: 'PLT_KFK_NETWORK', cause: { message: 'self-signed', code: 'DEPTH_ZERO_SELF_SIGNED_CERT' } },
    false,
    /self-signed/,
  ],
  [{ message: 'Promise.withResolvers is not a function' }, false, /needs Node 22.*kafka@1/],
  [{ message: 'Unknown topic orders.' }, false, /create the topic first/],
])('only a failure that may pass is tried again: %#', (error, mayPass, text) => {
  const fault: any = toFault({ message: 'failed', ...error }, 'host:9092');
  expect([fault instanceof TransientFault, `${fault.message} ${fault.hint}`]).toEqual([
    mayPass,
    expect.stringMatching(text),
  ]);
});
