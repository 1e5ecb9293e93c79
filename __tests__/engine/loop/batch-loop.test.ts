import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { field, pipeline, schema } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { saleLine, salesFiles } from '../../compiler/optimizer/fixtures';

const ids = [...Array(300).keys()];
const sales = salesFiles()(
  'sales.csv',
  ids.map((id) => saleLine(id)),
);

async function run(build): Promise<any[]> {
  const job = pipeline({ name: 'loop' }, (p) => ({ all: build(p.read(sales())) }));
  return (await job.run({}, { runner: 'direct' })).outputs.all as any[];
}

test('branches with constant keys keep apart in one combine', async () => {
  const adding = { create: () => 0, add: (a, b) => a + b, merge: (a, b) => a + b, extract: (a) => a };
  const totals = await run((rows) =>
    rows
      .map(() => ['ones', 1])
      .union(rows.map(() => ['twos', 2]))
      .combineByKey(adding),
  );
  expect(Object.fromEntries(totals)).toEqual({ ones: 300, twos: 600 });
});

test('a generator that gives its parameter another value is no filter', async () => {
  const shops = await run((rows) =>
    rows
      .map((row) => row.shop)
      .flatMap(function* (shop) {
        shop = shop.toUpperCase();
        if (shop !== 'C') yield shop;
      })
      .distinct(),
  );
  expect(shops.sort()).toEqual(['A', 'B']);
  const shadowing = new Function('return function* (row) { const { id } = row; { const row = -id; yield row; } }')();
  expect(await run((rows) => rows.flatMap(shadowing).min())).toEqual([-299]);
});

test.each([
  'for (var limit of [1, 2]) await use(isBelow);',
  'for (const next of [1, 2]) { var limit = next; await use(isBelow); }',
  'var limit = 1; await use(isBelow); var limit = 2; await use(isBelow);',
])('a var may change without an assignment: %s', async (statements) => {
  const counts: number[] = [];
  const script = new Function('use', `return (async () => { const isBelow = (r) => r.id < limit; ${statements} })()`);
  await script(async (isBelow) => counts.push(...(await run((rows) => rows.filter(isBelow).count()))));
  expect(counts).toEqual([1, 2]);
});

test('a function that keeps the row of a pair sees what later steps do to it', async () => {
  const kept = { stock: () => 0 };
  const stocks = await run((rows) =>
    rows
      .keyBy((row) => row.id)
      .tap(([, row]) => (kept.stock = () => row.stock))
      .tap(([, row]) => (row.stock = -1))
      .map(() => kept.stock())
      .distinct(),
  );
  expect(stocks).toEqual([-1]);
});

test.each([true, false])('a chain of 8,000 steps fits the stack, with optimize %s', async (optimize) => {
  const job = pipeline({ name: 'chain' }, (p) => {
    let numbers = p.create([1, 2, 3]);
    for (let step = 0; step < 8000; step++) numbers = numbers.map((n) => n + 1);
    return { numbers };
  });
  expect((await job.run({}, { runner: 'direct', optimize })).outputs.numbers).toEqual([8001, 8002, 8003]);
});

test('a Date that one arm of a condition holds twice is one Date', async () => {
  const ends = await run((rows) =>
    rows
      .map(({ id, day }) => (id % 2 ? { start: day, end: day } : { start: day, end: new Date(1) }))
      .map(({ start, end }) => (start.setTime(0), end.getTime()))
      .distinct(),
  );
  expect(ends.sort()).toEqual([0, 1]);
});

test('an error shows the items of a list in the order that a step gave them', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-loop-'));
  const Order = schema({ items: field.array(field.row({ sku: field.string(), count: field.int32() })) });
  const orders = parquet(join(folder, 'orders.parquet'), { schema: Order });
  const items = ['a', 'b'].map((sku) => ({ sku, count: 1 }));
  await pipeline((p) => void p.create([{ items }]).write(orders)).run({}, { runner: 'direct' });
  const job = pipeline((p) => ({
    counts: p
      .read(orders)
      .tap((order) => {
        order.items.reverse();
      })
      .map((order) => order.items[2].count),
  }));
  const error = await job.run({}, { runner: 'direct' }).catch((error) => error);
  rmSync(folder, { recursive: true });
  expect(error.element).toBe("{ items: [ { sku: 'b', count: 1 }, { sku: 'a', count: 1 } ] }");
});
