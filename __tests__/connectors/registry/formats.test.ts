import { inspect } from 'node:util';
import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { type Timestamp, timestampFromMs, TimestampSchema } from '@bufbuild/protobuf/wkt';
import { Type } from 'avsc';
import { parse } from 'protobufjs';
import { field, pipeline, schema } from '../../../lib';
import { avroMessages } from '../../../lib/avro';
import { MESSAGE_FORMAT, type MessageFormat } from '../../../lib/formats/message-format';
import { protobufCoder, protobufMessages } from '../../../lib/protobuf';
import { Project, succeeded } from '../../package/project';
import { RegistryStandIn } from '../../servers/registry';

const { signal } = new AbortController();
const registry = new RegistryStandIn();
const Order = schema({ id: field.int64(), note: field.string().nullable() });
const PROTO = 'syntax = "proto3"; message Order { int32 id = 1; bytes raw = 2; }';
const ProtoOrder = parse(PROTO).root.lookupType('Order');

const decode = async (format: MessageFormat<any>, bytes: Iterable<number>) =>
  format[MESSAGE_FORMAT].decode(Buffer.from([...bytes]), signal);
const framed = (id: number, rest: Iterable<number>) => [0, 0, 0, 0, id, ...rest];
async function encode(format: MessageFormat<any>, value: unknown, subject = 'orders-value') {
  const codec = format[MESSAGE_FORMAT];
  return [...codec.encoder(JSON.parse(JSON.stringify(await codec.register!(subject, signal))))(value)];
}

beforeEach(() => void (registry.schemas.length = registry.calls.length = 0));

describe('Avro', () => {
  test("a value is its schema's id and then Avro, and each id is looked up once", async () => {
    const format = avroMessages(Order, { registry: registry.url, name: 'shop.Order' });
    const bytes = await encode(format, { id: 1n, note: 'a' });
    expect(bytes).toEqual(framed(1, [2, 2, 2, 97]));
    const registered = Type.forSchema(JSON.parse(registry.schemas[0].schema));
    expect([registered.name, { ...registered.fromBuffer(Buffer.from(bytes.slice(5))) }]).toEqual([
      'shop.Order',
      { id: 1, note: 'a' },
    ]);
    expect([await decode(format, bytes), await decode(format, bytes)]).toEqual(Array(2).fill({ id: 1n, note: 'a' }));
    expect(registry.calls).toEqual(['POST /api/subjects/orders-value/versions', 'GET /api/schemas/ids/1']);
  });

  test('values of older and newer schemas are read, with the schemas that those refer to', async () => {
    const order = (...fields: object[]) => JSON.stringify({ type: 'record', name: 'shop.Order', fields });
    registry.schemas.push(
      { subject: 'a', schema: order({ name: 'id', type: 'int' }) },
      { subject: 'shop/Note', schema: '{"type":"enum","name":"Note","namespace":"shop","symbols":["RUSH"]}' },
      {
        subject: 'a',
        schema: order({ name: 'more', type: 'boolean' }, { name: 'note', type: 'Note' }, { name: 'id', type: 'long' }),
        references: [{ subject: 'shop/Note', version: 1 }],
      },
    );
    const format = avroMessages(Order, { registry: registry.url.replace(/ann.*@/, ''), token: 'good-token' });
    expect(await decode(format, framed(1, [2]))).toEqual({ id: 1n, note: null });
    expect(await decode(format, framed(3, [1, 0, 4]))).toEqual({ id: 2n, note: 'RUSH' });
  });

  test.each<[number[], RegExp]>([
    [[2, 0], /does not start with a schema's id/],
    [framed(9, [2]), /schema 9: .*404.*Schema not found/],
    [framed(1, [2, 97]), /schema 1: The value is string, which cannot be read as row/],
    [framed(2, []), /schema 2: It is PROTOBUF/],
    [framed(3, [2, 2, 80]), /not Avro of its schema: it ends inside/],
    [framed(3, [2, 0, 0]), /bytes follow its end/],
  ])('%j is a bad message, and no more', async (bytes, message) => {
    registry.schemas.push(
      { subject: 'a', schema: '"string"' },
      { subject: 'a', schema: PROTO, schemaType: 'PROTOBUF' },
    );
    const format = avroMessages(Order, { registry: registry.url });
    await encode(format, { id: 1n, note: null });
    await expect(decode(format, bytes)).rejects.toMatchObject({
      message: expect.stringMatching(message),
      fatal: false,
    });
  });

  test.each<[(url: string) => object, RegExp]>([
    [(url) => ({ registry: url.replace('ann', 'bob') }), /registry at 127.0.0.1:\d+ answered 401.*Basic \[secret\]/],
    [(url) => ({ registry: url, token: 'w0rd' }), /401.*Bearer \[secret\]/],
    [(url) => ({ registry: url.replace('/api', '') }), /answered 404 for \/schemas\/ids\/1/],
    [(url) => ({ registry: decodeURIComponent(url) }), /not a URL such as/],
  ])('a wrong address or credential fails the job, and shows no secret: %#', async (options, message) => {
    const error = await decode(avroMessages(Order, options(registry.url)), framed(1, [])).catch((error) => error);
    expect(error).toMatchObject({ message: expect.stringMatching(message), fatal: true });
    expect(inspect(error)).not.toMatch(/w0rd|Ym9i/);
  });

  test('an id that the registry did not know yet is looked up again later', async () => {
    const format = avroMessages(field.int32(), { registry: registry.url });
    await expect(decode(format, framed(1, [2]))).rejects.toThrow('Schema not found');
    registry.schemas.push({ subject: 'a', schema: '"int"' });
    const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
    expect(await decode(format, framed(1, [2])).finally(() => clock.mockRestore())).toBe(1);
  });

  test.each([0, 2, 200])(
    "after an id, %i plain bytes have no length, as with Confluent's serializer",
    async (length) => {
      const [format, value] = [avroMessages(field.bytes(), { registry: registry.url }), new Uint8Array(length).fill(2)];
      expect(await encode(format, value)).toEqual(framed(1, value));
      expect(await decode(format, framed(1, value))).toEqual(value);
    },
  );

  test('with register: false, the subject must have the schema', async () => {
    const key = (register: boolean) =>
      encode(avroMessages(field.string(), { registry: registry.url, subject: 'keys', register }), 'a');
    await expect(key(false)).rejects.toThrow("Subject 'keys' not found");
    expect([await key(true), await key(false)]).toEqual([framed(1, [2, 97]), framed(1, [2, 97])]);
  });

  test("with no registry, a value is bare, and is read by the writer's schema if that is given", async () => {
    expect(await encode(avroMessages(Order), { id: -1n, note: null })).toEqual([1, 0]);
    expect(await decode(avroMessages(Order), [1, 0])).toEqual({ id: -1n, note: null });
    const writerSchema = { type: 'record', name: 'Old', fields: [{ name: 'id', type: 'int' }] };
    expect(await decode(avroMessages(Order, { writerSchema }), [2])).toEqual({ id: 1n, note: null });
    await expect(decode(avroMessages(Order, { writerSchema: '"int"' }), [2])).rejects.toMatchObject({ fatal: true });
  });
});

describe('Protobuf', () => {
  test.each([
    [undefined, [0]],
    [
      [1, 0],
      [4, 2, 0],
    ],
  ])("a value is its schema's id, the indexes %j, and then the message", async (indexes, spelt) => {
    const format = protobufMessages<any>(ProtoOrder, { registry: registry.url, proto: PROTO, indexes });
    const bytes = await encode(format, { id: 7 });
    expect([bytes, registry.schemas]).toEqual([
      framed(1, [...spelt, 8, 7]),
      [{ subject: 'orders-value', schemaType: 'PROTOBUF', schema: PROTO }],
    ]);
    expect((await decode(format, bytes)).id).toBe(7);
    expect(await encode(protobufMessages<any>(ProtoOrder, { registry: registry.url, indexes }), { id: 7 })).toEqual(
      bytes,
    );
    await expect(decode(format, framed(1, [2, 2, 8, 7]))).rejects.toThrow('another message of schema 1');
  });

  test('what is not a message of the type is refused', async () => {
    const format = protobufMessages<any>(ProtoOrder);
    await expect(encode(format, { id: 'seven' })).rejects.toThrow('id: integer expected');
    await expect(decode(format, [18, 9])).rejects.toThrow('not Protobuf of this type');
  });

  test("a coder refuses a value of the wrong type, and an enum's unknown number passes", async () => {
    const Paint = parse(
      'syntax = "proto3"; enum Colour { RED = 0; BLUE = 1; } message Paint { Colour colour = 1; int32 cans = 2; }',
    ).root.lookupType('Paint');
    const coder = protobufCoder(Paint);
    expect(() => coder.encode(Paint.create({ cans: 'seven' }))).toThrow('cans: integer expected');
    expect(() => coder.encode(Paint.create({ colour: 'BLUE' }))).toThrow('colour: enum value expected');
    expect([...coder.encode(Paint.decode(Buffer.of(8, 7)))]).toEqual([8, 7]);
    expect(await encode(protobufMessages(Paint), Paint.decode(Buffer.of(8, 7)))).toEqual([8, 7]);
  });

  test('a type in place of its coder is refused', () => {
    expect(() => pipeline({ coders: [ProtoOrder as any] }, () => {})).toThrow('as in [protobufCoder(Order)]');
  });

  test('another library is passed as two functions, and its plain messages need no coder', async () => {
    const type = {
      encode: (time: Timestamp) => toBinary(TimestampSchema, time),
      decode: (bytes: Uint8Array) => fromBinary(TimestampSchema, bytes),
    };
    const format = protobufMessages(type);
    expect(await decode(format, await encode(format, timestampFromMs(1500)))).toEqual(timestampFromMs(1500));
    expect(() => protobufCoder(type)).toThrow('need no coder');
  });

  test('with a coder, messages cross a shuffle between workers, as values and as keys', async () => {
    const project = new Project({
      'job.js': `
        const { jsonl, pipeline } = require('millrace');
        const Order = require('protobufjs').parse(${JSON.stringify(PROTO)}).root.lookupType('Order');
        module.exports = pipeline({ coders: [require('millrace/protobuf').protobufCoder(Order)] }, (p) => {
          p.create([1, 2, 1]).map((id) => Order.create({ id, raw: Buffer.from('ab') })).keyBy((order) => order).groupByKey()
            .map(([key, all]) => [key.id, [...all].map((order) => order instanceof Order.ctor && order.toJSON().raw)]).write(jsonl('out.jsonl'));
        });`,
    }).link('protobufjs');
    succeeded(await project.millrace('run', 'job.js', '--workers', '2'));
    expect(project.lines('out.jsonl').sort()).toEqual(['[1,["YWI=","YWI="]]', '[2,["YWI="]]']);
  });
});
