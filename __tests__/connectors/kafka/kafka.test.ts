import { inspect } from 'node:util';
import { z } from 'zod';
import { field, fixedWindows, pipeline, schema } from '../../../lib';
import { kafka } from '../../../lib/kafka';
import { testStream } from '../../../lib/testing';
import { BIN, Project, succeeded } from '../../package/project';
import { describeWithKafka, REQUESTS, SASL, TLS, TLS_KEY } from '../../servers/kafka';
import { copying, elementsOf, QUICKLY } from '../live';

const EAGER = { pollEvery: 5 };
const ONCE = { ...EAGER, endAfterIdle: 0 };
const Order = schema({ id: field.int64(), at: field.datetime() });
const values = (records: any) => records.map((record: any) => record.value);
const numbered = (count: number, from = 0) => Array.from({ length: count }, (_, n) => String(from + n));
const lines = (texts: string[]) => `${texts.join('\n')}\n`;

test.each<[unknown, unknown, RegExp]>([
  ['host', undefined, /takes brokers and a topic/],
  [[], { topic: 't' }, /takes brokers and a topic/],
  ['host', { topic: 't', groupId: 'g' }, /has no option groupId/],
  ['host', { topic: 't', from: 'earliest' }, /must be 'start', 'end', a Date/],
  ['host', { topic: 't', schema: Order, format: 'text' }, /checks only JSON by a schema/],
  ['host', { topic: 't', sasl: 'ann:hunter22' }, /^(?![^]*hunter22)The sasl of kafka/],
])('wrong options are refused while the pipeline is built: %#', (brokers, options, message) => {
  expect(() => kafka(brokers as any, options as any)).toThrow(message);
});

test('a broker that is given as a URL is refused, and not shown', async () => {
  await expect(elementsOf(kafka('kafka://ann:hunter22@127.0.0.1:1', { topic: 't' }))).rejects.toThrow(
    /^(?![^]*hunter22)[^]*not of the form host:port/,
  );
});

describeWithKafka("Kafka, as librdkafka's mock cluster", (cluster) => {
  const at = (topic: string | string[], options: object = ONCE): any => kafka(cluster.brokers, { topic, ...options });
  const write = (messages: unknown[], sink: any) => pipeline((p) => p.create(messages).write(sink)).run({}, QUICKLY);

  describe('reading', () => {
    test('gives each record with its key, headers, time and place, and then closes its connections', async () => {
      const topic = cluster.newTopic();
      cluster.produce(topic, 'k:é\n', '-K:', '-p2', '-Ha=1', '-Hnone');
      const [{ ts }] = cluster.consume(topic);
      const read = await elementsOf(at(topic), (all) =>
        all.map((record: any, { timestamp }: any) => [record, timestamp]),
      );
      const record = {
        key: 'k',
        value: 'é',
        headers: { a: '1', none: null },
        timestamp: new Date(ts),
        topic,
        partition: 2,
        offset: 0,
      };
      expect(read).toEqual([[record, ts]]);
      while (cluster.connections > 0) await new Promise(setImmediate);
    });

    test('takes several topics, and batches that librdkafka compressed', async () => {
      const codecs = ['none', 'gzip', 'snappy', 'lz4'];
      const topics = codecs.map(() => cluster.newTopic());
      const texts = numbered(3000).map((n) => n.padStart(40));
      codecs.forEach((codec, n) => cluster.produce(topics[n], lines(texts), '-z', codec));
      expect((await elementsOf(at(topics), values)).sort()).toEqual(codecs.flatMap(() => texts).sort());
    });

    test("goes on from the checkpoint, and `from` counts only in a job's first run", async () => {
      const [topic, copy] = [cluster.newTopic(), copying(values)];
      cluster.produce(topic, 'before\n', '-p0');
      let hasBegun = false;
      const first = copy.start(at(topic, { ...EAGER, from: 'end' }), {
        onProgress: ({ stream }: any) => (hasBegun ||= stream?.checkpoint > 0),
      });
      await first.until(() => hasBegun);
      cluster.produce(topic, 'during\n', '-p0');
      await first.has(1);
      await first.stop();
      cluster.produce(topic, 'between\n', '-p1');
      await copy.start(at(topic, { ...ONCE, from: 'end' })).done;
      expect(copy.rows()).toEqual(['during', 'between']);
    });

    test('asks the brokers for the offsets at a time', async () => {
      const from = new Date('2024-03-01T09:00:00Z');
      const time = Buffer.alloc(8);
      time.writeBigInt64BE(BigInt(+from));
      let asked = 0;
      cluster.mishap = (kind, request) =>
        void (asked += Number(kind === REQUESTS.listOffsets && request.includes(time)));
      // The mock finds no offset for any time, which means the end.
      expect(await elementsOf(at(cluster.newTopic(), { ...ONCE, from }))).toEqual([]);
      expect(asked).toBeGreaterThan(0);
    });

    test('checks JSON by a schema, and makes dead letters of what does not fit', async () => {
      const [topic, copy] = [
        cluster.newTopic(),
        copying((all) => values(all).map(({ id, at }: any) => `${id} ${+at}`)),
      ];
      const good = '{"id":9007199254740993,"at":"1970-01-01T00:00:01Z"}';
      cluster.produce(
        topic,
        Buffer.from(`k|${good}\nk|{"id":"x"}\nk|\nk|\xff\n\xff|${good}\n`, 'latin1'),
        '-K|',
        '-Z',
        '-p1',
      );
      await copy.start(at(topic, { ...ONCE, schema: Order })).done;
      expect(copy.rows()).toEqual(['9007199254740993 1000']);
      expect(copy.bad()).toEqual(
        [/Field id/, /has no value/, /value is not valid UTF-8/, /key is not valid UTF-8/].map((message, n) =>
          expect.objectContaining({ message: expect.stringMatching(message), file: `${topic}/1`, line: n + 1 }),
        ),
      );
    });

    test('takes a validator, tombstones and bytes', async () => {
      const topic = cluster.newTopic();
      cluster.produce(topic, 'a|"7"\nb|\n', '-K|', '-Z', '-p0');
      expect(await elementsOf(at(topic, { ...ONCE, schema: z.coerce.number(), tombstones: true }), values)).toEqual([
        7,
        null,
      ]);
      const [{ key, value }] = await elementsOf(
        at(topic, { ...ONCE, format: 'bytes', keyFormat: 'bytes', tombstones: true }),
      );
      expect([[...key], [...value]]).toEqual([[97], [34, 55, 34]]);
    });

    test('closes windows although some partitions are empty', async () => {
      const [topic, copy] = [cluster.newTopic(), copying((all) => all.window(fixedWindows('1s')).count())];
      await write(
        [100, 900, 200, 5000].map((timestamp) => ({ key: 'one', value: '', timestamp })),
        at(topic),
      );
      await copy.start(at(topic, { ...EAGER, maxDelay: '1s', idleAfter: 20 })).has(1);
      expect(copy.rows()[0]).toBe(3);
    });

    test('rides out connections that break', async () => {
      const topic = cluster.newTopic();
      cluster.produce(topic, lines(numbered(100)));
      const doomed = new Set([REQUESTS.metadata, REQUESTS.listOffsets, REQUESTS.fetch]);
      cluster.mishap = (kind) => doomed.delete(kind) && 'after';
      expect((await elementsOf(at(topic), values)).sort()).toEqual(numbered(100).sort());
      expect(doomed.size).toBe(0);
    });

    test('gives up on a cluster that stays away', async () => {
      cluster.mishap = () => 'before';
      await expect(elementsOf(at('any', { attempts: 2 }))).rejects.toThrow(
        /connection to Kafka at 127.* failed.*tried 2 times[^]*Check the brokers/,
      );
    });

    test('fails if records were deleted unread, unless told to skip', async () => {
      const [topic, copy] = [cluster.newTopic(), copying((all) => all.map(({ offset }: any) => offset))];
      cluster.produce(topic, 'first\n', '-p0');
      const first = copy.start(at(topic, EAGER));
      await first.has(1);
      await first.stop();
      // The mock keeps 5 MB of a partition.
      cluster.produce(topic, lines(Array(14).fill('x'.repeat(600_000))), '-p0');
      await expect(copy.start(at(topic)).done).rejects.toThrow(
        /at offset 1 of topic-\d+\/0, but it has only \d+ up to 15[^]*ifLost/,
      );
      const { metrics } = await copy.start(at(topic, { ...ONCE, ifLost: 'skip' })).done;
      expect(metrics.counters).toEqual({ 'skipped.lostRecords': 15 - copy.rows().length });
      expect(copy.rows()).toEqual([0, ...cluster.consume(topic).map(({ offset }) => offset)]);
    });
  });

  describe('writing', () => {
    test.each(['none', 'gzip', 'snappy', 'lz4'])(
      'with the compression %s is read by librdkafka',
      async (compression) => {
        const topic = cluster.newTopic();
        const messages = [
          {
            key: 'k',
            value: { id: 2n ** 60n, at: new Date(0) },
            headers: { a: 'é', b: null },
            timestamp: new Date(5000),
          },
          { key: 'k', value: null, timestamp: 4000 },
        ];
        await write(messages, at(topic, { schema: Order, tombstones: true, compression }));
        expect(cluster.consume(topic)).toMatchObject([
          {
            key: 'k',
            payload: '{"id":1152921504606846976,"at":"1970-01-01T00:00:00.000Z"}',
            headers: ['a', 'é', 'b', null],
            ts: 5000,
          },
          { key: 'k', payload: null, ts: 4000 },
        ]);
      },
    );

    test("puts each key where the Java client's partitioner does, and spreads messages with none", async () => {
      const [ours, theirs, keyless] = [cluster.newTopic(), cluster.newTopic(), cluster.newTopic()];
      const keys = numbered(200).map((n) => `é${n}`.repeat(1 + (Number(n) % 4)));
      await write(
        keys.map((key) => ({ key, value: 'v' })),
        at(ours),
      );
      cluster.produce(theirs, lines(keys.map((key) => `${key}:v`)), '-K:', '-Xpartitioner=murmur2');
      const places = (topic: string) =>
        Object.fromEntries(cluster.consume(topic).map(({ key, partition }) => [key, partition]));
      expect(places(ours)).toEqual(places(theirs));
      await write(
        numbered(4).map((value) => ({ value })),
        at(keyless),
      );
      expect(
        cluster
          .consume(keyless)
          .map(({ partition }) => partition)
          .sort(),
      ).toEqual([0, 1, 2, 3]);
    });

    test('keeps the order of a key over many requests, none larger than a topic takes', async () => {
      const topic = cluster.newTopic();
      const sizes: number[] = [];
      cluster.mishap = (kind, request) => void (kind === REQUESTS.produce && sizes.push(request.length));
      const texts = numbered(3000).map((n) => n.padEnd(1000));
      await write(
        texts.map((value) => ({ key: 'k', value })),
        at(topic),
      );
      expect(
        cluster
          .consume(topic)
          .map(({ payload }) => payload)
          .join() === texts.join(),
      ).toBe(true);
      expect(Math.max(...sizes)).toBeLessThan(2 ** 20);
    });

    test('sends nothing for a batch job that fails, and makes dead letters of what it cannot hold', async () => {
      const topic = cluster.newTopic();
      const sink = at(topic, { maxMessageBytes: 100 });
      const messages = [
        { value: 'fine' },
        'bare',
        { value: 1 },
        { key: 1, value: '' },
        { value: 'x'.repeat(100) },
        { value: '', timestamp: NaN },
      ];
      await expect(write(messages, sink)).rejects.toThrow(/writes objects such as \{ key, value \}/);
      expect(cluster.consume(topic)).toEqual([]);
      const { outputs } = await pipeline((p) => {
        const failed = p.deadLetters();
        p.read(testStream().add(...messages)).write(sink, { deadLetters: failed });
        return { failed };
      }).run({}, QUICKLY);
      expect(outputs.failed.map(({ element }) => element)).toEqual(messages.slice(1));
      expect(cluster.consume(topic)).toMatchObject([{ payload: 'fine' }]);
    });

    test.each([
      ['before', 1],
      ['after', 2],
    ] as const)('is at least once: a connection lost %s the broker has a message gives %i', async (when, copies) => {
      const topic = cluster.newTopic();
      let drops = 0;
      cluster.mishap = (kind) => kind === REQUESTS.produce && drops++ === 0 && when;
      await write([{ value: 'a' }], at(topic));
      expect(cluster.consume(topic)).toHaveLength(copies);
    });
  });

  test('a job on workers that is killed and resumed writes each record to a file once, and to Kafka at least once', async () => {
    const [from, to] = [cluster.newTopic(), cluster.newTopic()];
    const project = new Project({
      'job.js': `
        const { option, pipeline, text } = require('millrace');
        const { kafka } = require('millrace/kafka');
        module.exports = pipeline({ options: { idle: option.number().optional() } }, (p, { idle }) => {
          const records = p.read(kafka('${cluster.brokers}', { topic: '${from}', endAfterIdle: idle }));
          records.write(kafka('${cluster.brokers}', { topic: '${to}' }));
          records.map(({ value }) => value).write(text('all.txt'));
        });`,
    }).link();
    const command = [BIN, 'run', 'job.js', '--checkpoint-dir', 'checkpoint', '--workers', '2'];
    cluster.produce(from, lines(numbered(2000)));
    const first = project.start(process.execPath, command);
    cluster.mishap = (kind) => kind === REQUESTS.produce && first.child.kill('SIGKILL') && 'after';
    expect((await first.ended).code).toBeNull();
    cluster.mishap = undefined;
    cluster.produce(from, lines(numbered(2000, 2000)));
    succeeded(await project.node(...command, '--idle', '0'));
    expect(project.lines('all.txt').sort()).toEqual(numbered(4000).sort());
    expect([...new Set(cluster.consume(to).map(({ payload }) => payload))].sort()).toEqual(numbered(4000).sort());
  });
});

describeWithKafka(
  'Kafka behind TLS and SASL',
  (cluster) => {
    const tls = { ...TLS, pskCallback: () => ({ identity: 'tests', psk: TLS_KEY }) };
    const at = (topic: string, options = {}) =>
      kafka(cluster.brokers, { topic, tls, sasl: SASL, attempts: 2, ...ONCE, ...options });

    test('is written and read', async () => {
      const topic = cluster.newTopic();
      await pipeline((p) => p.create([{ value: 'a' }]).write(at(topic))).run({}, QUICKLY);
      expect(await elementsOf(at(topic), values)).toEqual(['a']);
    });

    test('refuses a wrong password once, and the error does not show it', async () => {
      const error = await elementsOf(at('any', { sasl: { ...SASL, password: 'wrong-of-tests' } })).catch(
        (thrown) => thrown,
      );
      expect(error.message).toMatch(/^(?![^]*tried)[^]*Check the sasl option/);
      expect(inspect(error, { depth: null })).not.toMatch(/wrong-of-tests/);
    });

    test.each(['tls', 'sasl'])('without %s, the error points to the option', async (name) => {
      await expect(elementsOf(at('any', { [name]: undefined }))).rejects.toThrow(
        /whether they need the tls or sasl option/,
      );
    });
  },
  true,
);
