import { generateKeyPairSync } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expectTypeOf } from 'expect-type';
import { field, fixedWindows, pipeline, schema, type Source } from '../../../lib';
import { avroMessages } from '../../../lib/avro';
import { pubsub, type PubSubRecord } from '../../../lib/pubsub';
import { Project, succeeded } from '../../package/project';
import { describeWith } from '../../servers/describe-with';
import { PubSubEmulator } from '../../servers/pubsub';
import { folder } from '../driver';
import { copying, elementsOf, linesOf, QUICKLY } from '../live';
import { Stream } from '../stream-sinks/driver';

const Order = schema({ id: field.int64() });
const numbers = (count: number, from = 0) => Array.from({ length: count }, (_, n) => String(from + n));
const sorted = (values: string[]) => values.toSorted((a, b) => Number(a) - Number(b));
const values = (records: any) => records.map(({ value }: any) => value);

test.each<[unknown, RegExp]>([
  [undefined, /either \{ subscription \}/],
  [{ topic: 'orders', subscription: 'orders' }, /either \{ subscription \}/],
  [{ topic: 'orders', maxDelay: 1 }, /no option maxDelay/],
  [{ subscription: 'orders', ackDeadline: '1h' }, /from '1s' to '10m'/],
  [{ subscription: 'orders', schema: Order, format: 'text' }, /only JSON by a schema/],
])('wrong options are refused while the pipeline is built: %#', (options, message) => {
  expect(() => pubsub(options as any)).toThrow(message);
  expectTypeOf(pubsub({ subscription: 'orders', schema: Order })).toEqualTypeOf<Source<PubSubRecord<{ id: bigint }>>>();
});

describeWith(new PubSubEmulator(), 'Pub/Sub', (emulator) => {
  const { proxy } = emulator;
  const calls = (method: string) => proxy.seen.filter(({ url }) => url.endsWith(`:${method}`)).length;

  describe('reading', () => {
    test('values are typed, repeats of an id are dropped, and bad messages are dead letters', async () => {
      const subscription = await emulator.newTopic({ ackDeadlineSeconds: 60 });
      const message = (data: string, key: string, at = '2024-03-01T09:00:00.5+01:00') => ({
        data,
        attributes: { key, at },
      });
      await emulator.publish(subscription, [
        message('{"id":9007199254740993}', 'a'),
        message('{"id":9007199254740993}', 'a'),
        message('{"id":2}', 'b', '1000'),
        message('{"id":"x"}', 'c'),
        message('{"id":4}', 'd', 'noon'),
        '{"id":5}',
      ]);
      const copy = copying((all) =>
        all.map(({ value, attributes }, { timestamp }) => [attributes.key, `${value.id}`, +timestamp]),
      );
      const run = copy.start(pubsub({ subscription, schema: Order, idAttribute: 'key', timestampAttribute: 'at' }));
      await run.until(() => copy.rows().length + copy.bad().length >= 5);
      await run.stop();
      expect(copy.rows().sort()).toEqual([
        ['a', '9007199254740993', Date.parse('2024-03-01T08:00:00.500Z')],
        ['b', '2', 1000],
      ]);
      expect(
        copy
          .bad()
          .map(({ message }) => message)
          .sort(),
      ).toEqual([
        expect.stringContaining('Field id is int64'),
        'The attribute at holds "noon", which is not a time.',
        'The message has no attribute at, for its event time.',
      ]);
      expect(await emulator.pull(subscription)).toEqual([]);
    });

    test('messages whose id attribute is empty are no repeats of each other', async () => {
      const [subscription, copy] = [await emulator.newTopic(), copying(values)];
      await emulator.publish(
        subscription,
        ['a', 'b'].map((data) => ({ data, attributes: { key: '' } })),
      );
      const run = copy.start(pubsub({ subscription, idAttribute: 'key' }));
      await run.has(2);
      await run.stop();
      expect(copy.rows().sort()).toEqual(['a', 'b']);
    });

    test('until a checkpoint, deadlines are extended and nothing is acknowledged; a failed job hands all back', async () => {
      const subscription = await emulator.newTopic();
      const seen: string[] = [];
      const copy = copying((all) => values(all).tap((value) => void seen.push(value)));
      const checkpointDir = folder();
      const run = copy.start(pubsub({ subscription, ackDeadline: '1s' }), { checkpointDir, checkpointEvery: '1h' });
      // A run's first checkpoint comes at once.
      await run.until(() =>
        linesOf(join(checkpointDir, 'millrace-stream/checkpoint.json')).join().includes('"number":1'),
      );
      await emulator.publish(subscription, numbers(3));
      await run.until(() => seen.length === 3 && calls('modifyAckDeadline') >= 3);
      expect([calls('acknowledge'), copy.rows()]).toEqual([0, []]);
      await run.abort();
      const again = copy.start(pubsub({ subscription, ackDeadline: '1s' }), { checkpointDir });
      await again.has(3);
      await again.stop();
      expect(sorted(copy.rows())).toEqual(numbers(3));
    });

    test('messages whose acknowledgement was lost come again, and the next run drops them', async () => {
      const subscription = await emulator.newTopic();
      await emulator.publish(subscription, numbers(20));
      const copy = copying(values);
      proxy.trouble = ({ url }) => url.endsWith(':acknowledge') && 'drop';
      await expect(copy.start(pubsub({ subscription, attempts: 1 })).done).rejects.toThrow('connection to Pub/Sub');
      expect(copy.rows().length).toBeGreaterThan(0);
      proxy.reset();
      await emulator.publish(subscription, ['20']);
      const run = copy.start(pubsub({ subscription }));
      await run.until(() => new Set(copy.rows()).size === 21);
      await run.stop();
      expect(sorted(copy.rows())).toEqual(numbers(21));
    });

    test('windows of event time close while the job runs', async () => {
      const subscription = await emulator.newTopic();
      await emulator.publish(
        subscription,
        [1500, 100, 1200, 900, 1].map((at) => ({ data: 'x', attributes: { at: `${at}` } })),
      );
      const copy = copying((all) =>
        all
          .window(fixedWindows('1s'))
          .count()
          .map((count, { window }) => [window.start, count]),
      );
      const run = copy.start(pubsub({ subscription, timestampAttribute: 'at', ackDeadline: '1s', maxDelay: 0 }));
      await run.has(2);
      await run.stop();
      expect(copy.rows()).toEqual([
        [0, 3],
        [1000, 2],
      ]);
    });

    test('to files, each message is there once through kills of the driver and of workers', async () => {
      const subscription = await emulator.newTopic({ ackDeadlineSeconds: 1 });
      const project = new Project({
        'job.js': `
          const { existsSync, writeFileSync } = require('node:fs');
          const { pipeline, text } = require('millrace');
          const { pubsub } = require('millrace/pubsub');
          module.exports = pipeline((p) => {
            p.read(pubsub({ subscription: '${subscription}', ackDeadline: '1s', endAfterIdle: '3s' }))
              .map(({ value }) => {
                const victim = { 150: process.pid, 450: process.ppid, 750: process.pid, 1050: process.ppid }[value];
                if (!victim || existsSync('killed-' + value)) return value;
                writeFileSync('killed-' + value, '');
                process.kill(victim, 'SIGKILL');
                process.exit(1);
              })
              .write(text('out.txt'));
          });`,
      }).link();
      const run = () =>
        project.millrace('run', 'job.js', '--workers', '1', '--checkpoint-dir', 'state', '--checkpoint-every', '20ms');
      for (const from of [0, 600]) {
        await emulator.publish(subscription, numbers(600, from));
        expect((await run()).code).toBeNull();
      }
      // What the killed run's open pulls were sent returns after the subscription's own deadline.
      do succeeded(await run());
      while (new Set(project.lines('out.txt')).size < 1200);
      expect(sorted(project.lines('out.txt'))).toEqual(numbers(1200));
      expect(readdirSync(project.path()).filter((name) => name.startsWith('killed'))).toHaveLength(4);
    });
  });

  describe('writing', () => {
    test('messages keep their attributes and the order of each key, and what Pub/Sub would refuse is a dead letter', async () => {
      const topic = await emulator.newTopic({ enableMessageOrdering: true });
      const good = numbers(6).map((value) => ({
        value,
        orderingKey: `"${Number(value) % 2}`,
        attributes: { é: value },
      }));
      const bad = [{ value: '' }, { value: 1 }, 'bare', { value: 'x'.repeat(8e6) }, { value: 'x', orderingKey: 1 }];
      for (const attributes of [{ googId: 'a' }, { a: 1 }, { a: 'x'.repeat(1025) }])
        bad.push({ value: 'x', attributes } as any);
      const { outputs } = await pipeline((p) => {
        const failed = p.deadLetters();
        p.create<any>([...good, ...bad]).write(pubsub({ topic }), { deadLetters: failed });
        return { failed: failed.count() };
      }).run({}, QUICKLY);
      const got = (await emulator.pull(topic)).map(({ data, orderingKey, attributes }) => ({
        value: data,
        orderingKey,
        attributes,
      }));
      const byKey = (all: typeof good) => all.toSorted((a, b) => a.orderingKey.localeCompare(b.orderingKey));
      expect([byKey(got), outputs.failed]).toEqual([byKey(good), [bad.length]]);
    });

    test("a record from a topic with a schema is written without Google's own attributes", async () => {
      const topic = await emulator.newTopic();
      const record = { value: 'a', attributes: { googclient_schemaencoding: 'BINARY', shop: 'north' } };
      await pipeline((p) => p.create([record]).write(pubsub({ topic }))).run({}, QUICKLY);
      expect((await emulator.pull(topic)).map(({ attributes }) => attributes)).toEqual([{ shop: 'north' }]);
    });

    test('Avro values pass through', async () => {
      const [topic, format] = [await emulator.newTopic(), avroMessages(Order)];
      await pipeline((p) => p.create([{ value: { id: -5n } }]).write(pubsub({ topic, format }))).run({}, QUICKLY);
      const copy = copying((all) => all.map(({ value }) => `${value.id}`));
      const run = copy.start(pubsub({ subscription: topic, format }));
      await run.has(1);
      await run.stop();
      expect(copy.rows()).toEqual(['-5']);
    });

    test('nothing is published before a checkpoint, and a reader with the idAttribute drops what a lost answer repeats', async () => {
      const topic = await emulator.newTopic();
      const attributes = { idAttribute: 'id', timestampAttribute: 'at' };
      const stream = await new Stream().resume(pubsub({ topic, ...attributes }));
      await stream.write(
        numbers(1500).map((value) => ({ value })),
        { start: 5000, end: 6000 },
      );
      (await stream.prepare())();
      expect(calls('publish')).toBe(0);
      proxy.trouble = ({ url }) => url.endsWith(':publish') && proxy.troubled === 0 && 'lose-answer';
      await stream.resume(pubsub({ topic, ...attributes }));
      await stream.close();
      expect(calls('publish')).toBe(3);
      const copy = copying((all) =>
        all.map(({ value }, { timestamp }) => (+timestamp === 5000 ? value : 'wrong time')),
      );
      const run = copy.start(pubsub({ subscription: topic, ...attributes }));
      await run.until(() => new Set(copy.rows()).size >= 1500);
      await run.stop();
      expect(sorted(copy.rows())).toEqual(numbers(1500));
    });
  });

  describe('mistakes', () => {
    const write = (options: object) =>
      pipeline((p) => p.create([{ value: 'a' }]).write(pubsub(options as any))).run({}, QUICKLY);

    test.each<[object, RegExp]>([
      [{ subscription: 'absent' }, /404 for projects\/tests\/subscriptions\/absent.*\nCheck the project and the name/],
      [{ subscription: 'projects/tests/topics/orders' }, /is not the name of a subscription/],
      [{ topic: 'absent', projectId: 'other' }, /404 for projects\/other\/topics\/absent/],
      [{ topic: '../a' }, /is not the name of a topic/],
    ])('%j is named', async (options, message) => {
      await expect('topic' in options ? write(options) : elementsOf(pubsub(options as any))).rejects.toThrow(message);
    });

    test('a role that may publish but not look is enough, and one that may not pull is told what it lacks', async () => {
      const topic = await emulator.newTopic();
      const denied = { status: 403, body: '{"error":{"message":"Not authorized."}}' };
      proxy.trouble = ({ url }) => !url.endsWith(':publish') && denied;
      await write({ topic });
      await expect(elementsOf(pubsub({ subscription: topic }))).rejects.toThrow('roles/pubsub.subscriber');
    });

    // In a process of its own, since Google's library cannot load under Jest.
    test('a key signs the calls, and neither it nor a token is in an error', async () => {
      const privateKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
        type: 'pkcs8',
        format: 'pem',
      });
      // Outside Google's own universe the library signs its tokens itself, and so asks no server for one.
      const credentials = {
        type: 'service_account',
        client_email: 'a@example.test',
        universe_domain: 'example.test',
        private_key: privateKey,
      };
      const shared = { topic: await emulator.newTopic(), projectId: 'tests', apiEndpoint: proxy.origin, attempts: 1 };
      const cases = [
        { credentials },
        { credentials, topic: 'refused' },
        { credentials, topic: 'dropped' },
        { keyFilename: 'damaged.json' },
      ];
      const project = new Project({
        'damaged.json': '{ "private_key": hush-hush }',
        'cases.json': JSON.stringify(cases.map((options) => ({ ...shared, ...options }))),
        'main.js': `
          const { pubsub } = require('millrace/pubsub');
          for (const options of require('./cases.json')) {
            require('millrace').pipeline((p) => p.create([{ value: 'a' }]).write(pubsub(options)))
              .run({}, { runner: 'direct' }).catch((error) => console.dir(error, { depth: null }));
          }`,
      }).link();
      proxy.trouble = ({ url, headers }) =>
        url.endsWith('dropped')
          ? 'drop'
          : url.endsWith('refused') && {
              status: 401,
              body: JSON.stringify({ error: { message: `Not for ${headers.authorization}` } }),
            };
      const { stdout } = succeeded(await project.run(process.execPath, ['main.js'], emulator.env));
      expect(await emulator.pull(shared.topic)).toMatchObject([{ data: 'a' }]);
      expect(stdout).toContain('topics/refused: Not for [secret]');
      expect(stdout).toContain(`The connection to Pub/Sub at ${new URL(proxy.origin).host} failed`);
      expect(stdout).toContain('The credentials for Pub/Sub could not be used');
      expect(stdout).not.toMatch(/eyJ|PRIVATE KEY|hush/);
    });
  });
});
