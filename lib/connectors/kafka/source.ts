import { isUtf8 } from 'node:buffer';
import { Fault } from '../../base/fault';
import type { Source } from '../../plan/source';
import { isSchema } from '../../schema/field';
import { validate } from '../../schema/validator';
import { defineUnboundedSource } from '../unbounded/define-unbounded-source';
import type { UnboundedReadContext, UnboundedSplit } from '../unbounded/definition';
import { type Cluster, OutOfRange, type Session, type Topic } from './cluster';
import { type Decoded, recordDecoder } from './decode';
import { committedRecords, END, fetchFrom, offsetsAt, START, type StoredRecord } from './log';
import { type KafkaOptions, secretsOf } from './options';

interface Partition {
  readonly topic: string;
  readonly partition: number;
}

interface Offset {
  readonly topicId: string;
  readonly next: number;
}

/** What is fetched and not emitted is fetched again, so this stays near to what a round takes. */
const MOST_FETCHED_BYTES = 2 ** 20;

/** Each partition is a split. */
export function kafkaSource(cluster: Cluster, options: KafkaOptions): Source<Decoded> {
  const topics = [...new Set([options.topic].flat())];
  const { from = 'start', schema, ifLost } = options;
  const decode = recordDecoder(options);
  const validator = isSchema(schema) ? undefined : schema;

  async function splitsOf(
    session: Session,
    topic: Topic,
    known: ReadonlySet<string>,
  ): Promise<UnboundedSplit<Partition, Offset>[]> {
    const idOf = (partition: number): string => `${topic.name}/${partition}`;
    const ends = await offsetsAt(session, topic, END);
    // A partition that is added later is read from its start.
    const time =
      from === 'start' || known.has(idOf(0)) ? START : from === 'end' ? END : Math.max(Math.ceil(Number(from)), 0);
    const needsStarts = time !== END && ends.some((_, partition) => !known.has(idOf(partition)));
    const starts = needsStarts ? await offsetsAt(session, topic, time) : ends;
    return ends.map((end, partition) => ({
      id: idOf(partition),
      restriction: { topic: topic.name, partition },
      offset: { topicId: topic.id, next: starts[partition] < 0 ? end : starts[partition] },
      latest: { topicId: topic.id, next: end },
    }));
  }

  async function pass(
    stored: StoredRecord,
    { topic, partition }: Partition,
    context: UnboundedReadContext<Decoded>,
  ): Promise<void> {
    context.at(`${topic}/${partition}`, stored.offset);
    let record: Decoded;
    try {
      record = decode(stored, topic, partition);
      if (validator && stored.value !== null) {
        const verdict = await validate(validator, record.value);
        if (verdict.error) throw verdict.error;
        record = { ...record, value: verdict.value };
      }
    } catch (error) {
      const text = stored.value?.toString(isUtf8(stored.value) ? 'utf8' : 'base64') ?? '';
      return context.reject(text, error as Error);
    }
    return context.emit(record);
  }

  async function afterLoss(
    { topic: name, partition }: Partition,
    offset: Offset,
    { signal, skip }: UnboundedReadContext<Decoded>,
  ): Promise<Offset> {
    const [topic, starts, ends] = await cluster.run(signal, async (session) => {
      const found = await session.topic(name);
      return [found, await offsetsAt(session, found, START), await offsetsAt(session, found, END)] as const;
    });
    const isAnew = topic.id !== offset.topicId;
    if (ifLost === 'skip') {
      const next = starts[partition] ?? 0;
      // Only retention says how much is gone.
      if (!isAnew && next > offset.next) skip('lostRecords', next - offset.next);
      else skip('lostPartitions');
      return { topicId: topic.id, next };
    }
    const state = isAnew ? 'the topic has been made anew' : `it has only ${starts[partition]} up to ${ends[partition]}`;
    throw new Fault(`The job is at offset ${offset.next} of ${name}/${partition}, but ${state}.`, {
      hint: "Records that the job had yet to read may be gone. To go on from the first that is left, set ifLost to 'skip'.",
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
    close: () => cluster.close(),

    split: ({ known, signal }) =>
      cluster.run(signal, async (session) => {
        const splits = [];
        for (const name of topics) splits.push(...(await splitsOf(session, await session.topic(name), known)));
        return splits;
      }),

    async read(part, offset, context) {
      const { limit, signal } = context;
      const bytes = Math.min(limit.bytes, MOST_FETCHED_BYTES);
      const fetched = await cluster
        .run(signal, async (session) => {
          const topic = await session.topic(part.topic);
          const isSame = topic.id === offset.topicId || !offset.topicId;
          return isSame ? fetchFrom(session, topic, part.partition, offset.next, bytes) : undefined;
        })
        .catch((error: unknown) => (error instanceof OutOfRange ? undefined : Promise.reject(error)));
      if (!fetched) return { offset: await afterLoss(part, offset, context) };
      const { records, aborted, next: end } = committedRecords(fetched, offset.next);
      for (const stored of records.slice(0, limit.records)) await pass(stored, part, context);
      const next = records.at(limit.records)?.offset ?? end;
      const passedOver = aborted.filter((at) => at < next).length;
      if (passedOver > 0) context.skip('abortedRecords', passedOver);
      return { offset: { ...offset, next } };
    },
  });
}
