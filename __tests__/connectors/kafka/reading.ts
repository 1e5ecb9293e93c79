import { z } from 'zod';
import { field, fixedWindows, pipeline, schema } from '../../../lib';
import { eventually, type KafkaCluster, REQUESTS } from '../../servers/kafka';
import { copying, elementsOf, QUICKLY } from '../live';
import { CODECS, connectorsOf, EAGER, messages, numbered, ONCE, values } from './topics';

const Order = schema({ id: field.int64(), at: field.datetime() });
const DAY = 86_400_000;
const places = (records: any) => records.map(({ partition, offset }: any) => `${partition}/${offset}`);

export function testReading(cluster: KafkaCluster): void {
  const at = connectorsOf(cluster);
  const { relay } = cluster;

  /** Resolves once the job has asked the brokers for so many more offsets. */
  function afterPolls(count: number): Promise<void> {
    return new Promise((resolve) => {
      relay.mishap = (kind) => void (kind === REQUESTS.listOffsets && --count <= 0 && resolve());
    });
  }

  test('gives each record with its key, headers, time and place, and then closes its connections', async () => {
    const topic = await cluster.newTopic(3);
    const sent = { key: 'k', value: 'é\ufffd', headers: { a: '1', none: null }, partition: 2 };
    await cluster.produce(topic, [{ ...sent, timestamp: 5000 }]);
    const read = await elementsOf(at(topic), (all) =>
      all.map((record: any, { timestamp }: any) => [record, timestamp]),
    );
    expect(read).toEqual([[{ ...sent, timestamp: new Date(5000), topic, offset: 0 }, 5000]]);
    await eventually(() => relay.connections === 0);
  });

  test("takes several topics, and batches of many blocks in each of Java's codecs", async () => {
    const texts = numbered(3000).map((n) => n.padStart(100));
    const topics = [];
    for (const codec of CODECS) {
      topics.push(await cluster.newTopic());
      await cluster.produce(topics.at(-1)!, texts, { 'compression.type': codec, 'batch.size': 500_000 });
    }
    expect((await elementsOf(at(topics), values)).sort()).toEqual(CODECS.flatMap(() => texts).sort());
  });

  test('keeps timestamps that are years apart in one batch, and takes those that a topic sets itself', async () => {
    const [topic, stamping] = [
      await cluster.newTopic(),
      await cluster.newTopic(1, { 'message.timestamp.type': 'LogAppendTime' }),
    ];
    const times = [1000 * DAY, 1025 * DAY, 0, 15_000 * DAY, 975 * DAY];
    const timesIn = (name: string) => elementsOf(at(name), (all) => all.map(({ timestamp }: any) => +timestamp));
    for (const name of [topic, stamping])
      await cluster.produce(
        name,
        times.map((timestamp) => ({ value: '', timestamp })),
      );
    expect(await timesIn(topic)).toEqual(times);
    expect(await timesIn(stamping)).toEqual((await cluster.consume(stamping)).map(({ timestamp }) => timestamp));
  });

  test("goes on from the checkpoint, and `from` counts only in a job's first run", async () => {
    const [topic, copy] = [await cluster.newTopic(2), copying(values)];
    await cluster.produce(topic, ['before']);
    let hasBegun = false;
    const first = copy.start(at(topic, { ...EAGER, from: 'end' }), {
      onProgress: ({ stream }: any) => (hasBegun ||= stream?.checkpoint > 0),
    });
    await first.until(() => hasBegun);
    await cluster.produce(topic, [{ value: 'during', partition: 0 }]);
    await first.has(1);
    await first.stop();
    await cluster.ask('grow', { topic, count: 3 });
    await cluster.produce(topic, [{ value: 'between', partition: 1 }]);
    await cluster.produce(topic, [{ value: 'in a new partition', partition: 2 }], { 'client.id': 'later' });
    await copy.start(at(topic, { ...ONCE, from: 'end' })).done;
    expect(copy.rows().sort()).toEqual(['between', 'during', 'in a new partition']);
  });

  test('starts at a time, or at offsets', async () => {
    const topic = await cluster.newTopic(2);
    await cluster.produce(
      topic,
      [0, 1, 2, 3, 4].map((n) => ({ value: `${n}`, partition: n % 2, timestamp: n * 1000 })),
    );
    const read = async (from: unknown) => (await elementsOf(at(topic, { ...ONCE, from }), values)).sort();
    expect(await read(new Date(3500))).toEqual(['4']);
    expect(await read({ [`${topic}/0`]: 2 })).toEqual(['1', '3', '4']);
  });

  test('a topic that is added to the list or taken off leaves the offsets of the others as they are', async () => {
    const [a, b, copy] = [await cluster.newTopic(), await cluster.newTopic(), copying(values)];
    await cluster.produce(a, ['a1']);
    await cluster.produce(b, ['b1']);
    const first = copy.start(at(a, EAGER));
    await first.has(1);
    await first.stop();
    await cluster.produce(a, ['a2']);
    await copy.start(at([b, a])).done;
    await cluster.produce(a, ['a3']);
    await cluster.produce(b, ['b2']);
    await copy.start(at(b)).done;
    expect(copy.rows().sort()).toEqual(['a1', 'a2', 'b1', 'b2']);
  });

  test('checks JSON by a schema, and makes dead letters of what does not fit', async () => {
    const topic = await cluster.newTopic(1, { 'message.timestamp.after.max.ms': '9223372036854775807' });
    const copy = copying((all) => values(all).map(({ id, at }: any) => `${id} ${+at}`));
    const good = '{"id":9007199254740993,"at":"1970-01-01T00:00:01Z"}';
    await cluster.produce(topic, [
      good,
      '{"id":"x"}',
      { value: null },
      { value: Buffer.of(255) },
      { key: Buffer.of(255), value: good },
      { value: good, timestamp: 1.7e18 },
      `\ufeff${good}`,
      { value: Buffer.from(`\ufeff${good}`, 'utf16le') },
    ]);
    await copy.start(at(topic, { ...ONCE, schema: Order })).done;
    expect(copy.rows()).toEqual(Array(3).fill('9007199254740993 1000'));
    expect(copy.bad()).toEqual(
      [/Field id/, /has no value/, /value is not valid UTF-8/, /key is not valid UTF-8/, /too large to be milli/].map(
        (message, n) =>
          expect.objectContaining({ message: expect.stringMatching(message), file: `${topic}/0`, line: n + 1 }),
      ),
    );
  });

  test('takes a validator, tombstones and bytes', async () => {
    const topic = await cluster.newTopic();
    await cluster.produce(topic, [
      { key: 'a', value: '"7"' },
      { key: 'b', value: null },
    ]);
    const validated = at(topic, { ...ONCE, schema: z.coerce.number(), tombstones: true });
    expect(await elementsOf(validated, values)).toEqual([7, null]);
    const [{ key, value }] = await elementsOf(
      at(topic, { ...ONCE, format: 'bytes', keyFormat: 'bytes', tombstones: true }),
    );
    expect([[...key], [...value]]).toEqual([[97], [34, 55, 34]]);
  });

  test('leaves out and counts aborted records, also of a transaction that began before the offset', async () => {
    const topic = await cluster.newTopic();
    const [one, two] = [{ 'transactional.id': 'one' }, { 'transactional.id': 'two' }];
    for (const settings of [one, two]) await cluster.ask('begin', { settings });
    await cluster.produce(topic, ['aborted', 'aborted'], one);
    await cluster.produce(topic, ['a'], two);
    await cluster.produce(topic, ['aborted'], one);
    await cluster.ask('abort', { settings: one });
    await cluster.ask('begin', { settings: one });
    await cluster.produce(topic, ['b'], one);
    for (const settings of [one, two]) await cluster.ask('commit', { settings });
    await cluster.produce(topic, ['c']);
    const copy = copying(values);
    const { metrics } = await copy.start(at(topic)).done;
    expect([copy.rows(), metrics.counters]).toEqual([['a', 'b', 'c'], { 'skipped.abortedRecords': 3 }]);
    expect(await elementsOf(at(topic, { ...ONCE, from: { [`${topic}/0`]: 1 } }), values)).toEqual(['a', 'b', 'c']);
  });

  test('closes windows although some partitions are empty', async () => {
    const [topic, copy] = [await cluster.newTopic(2), copying((all) => all.window(fixedWindows('1s')).count())];
    await cluster.produce(
      topic,
      [100, 900, 200, 5000].map((timestamp) => ({ partition: 0, value: '', timestamp })),
    );
    await copy.start(at(topic, { ...EAGER, maxDelay: '1s', idleAfter: 20 })).has(1);
    expect(copy.rows()[0]).toBe(3);
  });

  test('a partition with an open transaction is not idle, so its records are on time', async () => {
    const [topic, copy] = [await cluster.newTopic(2), copying((all) => all.window(fixedWindows('1s')).count())];
    const settings = { 'transactional.id': 'slow' };
    await cluster.ask('begin', { settings });
    await cluster.produce(topic, messages(numbered(20), { partition: 0, timestamp: 100 }), settings);
    await cluster.produce(
      topic,
      [200, 60_000].map((timestamp) => ({ partition: 1, value: '', timestamp })),
    );
    const job = copy.start(at(topic, { ...EAGER, maxDelay: 0, idleAfter: 1 }));
    await afterPolls(30);
    await cluster.ask('commit', { settings });
    await job.has(1);
    expect(copy.rows()[0]).toBe(21);
  });

  test('steps over what compaction has removed, with the times of tombstones intact', async () => {
    const topic = await cluster.newTopic(1, {
      'cleanup.policy': 'compact',
      'segment.ms': 1,
      'min.cleanable.dirty.ratio': 0,
    });
    const sent = numbered(30).map((n) => ({ key: `${+n % 3}`, value: n === '29' ? null : n, timestamp: +n }));
    await cluster.produce(topic, sent);
    await cluster.produce(topic, [{ key: 'last', value: '', timestamp: 1000 }]);
    await eventually(async () => (await cluster.consume(topic)).length === 4);
    const read = await elementsOf(at(topic, { ...ONCE, tombstones: true }));
    expect(read.map(({ offset, value, timestamp }) => [offset, value, +timestamp])).toEqual([
      [27, '27', 27],
      [28, '28', 28],
      [29, null, 29],
      [30, '', 1000],
    ]);
  });

  test('commits its offsets to a group, whose lag Kafka shows', async () => {
    const [topic, copy] = [await cluster.newTopic(2), copying(values)];
    await cluster.produce(topic, messages(numbered(5), { partition: 1 }));
    await copy.start(at(topic, { ...ONCE, group: 'watched' })).done;
    await cluster.produce(topic, messages(numbered(2), { partition: 1 }));
    const shown = await cluster.tool('consumer.group.ConsumerGroupCommand', '--describe', '--group', 'watched');
    expect(shown).toMatch(new RegExp(`${topic} +0 +0 +0 +0 `));
    expect(shown).toMatch(new RegExp(`${topic} +1 +5 +7 +2 `));
  });

  describe('with until', () => {
    test('is a batch between two offsets, of only the partitions that it names', async () => {
      const topic = await cluster.newTopic(3);
      await cluster.produce(
        topic,
        numbered(30).map((value) => ({ value, partition: +value % 3 })),
      );
      const [from, until] = [{ [`${topic}/0`]: 7 }, { [`${topic}/0`]: 9, [`${topic}/1`]: 1 }];
      expect(await elementsOf(at(topic, { from, until }), places)).toEqual(['0/7', '0/8', '1/0']);
      await expect(elementsOf(at(topic, { until: { [`${topic}/0`]: 11 } }))).rejects.toThrow(
        /offset 11 for topic-\d+\/0, which ends at 10/,
      );
      await expect(elementsOf(at(topic, { until: { [`${topic}/3`]: 1 } }))).rejects.toThrow(
        /topic-\d+\/3, but the topic has 3 partitions/,
      );
    });

    test('reads between two times with event times, drops nothing as late, and meets the next read exactly', async () => {
      const topic = await cluster.newTopic();
      const times = [500, 1000, 90_000, 1500, 100_000, 99_000, 200_000];
      await cluster.produce(
        topic,
        times.map((timestamp) => ({ value: `${timestamp}`, timestamp })),
      );
      const counted = (all: any) => all.window(fixedWindows('1m')).count();
      expect((await elementsOf(at(topic, { from: 1000, until: new Date(100_000) }), counted)).sort()).toEqual([1, 2]);
      expect(await elementsOf(at(topic, { from: 100_000, until: 1e12 }), values)).toEqual([
        '100000',
        '99000',
        '200000',
      ]);
    });

    test('cuts a partition into tasks, and ends before an open transaction', async () => {
      const [topic, settings] = [await cluster.newTopic(), { 'transactional.id': 'open' }];
      await cluster.produce(topic, numbered(25_000), { 'compression.type': 'lz4' });
      await cluster.ask('begin', { settings });
      await cluster.produce(topic, ['open'], settings);
      const job = pipeline((p) => ({ all: values(p.read(at(topic, { until: 'end' }))) }));
      const { outputs } = await job.run({}, QUICKLY);
      await cluster.ask('abort', { settings });
      expect(outputs.all).toEqual(numbered(25_000));
    });

    test('fails for offsets that were deleted, unless told to skip', async () => {
      const topic = await cluster.newTopic();
      await cluster.produce(topic, numbered(5));
      await cluster.ask('deleteRecords', { topic, before: 3 });
      const range = { from: { [`${topic}/0`]: 1 }, until: 'end' };
      expect(await elementsOf(at(topic, { until: 'end' }), values)).toEqual(['3', '4']);
      await expect(elementsOf(at(topic, range))).rejects.toThrow(
        /at offset 1 of topic-\d+\/0, but it has only 3 up to 5/,
      );
      expect(await elementsOf(at(topic, { ...range, ifLost: 'skip' }), values)).toEqual(['3', '4']);
    });
  });

  describe('in trouble', () => {
    test('rides out connections that break', async () => {
      const topic = await cluster.newTopic();
      await cluster.produce(topic, numbered(100));
      const doomed = new Set([REQUESTS.metadata, REQUESTS.listOffsets, REQUESTS.fetch, REQUESTS.offsetCommit]);
      relay.mishap = (kind) => doomed.delete(kind) && (() => 'lose');
      expect(await elementsOf(at(topic, { ...ONCE, group: 'unlucky' }), values)).toEqual(numbered(100));
      expect([doomed.size, await cluster.ask('groupOffsets', { group: 'unlucky' })]).toEqual([
        0,
        { [`${topic}/0`]: 100 },
      ]);
    });

    test('rides out a broker that does not know the topic for a moment', async () => {
      const [topic, copy] = [await cluster.newTopic(), copying(values)];
      await cluster.produce(topic, ['a']);
      const job = copy.start(at(topic, EAGER));
      await job.has(1);
      let denials = 0;
      relay.mishap = (kind, request) =>
        void (kind === REQUESTS.metadata && denials++ < 4 && request.write('T', request.indexOf(topic)));
      await job.until(() => denials > 0);
      await cluster.produce(topic, ['b']);
      await job.has(2);
      await job.until(() => denials > 4);
      expect(copy.rows()).toEqual(['a', 'b']);
    });

    test('does not take "out of range" for a loss while the partition has the offset', async () => {
      const [topic, copy] = [await cluster.newTopic(), copying(values)];
      await cluster.produce(topic, ['a']);
      await copy.start(at(topic)).done;
      await cluster.produce(topic, ['b']);
      let fetches = 0;
      // The error code of the answer's one partition.
      relay.mishap = (kind) =>
        kind === REQUESTS.fetch && fetches++ === 0 && ((answer) => void answer.writeInt16BE(1, 41));
      const { metrics } = await copy.start(at(topic, { ...ONCE, ifLost: 'skip' })).done;
      expect([copy.rows(), metrics.counters, fetches]).toEqual([['a', 'b'], {}, 2]);
    });

    test('refuses a batch that was damaged, and says where', async () => {
      const topic = await cluster.newTopic();
      await cluster.produce(topic, ['intact']);
      relay.mishap = (kind) =>
        kind === REQUESTS.fetch && ((answer) => void answer.write('I', answer.indexOf('intact')));
      await expect(elementsOf(at(topic))).rejects.toThrow(
        /offset 0 of topic-\d+\/0 cannot be read: its checksum is wrong/,
      );
    });

    test('fails if records were deleted unread, unless told to skip', async () => {
      const [topic, copy] = [await cluster.newTopic(), copying(values)];
      await cluster.produce(topic, ['0']);
      await copy.start(at(topic)).done;
      await cluster.produce(topic, numbered(5, 1));
      await cluster.ask('deleteRecords', { topic, before: 4 });
      await expect(copy.start(at(topic)).done).rejects.toThrow(
        /at offset 1 of topic-\d+\/0, but it has only 4 up to 6[^]*ifLost/,
      );
      const { metrics } = await copy.start(at(topic, { ...ONCE, ifLost: 'skip' })).done;
      expect([copy.rows(), metrics.counters]).toEqual([['0', '4', '5'], { 'skipped.lostRecords': 3 }]);
    });

    test('goes on in a topic that was made anew with fewer partitions, if told to skip', async () => {
      const [topic, copy] = [await cluster.newTopic(3), copying(values)];
      await cluster.produce(
        topic,
        [0, 1, 2].map((partition) => ({ value: 'old', partition })),
      );
      await copy.start(at(topic)).done;
      await cluster.ask('delete', { topic });
      await cluster.newTopic(1, {}, topic);
      await cluster.produce(topic, ['new', 'new'], { 'client.id': 'anew' });
      await expect(copy.start(at(topic)).done).rejects.toThrow(/the topic has been made anew/);
      const job = copy.start(at(topic, { ...EAGER, ifLost: 'skip' }));
      await job.has(5);
      await cluster.ask('grow', { topic, count: 3 });
      await cluster.produce(topic, [{ value: 'grown', partition: 2 }], { 'client.id': 'grown' });
      await job.has(6);
      const { metrics } = await job.stop();
      expect([copy.rows().slice(3), metrics.counters]).toEqual([
        ['new', 'new', 'grown'],
        { 'skipped.lostPartitions': 3 },
      ]);
    });
  });
}
