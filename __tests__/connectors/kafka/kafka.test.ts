import { field, schema } from '../../../lib';
import { kafka } from '../../../lib/kafka';
import { describeWithKafka, KafkaCluster } from '../../servers/kafka';
import { copying, elementsOf } from '../live';
import { testRegistryFormats } from './formats';
import { testReading } from './reading';
import { testSecurity } from './security';
import { collectWarnings, connectorsOf, ONCE, tokenOf, values, write } from './topics';
import { testWriting } from './writing';

test.each<[unknown, unknown, RegExp]>([
  ['host', undefined, /takes brokers and a topic/],
  [[], { topic: 't' }, /takes brokers and a topic/],
  ['host', { topic: 't', groupId: 'g' }, /has no option groupId/],
  ['host', { topic: 't', from: 'earliest' }, /must be 'start', 'end', a Date/],
  ['host', { topic: 't', schema: schema({ id: field.int64() }), format: 'text' }, /checks only JSON by a schema/],
  ['host', { topic: 't', until: { 'other/0': 1 } }, /offset for 'other\/0', which is not one of its topics/],
  ['host', { topic: 't', from: { 't/0': -1 } }, /or offsets such as/],
  ['host', { topic: 't', until: 'end', group: 'g' }, /not with until/],
  ['host', { topic: 't', sasl: 'ann:hunter22' }, /^(?![^]*hunter22)The sasl of kafka/],
])('wrong options are refused while the pipeline is built: %#', (brokers, options, message) => {
  expect(() => kafka(brokers as any, options as any)).toThrow(message);
});

test('a broker that is given as a URL is refused, and not shown', async () => {
  await expect(elementsOf(kafka('kafka://ann:hunter22@127.0.0.1:1', { topic: 't' }))).rejects.toThrow(
    /^(?![^]*hunter22)[^]*not of the form host:port/,
  );
});

// They share a broker, which takes a while to start.
describeWithKafka('Apache Kafka', (cluster) => {
  describe('reading', () => testReading(cluster));
  describe('writing', () => testWriting(cluster));
  describe('Avro and Protobuf', () => testRegistryFormats(cluster));
  describe('security', () => testSecurity(cluster));
});

describeWithKafka(
  'a lone broker that is set to keep three replicas of its own topics, and whose logins expire',
  (cluster) => {
    const warnings = collectWarnings();
    const at = connectorsOf(cluster);

    test('is written and read, with warnings', async () => {
      const topic = await cluster.newTopic();
      await write([{ value: 'a' }], at(topic, { attempts: 3 }));
      expect(await elementsOf(at(topic, { ...ONCE, group: 'g', attempts: 2 }), values)).toEqual(['a']);
      expect(warnings).toEqual([
        expect.stringMatching(/may repeat messages.*cannot make their topic __/),
        expect.stringMatching(/not committed to its group.*the group g/),
      ]);
      await expect(write([], at(topic, { attempts: 1, delivery: 'exactly-once' }))).rejects.toThrow(
        /replication factor/,
      );
    });

    test('is given a new token when a login has expired', async () => {
      const [topic, copy] = [await cluster.newTopic(), copying(values)];
      let tokens = 0;
      const sasl = { mechanism: 'OAUTHBEARER', token: () => (tokens++, tokenOf('ann')) } as const;
      const job = copy.start(kafka(cluster.secureBrokers, { topic, tls: { ca: cluster.ca }, sasl }));
      await job.until(() => tokens > 2);
      await cluster.produce(topic, ['a']);
      await job.has(1);
      expect(copy.rows()).toEqual(['a']);
    });
  },
  new KafkaCluster(1, {
    'transaction.state.log.replication.factor': 3,
    'offsets.topic.replication.factor': 3,
    'connections.max.reauth.ms': 2000,
  }),
);
