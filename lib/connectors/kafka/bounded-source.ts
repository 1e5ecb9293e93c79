import { SOURCE, type Source } from '../../plan/source';
import { defineSource } from '../custom/define-source';
import { offsetsOf } from './bounds';
import type { Cluster } from './cluster';
import type { Decoded } from './decode';
import { type Bound, type KafkaOptions, secretsOf, topicsOf } from './options';
import { type Partition, PartitionReader } from './partition-reader';
import { leaderOf, type Session } from './session';

interface Range extends Partition {
  readonly topicId: string;
  readonly from: number;
  readonly until: number;
}

/** Kafka tells a client nothing of sizes, so this guess sizes the tasks. */
const BYTES_PER_RECORD = 256;
const LEAST_RECORDS = 10_000;

/** Reads up to `until` as a batch. Each split is a range of offsets in one partition. */
export function boundedSource(connect: () => Cluster, options: KafkaOptions, until: Bound): Source<Decoded> {
  const topics = topicsOf(options);

  async function rangesOf(session: Session, name: string): Promise<Range[]> {
    const topic = await session.refresh(name);
    const starts = await offsetsOf(session, topic, 'start', 'from');
    const froms = await offsetsOf(session, topic, options.from ?? 'start', 'from');
    return (await offsetsOf(session, topic, until, 'until')).flatMap((end, partition) => {
      if (end === undefined) return [];
      leaderOf(topic, partition);
      return { topic: name, partition, topicId: topic.id, from: froms[partition] ?? starts[partition]!, until: end };
    });
  }

  const source = defineSource<Decoded, Range>({
    name: topics.join(','),
    secrets: secretsOf(options),

    async split({ desiredSplits, maxSplitBytes, signal }) {
      const cluster = connect();
      const ranges: Range[] = [];
      try {
        for (const name of topics) {
          await cluster.checkTopic(name, signal);
          ranges.push(...(await cluster.run(`the topic ${name}`, signal, (session) => rangesOf(session, name))));
        }
      } finally {
        await cluster.close();
      }
      const total = ranges.reduce((sum, range) => sum + Math.max(range.until - range.from, 0), 0);
      const most = Math.max(LEAST_RECORDS, Math.min(total / desiredSplits, maxSplitBytes / BYTES_PER_RECORD));
      return ranges.flatMap((range) => {
        const length = range.until - range.from;
        const count = Math.ceil(Math.max(length, 0) / most);
        const cut = (index: number): number => range.from + Math.round((length * index) / count);
        return Array.from({ length: count }, (_, index) => ({
          restriction: { ...range, from: cut(index), until: cut(index + 1) },
          version: range.topicId,
          bytes: (cut(index + 1) - cut(index)) * BYTES_PER_RECORD,
        }));
      });
    },

    async read(range, context) {
      const { topicId, from, until } = range;
      const cluster = connect();
      const reader = new PartitionReader(cluster, options);
      await reader.read(range, { topicId, next: from }, { until }, context).finally(() => cluster.close());
    },
  });
  return { [SOURCE]: { ...source[SOURCE], timestamp: (record) => (record as Decoded).timestamp } };
}
