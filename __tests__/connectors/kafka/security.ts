import { inspect } from 'node:util';
import { kafka } from '../../../lib/kafka';
import { type KafkaCluster, PASSWORD } from '../../servers/kafka';
import { elementsOf } from '../live';
import { collectWarnings, ONCE, tokenOf, values, write } from './topics';

const ANN = { mechanism: 'SCRAM-SHA-512', username: 'ann', password: PASSWORD };
const BOB = { mechanism: 'PLAIN', username: 'bob', password: PASSWORD };
const WRONG = 'wrong-of-tests';

export function testSecurity(cluster: KafkaCluster): void {
  const warnings = collectWarnings();
  const at = (topic: string, options = {}): any =>
    kafka(cluster.secureBrokers, { topic, tls: { ca: cluster.ca }, sasl: ANN as any, ...ONCE, ...options });
  const allow = (type: string, prefix: string, operation: string) =>
    cluster.ask('allow', { user: 'bob', type, prefix, operation });

  /** The message, once it is known to show no secret. */
  async function failureOf(work: Promise<unknown>): Promise<string> {
    const error: any = await work.catch((thrown) => thrown);
    expect(inspect(error, { depth: null })).not.toMatch(new RegExp(`${PASSWORD}|${WRONG}`));
    return error.message;
  }

  test.each<any>([
    { ...ANN, mechanism: 'PLAIN' },
    { ...ANN, mechanism: 'SCRAM-SHA-256' },
    ANN,
    { mechanism: 'OAUTHBEARER', token: async () => tokenOf('ann') },
  ])('is written and read over TLS with $mechanism', async (sasl) => {
    const topic = await cluster.newTopic();
    await write([{ value: 'a' }], at(topic, { sasl }));
    expect([await elementsOf(at(topic, { sasl }), values), warnings]).toEqual([['a'], []]);
  });

  test.each<[string, object, RegExp]>([
    [
      'password',
      { sasl: { ...ANN, password: WRONG } },
      /^(?![^]*tried)[^]*127.* refused the user ann[^]*Check the sasl/,
    ],
    [
      'plain password',
      { sasl: { ...BOB, password: WRONG } },
      /^(?![^]*tried)[^]*refused the user bob[^]*Check the sasl/,
    ],
    ['token', { sasl: { mechanism: 'OAUTHBEARER', token: WRONG } }, /^(?![^]*tried)[^]*127[^]*Check the sasl/],
    ['certificate', { tls: true }, /^(?![^]*tried)[^]*127.*self-signed[^]*the ca of the tls option/],
    ['lack of tls', { tls: false, attempts: 1 }, /whether they need the tls or sasl option/],
    ['lack of sasl', { sasl: undefined, attempts: 1 }, /whether they need the tls or sasl option/],
    ['topic', {}, /says of the topic absent: [^]*create the topic first/],
    ['user for the topic', { sasl: BOB }, /refused the user bob the topic absent[^]*needs Read/],
  ])('the error names a wrong %s, and no secret', async (_, options, message) => {
    expect(await failureOf(elementsOf(at('absent', options)))).toMatch(message);
    expect(await failureOf(write([], at('absent', options)))).toMatch(message);
  });

  test('the error names brokers that stay away', async () => {
    cluster.relay.mishap = () => 'lose';
    const { brokers } = cluster.relay;
    const message = await failureOf(elementsOf(kafka(brokers, { topic: 'any', attempts: 2 })));
    expect(message).toMatch(new RegExp(`connection to Kafka at ${brokers} failed.*tried 2 times[^]*Check the brokers`));
  });

  test('a user who may only write is warned of repeats, and the rights in the manual are enough for the rest', async () => {
    const topic = await cluster.newTopic(1, { 'max.message.bytes': 200 }, 'bobs');
    const send = (options = {}) =>
      write(Array(10).fill({ value: 'x'.repeat(50) }), at(topic, { sasl: BOB, ...options }));
    const strictly = { delivery: 'exactly-once' };
    await allow('TOPIC', topic, 'WRITE');
    await send();
    expect(warnings).toEqual([expect.stringMatching(/may repeat messages in bobs.*refused the user bob/)]);
    expect(await failureOf(send(strictly))).toMatch(/refused the user bob the transactional id and group millrace-/);
    await allow('TRANSACTIONAL_ID', 'millrace-', 'WRITE');
    await allow('GROUP', 'millrace-', 'READ');
    await allow('TOPIC', topic, 'READ');
    await send(strictly);
    expect(await elementsOf(at(topic, { sasl: BOB }))).toHaveLength(20);
    expect(await failureOf(elementsOf(at(topic, { sasl: BOB, group: 'anns' })))).toMatch(
      /refused the user bob the group anns/,
    );
  });
}
