// A daily job over a lakehouse table: prices each order as of its time, and keeps what each customer has spent so far.
// By default it reads a small invented table. With --day it writes that day again, and leaves the others as they are.
import { join } from 'node:path';
import { combiners, field, option, pipeline, PlainDate, schema } from 'millrace';
import { parquet } from 'millrace/parquet';

const time = field.timestamp({ unit: 'us', utc: true });
const money = field.numeric({ precision: 18, scale: 2 });
// Older files have no coupon, and `day` is in the names of the folders.
const order = { id: field.int32(), customer: field.int32(), coupon: field.string().nullable(), day: field.date() };
const Order = schema({ ...order, product: field.int32(), quantity: field.int32(), placedAt: time, updatedAt: time });
const Price = schema({ product: field.int32(), since: time, price: money });
const Line = schema({ ...order, placedAt: time, amount: money, spent: money });

const options = {
  orders: option.string().default(join(__dirname, 'data/orders')).describe('every version of each order, by day'),
  prices: option.string().default(join(__dirname, 'data/prices.parquet')).describe('every change of a price'),
  output: option.string().default('out/statements'),
  day: option.string().optional().describe('the only day to write, such as 2024-03-16'),
};

export default pipeline({ name: 'statements', options }, (p, options) => {
  const first = PlainDate.from(options.day ?? '0001-01-01');
  const last = PlainDate.from(options.day ?? '9999-12-31');
  const prices = p.read(parquet(options.prices, { schema: Price })).keyBy((price) => price.product);
  p.read(parquet(options.orders, { schema: Order }))
    .filter((order) => PlainDate.compare(order.day, last) <= 0)
    .keyBy((order) => order.id)
    .latestByKey((order) => order.updatedAt)
    .map(([, order]) => [order.product, order])
    .asOfJoin(prices, { time: (order) => order.placedAt, otherTime: (price) => price.since })
    .map(([product, [{ id, customer, coupon, day, placedAt, quantity }, price]]) => {
      if (!price) throw new Error(`Product ${product} had no price at ${placedAt}.`);
      return [customer, { id, customer, coupon, day, placedAt, amount: price.price.multiply(quantity) }];
    })
    .scanByKey(
      (line) => [line.placedAt, line.id],
      combiners.sum((line) => line.amount),
    )
    .map(([, [line, spent]]) => ({ ...line, spent }))
    .filter((line) => PlainDate.compare(line.day, first) >= 0)
    .write(
      parquet(options.output, { schema: Line, partitionBy: ['day'], mode: 'replace-partitions', compression: 'zstd' }),
    );
});
