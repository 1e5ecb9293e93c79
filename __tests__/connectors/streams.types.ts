// Checked by tsc, and never run.
import { expectTypeOf } from 'expect-type';
import { z } from 'zod';
import { csv, field, option, type PCollection, pipeline, schema, tailFile, text, ticker, watchFiles } from '../../lib';
import { kafka, type KafkaRecord } from '../../lib/kafka';

const Order = schema({ id: field.int32() });
type Order = { id: number };

pipeline({ options: { events: option.feed<Order>().unbounded().describe('orders') } }, (p, { events }) => {
  expectTypeOf(p.read(events)).toEqualTypeOf<PCollection<Order>>();
  expectTypeOf(p.read(ticker('1s'))).toEqualTypeOf<PCollection<Date>>();
  expectTypeOf(p.read(tailFile('log', text))).toEqualTypeOf<PCollection<string>>();
  expectTypeOf(p.read(watchFiles('in', csv))).toEqualTypeOf<PCollection<Record<string, string>>>();
  expectTypeOf(p.read(watchFiles('in', (path) => csv(path, { schema: Order })))).toEqualTypeOf<PCollection<Order>>();

  const topic = 'orders';
  const orders = p.read(kafka('host', { topic, schema: Order }));
  expectTypeOf(orders).toEqualTypeOf<PCollection<KafkaRecord<Order>>>();
  expectTypeOf(p.read(kafka('host', { topic }))).toEqualTypeOf<PCollection<KafkaRecord<string>>>();
  expectTypeOf(p.read(kafka('host', { topic, format: 'json' }))).toEqualTypeOf<PCollection<KafkaRecord<unknown>>>();
  expectTypeOf(p.read(kafka('host', { topic, schema: z.number(), tombstones: true }))).toEqualTypeOf<
    PCollection<KafkaRecord<number | null>>
  >();
  expectTypeOf(p.read(kafka('host', { topic, format: 'bytes', keyFormat: 'bytes' }))).toEqualTypeOf<
    PCollection<KafkaRecord<Uint8Array, Uint8Array>>
  >();

  orders.write(kafka('host', { topic, schema: Order }));
  orders.map(({ value }) => ({ value })).write(kafka('host', { topic, format: 'json' }));
  // @ts-expect-error The values are not text.
  orders.write(kafka('host', { topic }));
  // @ts-expect-error A value must be wrapped in a message.
  p.read(events).write(kafka('host', { topic, schema: Order }));
});
