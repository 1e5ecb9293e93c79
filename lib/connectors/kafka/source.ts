import { TransientFault } from '../../base/retry';
import type { Source } from '../../plan/source';
import { defineUnboundedSource } from '../unbounded/define-unbounded-source';
import type { Outlook, UnboundedSplit } from '../unbounded/definition';
import { offsetsOf } from './bounds';
import { allEnded, type Cluster } from './cluster';
import type { Decoded } from './decode';
import { warn } from './faults';
import { END, type Offset, offsetsAt, START } from './log';
import { type KafkaOptions, secretsOf, topicsOf } from './options';
import { idOf, type Partition, PartitionReader } from './partition-reader';
import type { Session } from './session';

/** What the last poll found of a topic. A partition with no leader has no ends. */
interface Ends {
  readonly topicId: string;
  readonly committed: readonly (number | undefined)[];
  readonly uncommitted: readonly (number | undefined)[];
}

type Split = UnboundedSplit<Partition, Offset>;

/** Reads as a stream. Each partition is a split. */
export function streamSource(connect: () => Cluster, options: KafkaOptions): Source<Decoded> {
  const topics = topicsOf(options);
  const { from = 'start', group } = options;
  // A failure ends a whole session, and those of the group must not disturb the reading.
  const [cluster, forGroup] = [connect(), connect()];
  const reader = new PartitionReader(cluster, options);
  const polled = new Map<string, Ends>();

  async function poll(session: Session, name: string, known: ReadonlySet<string>): Promise<Split[]> {
    const topic = await session.refresh(name);
    const [committed, uncommitted] = await Promise.all([
      offsetsAt(session, topic, END),
      offsetsAt(session, topic, END, 'uncommitted'),
    ]);
    const parts = topic.partitions.map((_, partition) => ({ topic: name, partition }));
    const starts = parts.every((part) => known.has(idOf(part))) ? [] : await offsetsAt(session, topic, START);
    // A partition that is added later is read from its start.
    const froms = known.has(`${name}/0`) ? [] : await offsetsOf(session, topic, from, 'from');
    for (const part of parts) {
      const before = polled.get(name)?.committed;
      if (committed[part.partition] !== undefined || (before && before[part.partition] === undefined)) continue;
      warn(`The partition ${idOf(part)} has no leader. It holds the watermark back until it has one.`);
    }
    polled.set(name, { topicId: topic.id, committed, uncommitted });
    return parts.map((part) => ({
      id: idOf(part),
      restriction: part,
      offset: { topicId: topic.id, next: froms[part.partition] ?? starts[part.partition] ?? START },
    }));
  }

  function outlook({ topic, partition }: Partition, { topicId, next }: Offset): Outlook {
    const ends = polled.get(topic);
    if (!ends) return 'gone';
    if (topicId && topicId !== ends.topicId) return 'data';
    const committed = ends.committed[partition];
    if (committed === undefined) return 'delayed';
    if (committed !== next) return 'data';
    return ends.uncommitted[partition]! > next ? 'delayed' : 'nothing';
  }

  /** The group is only for Kafka's tools to show, so an outage does not stop the job. */
  async function commitToGroup(name: string, splits: readonly Split[], signal: AbortSignal): Promise<void> {
    const offsets = topics.map((topic) => ({
      name: topic,
      partitions: splits
        .filter(({ restriction }) => restriction.topic === topic)
        .filter(({ offset }) => offset.next >= 0 && offset.topicId === polled.get(topic)!.topicId)
        .map(({ restriction, offset }) => ({
          partitionIndex: restriction.partition,
          committedOffset: BigInt(offset.next),
          committedLeaderEpoch: offset.epoch ?? -1,
        })),
    }));
    const commit = async (session: Session): Promise<unknown> =>
      session.ask(await session.coordinator('group', name), 'OffsetCommit', name, -1, '', null, offsets);
    await forGroup.run(`the group ${name}`, signal, commit).catch((error: Error) => {
      if (!(error.cause instanceof TransientFault)) throw error;
      warn(`The job's progress was not committed to its group. ${error.message}`);
    });
  }

  return defineUnboundedSource<Decoded, Partition, Offset>({
    name: topics.join(','),
    secrets: secretsOf(options),
    pollEvery: options.pollEvery,
    endAfterIdle: options.endAfterIdle,
    idleAfter: options.idleAfter ?? '10s',
    maxDelay: options.maxDelay ?? '5s',
    timestamp: (record) => record.timestamp,
    outlook,
    isList: true,
    acknowledgeAll:
      group === undefined ? undefined : (splits, signal): Promise<void> => commitToGroup(group, splits, signal),
    close: () => Promise.all([cluster.close(), forGroup.close()]),

    async split({ known, signal }) {
      const listing = topics.map(async (name) => {
        if (!known.has(`${name}/0`)) await cluster.checkTopic(name, signal);
        return cluster.run(`the topic ${name}`, signal, (session) => poll(session, name, known));
      });
      return (await allEnded(listing)).flat();
    },

    async read(part, offset, context) {
      const reached = await reader.read(part, offset, context.limit, context);
      return { offset: reached ?? offset, ended: !reached };
    },
  });
}
