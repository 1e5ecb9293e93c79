import { parse } from 'protobufjs';
import { field, pipeline, schema } from '../../../lib';
import { avroMessages } from '../../../lib/avro';
import { protobufMessages } from '../../../lib/protobuf';
import type { KafkaCluster } from '../../servers/kafka';
import { RegistryStandIn } from '../../servers/registry';
import { QUICKLY } from '../live';
import { connectorsOf } from './topics';

export function testRegistryFormats(cluster: KafkaCluster): void {
  const [at, registry] = [connectorsOf(cluster), new RegistryStandIn()];
  const write = (messages: object[], sink: any) => pipeline((p) => p.create(messages).write(sink)).run({}, QUICKLY);
  const read = async (topic: string, options: object) => {
    const { outputs } = await pipeline((p) => {
      const failed = p.deadLetters();
      const records = p.read(at(topic, { until: 'end', ...options }), { deadLetters: failed });
      return {
        pairs: records.map(({ key, value }: any) => [key, { ...value }]),
        failed: failed.map(({ error }) => error.message),
      };
    }).run({}, QUICKLY);
    return outputs;
  };

  test('Avro keys and values of two versions are read as one, and a value with no id is a dead letter', async () => {
    const topic = await cluster.newTopic();
    const formats = (fields: any, url = registry.url) => ({
      keyFormat: avroMessages(field.string(), { registry: url }),
      format: avroMessages(schema(fields), { registry: url }),
    });
    const newer = { id: field.int64(), note: field.string().nullable() };
    await write([{ key: 'a', value: { id: 1 } }], at(topic, formats({ id: field.int32() })));
    await write([{ key: 'b', value: { id: 2n, note: 'new' } }], at(topic, formats(newer)));
    await write([{ value: 'plain' }], at(topic));
    expect(await read(topic, formats(newer))).toEqual({
      pairs: [
        ['a', { id: 1n, note: null }],
        ['b', { id: 2n, note: 'new' }],
      ],
      failed: ["The value does not start with a schema's id."],
    });
    expect(registry.schemas.map(({ subject }) => subject).sort()).toEqual([
      `${topic}-key`,
      `${topic}-value`,
      `${topic}-value`,
    ]);
    await expect(read(topic, formats(newer, registry.url.replace('ann', 'bob')))).rejects.toThrow(
      /^(?![^]*w0rd)[^]*answered 401/,
    );
  });

  test("Java's consumer sees a Protobuf value in the registry's framing", async () => {
    const [topic, proto] = [await cluster.newTopic(), 'syntax = "proto3"; message Order { int32 id = 1; }'];
    const format = protobufMessages<any>(parse(proto).root.lookupType('Order'), { registry: registry.url, proto });
    await write([{ value: { id: 7 } }], at(topic, { format }));
    expect((await cluster.consume(topic))[0].value).toBe(
      String.fromCharCode(0, 0, 0, 0, registry.schemas.length, 0, 8, 7),
    );
    expect((await read(topic, { format })).pairs).toEqual([[null, { id: 7 }]]);
  });
}
