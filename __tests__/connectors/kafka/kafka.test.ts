import { field, schema } from '../../../lib';
import { kafka } from '../../../lib/kafka';
import { describeWithKafka } from '../../servers/kafka';
import { elementsOf } from '../live';
import { testRegistryFormats } from './formats';
import { testReading } from './reading';
import { testSecurity } from './security';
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
