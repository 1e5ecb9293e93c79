import type { Session, Topic } from './cluster';
import type { RecordsBatch } from './library';

/** A record as a partition has it. */
export interface StoredRecord {
  readonly offset: number;
  readonly time: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: readonly (readonly [Buffer | null, Buffer | null])[];
}

/** What a broker answers for one partition. */
export interface Fetched {
  readonly records?: readonly RecordsBatch[];
  readonly abortedTransactions: readonly { readonly producerId: bigint; readonly firstOffset: bigint }[];
}

/** What a request for offsets takes in place of a time. */
export const END = -1;
export const START = -2;

const READ_COMMITTED = 1;
const BY_TOPIC_ID = 13;
const [LOG_APPEND_TIME, TRANSACTIONAL, CONTROL] = [1 << 3, 1 << 4, 1 << 5];
const ABORT_MARKER = 0;

/** The first offset from a time on in each partition, or -1. The end is before any transaction that is still open. */
export async function offsetsAt(session: Session, { name, leaders }: Topic, time: number): Promise<number[]> {
  const request = await session.request('ListOffsets');
  const offsets: number[] = [];
  await Promise.all(
    [...new Set(leaders)].map(async (leader) => {
      const partitions = [...leaders.keys()]
        .filter((index) => leaders[index] === leader)
        .map((partitionIndex) => ({ partitionIndex, currentLeaderEpoch: -1, timestamp: BigInt(time) }));
      const { topics } = await request.async(await session.connectionTo(leader), -1, READ_COMMITTED, [
        { name, partitions },
      ]);
      for (const { partitionIndex, offset } of topics[0].partitions) offsets[partitionIndex] = Number(offset);
    }),
  );
  return offsets;
}

/** What a partition has now from an offset on: about `bytes` of it, but at least one batch. */
export async function fetchFrom(
  session: Session,
  topic: Topic,
  partition: number,
  offset: number,
  bytes: number,
): Promise<Fetched> {
  const request = await session.request('Fetch');
  const connection = await session.connectionTo(topic.leaders[partition]);
  const wanted = { partition, fetchOffset: BigInt(offset), currentLeaderEpoch: -1, lastFetchedEpoch: -1 };
  const topicId = request.version >= BY_TOPIC_ID ? topic.id : topic.name;
  const topics = [{ topicId, partitions: [{ ...wanted, partitionMaxBytes: bytes }] }];
  // No waiting, and no fetch session.
  const { responses } = await request.async(connection, 0, 0, bytes, READ_COMMITTED, 0, -1, topics, [], '');
  return responses[0]?.partitions[0] ?? { abortedTransactions: [] };
}

/** The records from an offset on that no transaction took back, the offsets of those that one did, and the next offset. */
export function committedRecords(
  { records: batches = [], abortedTransactions }: Fetched,
  from: number,
): { records: StoredRecord[]; aborted: number[]; next: number } {
  const upcoming = abortedTransactions.toSorted((a, b) => Number(b.firstOffset - a.firstOffset));
  const aborting = new Set<bigint>();
  const records: StoredRecord[] = [];
  const aborted: number[] = [];
  let next = from;
  for (const batch of batches) {
    const { attributes, producerId } = batch;
    const first = Number(batch.firstOffset);
    // Compaction may have removed the last records of a batch, but not its length.
    next = Math.max(next, first + batch.lastOffsetDelta + 1);
    while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset <= first + batch.lastOffsetDelta) {
      aborting.add(upcoming.pop()!.producerId);
    }
    if (attributes & CONTROL) {
      if (batch.records[0]?.key?.readInt16BE(2) === ABORT_MARKER) aborting.delete(producerId);
      continue;
    }
    const isAborted = attributes & TRANSACTIONAL && aborting.has(producerId);
    for (const { offsetDelta, timestampDelta, key, value, headers } of batch.records) {
      const time = Number(attributes & LOG_APPEND_TIME ? batch.maxTimestamp : batch.firstTimestamp + timestampDelta);
      const offset = first + offsetDelta;
      if (offset < from) continue;
      if (isAborted) aborted.push(offset);
      else records.push({ offset, time, key, value, headers });
    }
  }
  return { records, aborted, next };
}
