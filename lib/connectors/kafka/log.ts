// The requests that read a partition's log.
import { TransientFault } from '../../base/retry';
import type { Library, Reader } from './library';
import { leaderOf, type Session, type Topic } from './session';

/** How far a partition has been read. Checkpoints keep it. */
export interface Offset {
  readonly topicId: string;
  /** `START` for a partition that had no leader to ask when it was found. */
  readonly next: number;
  /** Of the leader that wrote the record before `next`, by which a later leader can tell whether it has that record. */
  readonly epoch?: number;
}

export interface Fetched {
  readonly batches: Buffer;
  readonly aborted: readonly { readonly producerId: bigint; readonly firstOffset: number }[];
  /** The offset before which every transaction has ended. */
  readonly stableEnd: number;
  /** Set if the log has been cut short before the offset: where it parts from the log that was read. */
  readonly diverging?: { readonly epoch: number; readonly next: number };
}

/** What a request for offsets takes in place of a time. */
export const END = -1;
export const START = -2;

const FETCH = 1;
const [BY_TOPIC_NAME, BY_TOPIC_ID] = [12, 13];
const ISOLATION = { uncommitted: 0, committed: 1 };
const DIVERGING_EPOCH_TAG = 0;

/**
 * The first offset from a time on in each partition, or -1 if it has none. A partition with no leader is left out.
 * The `committed` end is before any transaction that is still open.
 */
export async function offsetsAt(
  session: Session,
  { name, partitions: all }: Topic,
  time: number,
  isolation: keyof typeof ISOLATION = 'committed',
): Promise<(number | undefined)[]> {
  const offsets = all.map((): number | undefined => undefined);
  await Promise.all(
    [...new Set(all.flatMap(({ leader }) => leader ?? []))].map(async (broker) => {
      const partitions = all.flatMap(({ leader, epoch }, partitionIndex) =>
        leader === broker ? { partitionIndex, currentLeaderEpoch: epoch, timestamp: BigInt(time) } : [],
      );
      const { topics } = await session.ask(broker, 'ListOffsets', -1, ISOLATION[isolation], [{ name, partitions }]);
      for (const { partitionIndex, offset } of topics[0].partitions) offsets[partitionIndex] = Number(offset);
    }),
  );
  return offsets;
}

/** What a partition has now from an offset on: about `bytes` of it, but at least one batch. Nothing if it is throttled. */
export async function fetchFrom(
  session: Session,
  topic: Topic,
  partition: number,
  { next, epoch = -1 }: Offset,
  bytes: number,
): Promise<Fetched | undefined> {
  const leader = leaderOf(topic, partition);
  const leaderEpoch = topic.partitions[partition].epoch;
  if (leaderEpoch >= 0 && leaderEpoch < epoch) {
    throw new TransientFault(`The brokers name a leader of ${topic.name}/${partition} that has been replaced.`);
  }
  const version = await session.version('Fetch', BY_TOPIC_NAME, topic.id ? BY_TOPIC_ID : BY_TOPIC_NAME);
  const { library } = session;
  const body = library.Writer.create();
  // A consumer, which waits for nothing and has no fetch session.
  body.appendInt32(-1).appendInt32(0).appendInt32(0).appendInt32(bytes).appendInt8(ISOLATION.committed);
  body.appendInt32(0).appendInt32(-1);
  body.appendArray([topic], () => {
    if (version === BY_TOPIC_ID) body.appendUUID(topic.id);
    else body.appendString(topic.name);
    body.appendArray([partition], () => {
      body.appendInt32(partition).appendInt32(leaderEpoch).appendInt64(BigInt(next)).appendInt32(epoch);
      body.appendInt64(-1n).appendInt32(bytes);
    });
  });
  // No forgotten topics, and no rack.
  body
    .appendArray([], () => {})
    .appendString('')
    .appendTaggedFields();
  const parse = (_id: number, _key: number, _version: number, reader: Reader): Fetched | undefined =>
    parseFetched(library, reader, version);
  return session.send(leader, { key: FETCH, version, hasTaggedFields: true, body, parse });
}

function parseFetched(library: Library, reader: Reader, version: number): Fetched | undefined {
  const check = (code: number): void => {
    if (code !== 0) throw new library.ProtocolError(code);
  };
  const isEmptyArray = (): boolean => reader.readUnsignedVarInt() <= 1;
  // What is skipped: the throttle time, the session, the partition, the high watermark, the start, a replica.
  check(reader.skip(4).readInt16());
  reader.skip(4);
  if (isEmptyArray()) return undefined;
  if (version === BY_TOPIC_ID) reader.readUUID();
  else reader.readString();
  if (isEmptyArray()) return undefined;
  check(reader.skip(4).readInt16());
  const stableEnd = Number(reader.skip(8).readInt64());
  const aborted = reader.skip(8).readArray(() => ({
    producerId: reader.readInt64(),
    firstOffset: Number(reader.readInt64()),
  }));
  const fetched = { stableEnd, aborted, batches: reader.skip(4).readNullableBytes() ?? Buffer.alloc(0) };
  // Tagged fields come in the order of their tags, each after its length.
  if (reader.readUnsignedVarInt() === 0 || reader.readUnsignedVarInt() !== DIVERGING_EPOCH_TAG) return fetched;
  reader.readUnsignedVarInt();
  const diverging = { epoch: reader.readInt32(), next: Number(reader.readInt64()) };
  return diverging.next < 0 ? fetched : { ...fetched, diverging };
}
