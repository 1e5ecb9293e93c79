import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeWithKafka, eventually, KafkaCluster } from '../../servers/kafka';
import { copying, elementsOf } from '../live';
import { testKills } from './kills';
import { collectWarnings, connectorsOf, EAGER, numbered, ONCE, values } from './topics';

jest.setTimeout(300_000);

describeWithKafka(
  'Apache Kafka with three brokers',
  (cluster) => {
    const at = connectorsOf(cluster);
    const warnings = collectWarnings();
    const leadersAre = (topic: string, ...ids: number[]) =>
      eventually(async () => `${await cluster.ask('leaders', { topic })}` === `${ids}`);

    // One restart of a broker serves two tests.
    describe('after a broker has been away', () => {
      const formats = [0, 1].flatMap((magic) => ['none', 'gzip', 'snappy', 'lz4'].map((codec) => ({ magic, codec })));
      const copy = copying(values);
      let old: string;
      let whileAway: { rows: unknown[]; warnings: string[] };

      beforeAll(async () => {
        const topic = await cluster.newTopic([[1], [3]], { 'min.insync.replicas': 1 });
        old = await cluster.newTopic([[3]]);
        await cluster.produce(topic, [{ value: 'stranded', partition: 1 }]);
        await cluster.kill(3);
        await leadersAre(topic, 1, -1);
        await cluster.produce(topic, [{ value: 'within reach', partition: 0 }]);
        const said: string[] = [];
        const spy = jest.spyOn(process, 'emitWarning').mockImplementation((text) => void said.push(String(text)));
        const job = copy.start(at(topic, EAGER));
        await job.has(1);
        whileAway = { rows: copy.rows(), warnings: said };
        spy.mockRestore();

        let segment = '';
        for (const [index, format] of formats.entries()) {
          const messages = numbered(3, 3 * index).map((value) => ({ key: 'k', value, timestamp: Number(value) }));
          segment += await cluster.ask('oldBatch', { ...format, offset: 3 * index, messages });
        }
        writeFileSync(join(cluster.folderOf(3, old, 0), `${'0'.repeat(20)}.log`), segment, 'latin1');
        await cluster.revive(3);
        await job.has(2);
        await job.stop();
      });

      test('a partition with no leader has held no other up, and has been read since', () => {
        expect(whileAway).toEqual({
          rows: ['within reach'],
          warnings: [expect.stringMatching(/topic-0\/1 has no leader/)],
        });
        expect(copy.rows()).toEqual(['within reach', 'stranded']);
      });

      test('messages in the formats before Kafka 0.11 are read', async () => {
        const read = await elementsOf(at(old, { ...ONCE, from: { [`${old}/0`]: 4 } }));
        expect(read.map(({ key, value, offset }) => [key, value, offset])).toEqual(
          numbered(20, 4).map((n) => ['k', n, +n]),
        );
        expect(read.slice(8).map(({ timestamp }) => +timestamp)).toEqual(numbered(12, 12).map(Number));
      });
    });

    test('a log that a change of leader has cut short is noticed, although it has grown past the offset again', async () => {
      const topic = await cluster.newTopic([[2, 3]], { 'min.insync.replicas': 1 });
      const copy = copying(values);
      await cluster.produce(topic, ['kept']);
      await cluster.kill(3);
      await cluster.produce(topic, ['lost 1', 'lost 2']);
      await copy.start(at(topic)).done;
      await cluster.kill(2);
      await cluster.revive(3);
      await leadersAre(topic, -1);
      await cluster.ask('elect', { topic, type: 'UNCLEAN' });
      await cluster.produce(topic, ['new 1', 'new 2', 'new 3'], { 'client.id': 'later' });
      await cluster.revive(2);
      await expect(copy.start(at(topic)).done).rejects.toThrow(/at offset 3 of .* has removed its records from 1 on/);
      const { metrics } = await copy.start(at(topic, { ...ONCE, ifLost: 'skip' })).done;
      expect(copy.rows()).toEqual(['kept', 'lost 1', 'lost 2', 'new 1', 'new 2', 'new 3']);
      expect([metrics.counters, warnings]).toEqual([{ 'skipped.truncatedRecords': 2 }, []]);
    });

    testKills(cluster);
  },
  new KafkaCluster(3),
);
