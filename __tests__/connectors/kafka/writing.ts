import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { deadLetterFile, field, pipeline, schema } from '../../../lib';
import { MESSAGE_FORMAT } from '../../../lib/formats/message-format';
import { testStream } from '../../../lib/testing';
import { BIN, Project, succeeded } from '../../package/project';
import { readFixture, restore, STREAM_CHECKPOINT } from '../../release/fixtures';
import { eventually, type KafkaCluster, REQUESTS } from '../../servers/kafka';
import { folder } from '../driver';
import { elementsOf, QUICKLY, start } from '../live';
import { CODECS, collectWarnings, connectorsOf, EAGER, messages, numbered, ONCE, values, write } from './topics';

const Order = schema({ id: field.int64(), at: field.datetime() });
const DAY = 86_400_000;

export function testWriting(cluster: KafkaCluster): void {
  const at = connectorsOf(cluster);
  const { relay } = cluster;
  const warnings = collectWarnings();
  const valuesIn = async (topic: string, isolation?: string) => values(await cluster.consume(topic, isolation));
  const copyJob = (from: string, to: string, options = {}) => pipeline((p) => p.read(at(from)).write(at(to, options)));
  const isCommit = (kind: number, request: Buffer) => kind === REQUESTS.endTxn && request.at(-2) === 1;

  test.each(['none', ...CODECS])("with the compression %s is read by Java's consumer", async (compression) => {
    const topic = await cluster.newTopic();
    const value = { id: 2n ** 60n, at: new Date(0) };
    const first = { key: 'k', value, headers: { a: 'é', b: null }, timestamp: new Date(900 * DAY) };
    const rest = [0, 15_000 * DAY, ...Array(5000).fill(1)].map((timestamp) => ({
      key: 'x'.repeat(50),
      value: null,
      timestamp,
    }));
    await write([first, ...rest], at(topic, { schema: Order, tombstones: true, compression }));
    expect(await cluster.consume(topic)).toMatchObject([
      { ...first, value: '{"id":1152921504606846976,"at":"1970-01-01T00:00:00.000Z"}', timestamp: 900 * DAY },
      ...rest,
    ]);
    await eventually(() => relay.connections === 0);
  });

  test("puts each key where Java's producer does, and spreads messages with none", async () => {
    const [ours, theirs, keyless] = [await cluster.newTopic(5), await cluster.newTopic(5), await cluster.newTopic(4)];
    const keyed = numbered(200).map((n) => ({ key: `é${n}`.repeat(Number(n) % 5), value: n }));
    await write(keyed, at(ours));
    await cluster.produce(theirs, keyed);
    expect(await valuesIn(ours)).toEqual(await valuesIn(theirs));
    await write(messages(numbered(4)), at(keyless));
    expect((await cluster.consume(keyless)).map(({ partition }) => partition)).toEqual([0, 1, 2, 3]);
  });

  test('keeps the order of a key over many batches, none larger than the topic takes', async () => {
    const topic = await cluster.newTopic(1, { 'max.message.bytes': 100_000 });
    const texts = numbered(5000).map((n) => n.padEnd(1000));
    await write(messages(texts, { key: 'k' }), at(topic));
    expect((await valuesIn(topic)).join() === texts.join()).toBe(true);
  });

  test('a format of its own registers in the driver, and may wait while it decodes', async () => {
    const topic = await cluster.newTopic();
    const format = {
      [MESSAGE_FORMAT]: {
        register: async (subject: string) => subject,
        encoder: (subject: string) => (value: number) => Buffer.from(`${subject} ${value}`),
        decode: async (bytes: Buffer) => Number(String(bytes).split(' ')[1]),
      },
    };
    await write([{ key: 1, value: 2 }], at(topic, { format, keyFormat: format }));
    expect(await cluster.consume(topic)).toMatchObject([{ key: `${topic}-key 1`, value: `${topic}-value 2` }]);
    expect(await elementsOf(at(topic, { ...ONCE, format, keyFormat: format }))).toMatchObject([{ key: 1, value: 2 }]);
  });

  describe('refused messages', () => {
    async function lettersOf(all: unknown[], sink: any) {
      const { outputs, files } = await pipeline((p) => {
        const failed = p.deadLetters();
        p.read(testStream().add(...all)).write(sink, { deadLetters: failed });
        return { failed };
      }).run({}, { ...QUICKLY, checkpointDir: folder() });
      return { letters: outputs.failed, files };
    }

    test('fail a batch job, which sends nothing, or become dead letters', async () => {
      const topic = await cluster.newTopic();
      const sink = at(topic, { maxMessageBytes: 100 });
      const bad = [
        'bare',
        { value: 1 },
        { key: 1, value: '' },
        { value: 'x'.repeat(100) },
        { value: '', timestamp: NaN },
      ];
      await expect(write([{ value: 'fine' }, ...bad], sink)).rejects.toThrow(/writes objects such as \{ key, value \}/);
      expect(await valuesIn(topic)).toEqual([]);
      expect((await lettersOf([{ value: 'fine' }, ...bad], sink)).letters.map(({ element }) => element)).toEqual(bad);
      expect(await valuesIn(topic)).toEqual(['fine']);
    });

    test("are found by the topic's own settings, to the byte, while they can be dead letters", async () => {
      const config = { 'cleanup.policy': 'compact', 'max.message.bytes': 200, 'message.timestamp.before.max.ms': DAY };
      const topic = await cluster.newTopic(1, config);
      const fits = 'x'.repeat(129);
      const { letters, files } = await lettersOf(
        [
          { key: 'k', value: fits },
          { key: 'k', value: `${fits}x` },
          { value: '' },
          { key: 'k', value: '', timestamp: 0 },
          { key: 'k', value: '', timestamp: Date.now() + DAY },
        ],
        at(topic),
      );
      expect(letters.map(({ error }) => error.message)).toEqual(
        [/201 bytes.* is 200/, /no key/, /ms before now/, /ms after now/].map((text) => expect.stringMatching(text)),
      );
      expect([await valuesIn(topic), files]).toEqual([[fits], []]);
    });

    test('that only the broker finds fail a batch job as a whole, or go to a file of dead letters', async () => {
      const topic = await cluster.newTopic(1, { 'max.message.bytes': 300 });
      const sink = at(topic, { compression: 'gzip' });
      const [large, shrinks] = [numbered(500).join(), 'x'.repeat(5000)];
      const all = messages(['a', large, shrinks]);
      await expect(write(all, sink)).rejects.toThrow(/refused a message for the topic topic-\d+: .*MESSAGE_TOO_LARGE/);
      expect(await valuesIn(topic)).toEqual([]);
      const { files } = await lettersOf(all, sink);
      expect(await valuesIn(topic)).toEqual(['a', shrinks]);
      const [{ element }] = await elementsOf(deadLetterFile(files[0]));
      expect([Buffer.from(element.value).toString(), warnings]).toEqual([large, [expect.stringContaining(files[0])]]);
    });

    test('are found in a few requests, however many they are', async () => {
      const topic = await cluster.newTopic(1, { 'cleanup.policy': 'compact' });
      let batches = 0;
      relay.mishap = (kind, request) => {
        // The sink learns nothing of the topic's policy.
        if (request.includes('cleanup.policy')) request.write('C', request.indexOf('cleanup.policy'));
        batches += Number(kind === REQUESTS.produce);
      };
      const all = numbered(1000).map((value) => ({ key: value === '500' ? 'k' : null, value }));
      const { files } = await lettersOf(all, at(topic));
      expect([await valuesIn(topic), (await elementsOf(deadLetterFile(files[0]))).length]).toEqual([['500'], 999]);
      expect(batches).toBe(2);
    });

    test('stop a stream only once, even in the checkpoint that version 0.1 was stuck on', async () => {
      const [from, to, root] = ['released-in', 'released-out', folder()];
      await cluster.newTopic(1, {}, from);
      await cluster.newTopic(1, { 'cleanup.policy': 'compact' }, to);
      // The release had read the first three, and staged them.
      const keys = ['a', null, 'b', 'c'];
      await cluster.produce(
        from,
        keys.map((key) => ({ key, value: `of ${key}` })),
      );
      const { files } = readFixture('kafka');
      const topicId = await cluster.ask('topicId', { topic: from });
      const stored = (files[STREAM_CHECKPOINT] as string).replace('{{topic id}}', topicId);
      restore({ files: { ...files, [STREAM_CHECKPOINT]: stored }, expected: null }, root);
      const run = () => start(copyJob(from, to), {}, { checkpointDir: join(root, 'checkpoint') }).done;
      const { message } = await run().catch((error) => error);
      expect(message).toMatch(/refused a message for the topic released-out: .*INVALID_RECORD[^]*again to go on/);
      await run();
      expect(await valuesIn(to)).toEqual(['of a', 'of b', 'of c']);
      const [{ element }] = await elementsOf(deadLetterFile(/\S+\.jsonl/.exec(message)![0]));
      expect([element.key, Buffer.from(element.value).toString()]).toEqual([null, 'of null']);
    });
  });

  describe('exactly once', () => {
    const steps = ['addPartitionsToTxn', 'produce', 'addOffsetsToTxn', 'txnOffsetCommit', 'endTxn'] as const;

    test.each(steps.flatMap((step) => [[step, 'request'] as const, [step, 'answer'] as const]))(
      'if %s loses its %s',
      async (step, lost) => {
        const topic = await cluster.newTopic(2);
        let [hasBegun, losses] = [false, 0];
        relay.mishap = (kind) => {
          hasBegun ||= kind === REQUESTS.addPartitionsToTxn;
          return hasBegun && kind === REQUESTS[step] && losses++ === 0 && (lost === 'request' ? 'lose' : () => 'lose');
        };
        await write(messages(numbered(4)), at(topic));
        expect(losses).toBeGreaterThan(0);
        expect((await valuesIn(topic)).sort()).toEqual(numbered(4));
      },
    );

    test('is not promised without transactions, where a lost answer repeats messages', async () => {
      const topic = await cluster.newTopic();
      let sent = 0;
      relay.mishap = (kind) => kind === REQUESTS.produce && sent++ === 0 && (() => 'lose');
      await write([{ value: 'a' }], at(topic, { delivery: 'at-least-once' }));
      expect(await valuesIn(topic)).toEqual(['a', 'a']);
    });

    test('if the broker aborts a transaction for taking too long', async () => {
      const topic = await cluster.newTopic();
      let commits = 0;
      relay.mishap = async (kind, request) => {
        if (!isCommit(kind, request) || commits++ > 0) return;
        // Only the abort lets a consumer get past the transaction.
        await cluster.produce(topic, ['later']);
        await valuesIn(topic);
      };
      await write([{ value: 'a' }], at(topic, { transactionTimeout: '2s' }));
      expect(await valuesIn(topic)).toEqual(['later', 'a']);
    });

    test('over several transactions, if one would take too long', async () => {
      const topic = await cluster.newTopic();
      const texts = numbered(6).map((n) => n.padEnd(900_000));
      let [commits, batches] = [0, 0];
      relay.mishap = async (kind, request) => {
        // A third of the timeout.
        if (kind === REQUESTS.produce && batches++ === 0) await new Promise((resolve) => setTimeout(resolve, 2000));
        return isCommit(kind, request) && commits++ === 0 && (() => 'lose');
      };
      await write(messages(texts), at(topic, { transactionTimeout: '6s', compression: 'lz4' }));
      expect([commits > 1, (await valuesIn(topic)).join() === texts.join()]).toEqual([true, true]);
    });

    test.each([
      ['stream', 'before', '{ endAfterIdle: 0 }'],
      ['stream', 'after', '{ endAfterIdle: 0 }'],
      ['batch', 'after', "{ until: 'end' }"],
    ])('if the driver of a %s is killed just %s Kafka commits', async (_, when, options) => {
      const [from, to] = [await cluster.newTopic(), await cluster.newTopic()];
      const project = new Project({
        'job.js': `
          const { pipeline } = require('millrace');
          const { kafka } = require('millrace/kafka');
          module.exports = pipeline((p) => {
            p.read(kafka('${relay.brokers}', { topic: '${from}', ...${options} })).write(kafka('${relay.brokers}', { topic: '${to}' }));
          });`,
      }).link();
      const command = [BIN, 'run', 'job.js', '--checkpoint-dir', 'checkpoint', '--runner', 'direct'];
      await cluster.produce(from, numbered(500));
      const first = project.start(process.execPath, command);
      const kill = () => (first.child.kill('SIGKILL'), 'lose' as const);
      relay.mishap = (kind, request) => isCommit(kind, request) && (when === 'before' ? kill() : kill);
      expect((await first.ended).code).toBeNull();
      relay.mishap = undefined;
      succeeded(await project.node(...command));
      expect(await valuesIn(to)).toEqual(numbered(500));
    });

    test('an old copy of the checkpoint is refused, and sends nothing', async () => {
      const [from, to, checkpointDir, copy] = [await cluster.newTopic(), await cluster.newTopic(), folder(), folder()];
      const job = pipeline((p) => p.read(at(from, EAGER)).write(at(to)));
      await start(copyJob(from, to), {}, { checkpointDir }).done;
      cpSync(checkpointDir, copy, { recursive: true });
      await cluster.produce(from, ['a']);
      await start(copyJob(from, to), {}, { checkpointDir }).done;
      const { message } = await start(job, {}, { checkpointDir: copy }).done.catch((error) => error);
      expect(message).toMatch(/from another run[^]*old copy/);
      expect(await valuesIn(to, 'read_uncommitted')).toEqual(['a']);
      await cluster.ask('deleteGroup', { group: /millrace-\w+/.exec(message)![0] });
      await start(copyJob(from, to), {}, { checkpointDir: copy }).done;
      expect(await valuesIn(to)).toEqual(['a', 'a']);
    });

    test('a job that cannot tell any more what it had sent says so', async () => {
      const [from, to, checkpointDir] = [await cluster.newTopic(), await cluster.newTopic(), folder()];
      const run = (options: object) => start(copyJob(from, to, options), {}, { checkpointDir }).done;
      await cluster.produce(from, ['a']);
      relay.mishap = (kind, request) => isCommit(kind, request) && 'lose';
      await expect(run({ attempts: 1 })).rejects.toThrow(/connection to Kafka/);
      relay.mishap = undefined;
      const now = Date.now.bind(Date);
      const clock = jest.spyOn(Date, 'now').mockImplementation(() => now() + 8 * DAY);
      await expect(run({}).finally(() => clock.mockRestore())).rejects.toThrow(/more than a day ago[^]*at-least-once/);
      await run({ delivery: 'at-least-once' });
      expect(await valuesIn(to)).toEqual(['a']);
      expect(readdirSync(checkpointDir, { recursive: true }).join()).not.toMatch(/staged/);
    });
  });
}
