import { combiners, defineSource, field, jsonl, pipeline, schema } from '../../../lib';
import { writeFileSync } from 'node:fs';
import { parquet } from '../../../lib/parquet';
import { SOURCE } from '../../../lib/plan/source';
import { saleLine, salesFiles } from './fixtures';

const write = salesFiles();
const lines = (count) => Array.from({ length: count }, (_, id) => saleLine(id));
const sales = write('sales.csv', lines(9));

const jobOf = (build, source = sales) => pipeline({ name: 'sales' }, (p) => ({ out: build(p.read(source()), p) }));
const notesOf = (build) =>
  jobOf(build)
    .explain({})
    .match(/(?<=\* ).*/g)!
    .join('\n')
    .replace(/ \(\S+\)/g, '');
const byId = (rows) => rows.keyBy((r) => r.id);

let limit = 1;
limit++;
const isCheap = (r) => r.price < 5;

test.each([
  [(c) => c.count(), /^prune-fields: reads no fields\nby column$/m],
  [(c) => c.filter((r) => isCheap(r)).count(), /^prune-fields: reads price\nby column$/m],
  [
    (c) => byId(c).combineByKey(combiners.max((r: any) => r.day)),
    /^prune-fields: reads id, day\nby column\nby column$/,
  ],
  [(c) => c.map((r) => ({ ...r, double: r.id * 2 })).map((r) => r.shop), /^prune-fields: reads id, shop$/m],
  [
    (c) =>
      byId(c)
        .leftJoin(byId(c))
        .map(([, [a, b]]) => [a.shop.trim(), b?.note]),
    /^prune-fields: reads id, shop, note\nby column\n.*\nby column$/,
  ],
  [
    (c) =>
      byId(c)
        .groupByKey()
        .mapValues((rows) => [...rows].map((r) => r.shop)),
    /^prune-fields: reads id, shop\nby column\nnot by column: its steps take groups/,
  ],
  [
    (c) =>
      byId(c)
        .combineByKey(combiners.top(1, (r: any) => r.day))
        .map(([, [r]]) => r.shop),
    /^prune-fields: reads id, shop, day$/m,
  ],
  [(c) => c.map((r) => ({ first: 1, ...r })), /prune-fields not applied: "map" spreads rows; name the fields/],
  [(c) => c, /prune-fields not applied: .* takes whole rows; map to/],
  [(c) => c.filter((r) => r.id > limit), /^by column, but calls "filter", which uses limit, which is not known to be/m],
  [(c) => c.map(async (r) => r.id), /^by column up to "map", which is async$/m],
  [
    (c) =>
      c.map((r) => {
        for (;;) return r.id;
      }),
    /^by column up to "map", which has a loop$/m,
  ],
  [(_, p) => p.create([1]), /^not by column: this source gives whole elements$/m],
])('explain tells what applies to a stage, or what to change (%#)', (build, expected) => {
  expect(notesOf(build)).toMatch(expected);
});

test.each([
  [true, ['id', 'shop']],
  [['prune-fields'], ['id', 'shop']],
  [['specialize'], ['id', 'shop', 'price', 'day', 'tags', 'stock', 'note']],
  [false, ['id', 'shop', 'price', 'day', 'tags', 'stock', 'note']],
])(
  'with optimize: %j the reader gives %j, and a filter with effects runs once for each record',
  async (optimize, fields) => {
    const asked: string[][] = [];
    const watched: any = () => {
      const connector = sales()[SOURCE];
      const watch = (output) => (all) => {
        const consumer = output.batches(all);
        asked.push(Object.keys(consumer.fields));
        return consumer;
      };
      const open = (part, output, shortcut) => connector.open(part, { ...output, batches: watch(output) }, shortcut);
      return { [SOURCE]: { ...connector, open } };
    };
    let calls = 0;
    const job = jobOf((c) => c.filter((r) => ++calls && r.shop === 'a').map((r) => r.id), watched);
    const { outputs } = await job.run({}, { runner: 'direct', optimize });
    expect(outputs.out).toEqual([0, 3, 6]);
    expect(asked.at(-1)).toEqual(fields);
    expect(calls).toBe(9);
  },
);

test.each([[true], [false]])(
  'past a shuffle, an error shows the fields that steps use (optimize: %j)',
  async (optimize) => {
    const job = jobOf((c) =>
      byId(c.filter((r) => r.id === 4))
        .groupByKey()
        .map(([, rows]) => [...rows].map((r) => r.price.toFixed())),
    );
    await expect(job.run({}, { runner: 'direct', optimize })).rejects.toMatchObject({
      element: '[ 4, [ { price: null } ] ]',
    });
  },
);

test('a failure deep in a large file shows its whole row and its line, and no step runs again', async () => {
  let calls = 0;
  const check = (r) => {
    calls++;
    if (r.id === 70_001) throw new Error('Bad sale.');
  };
  const large = write('large.csv', lines(80_000));
  const job = jobOf(
    (c) =>
      c
        .filter((r) => r.shop === 'c')
        .tap(check)
        .count(),
    large,
  );
  expect(job.explain({})).toContain('reads id, shop');
  await expect(job.run({}, { runner: 'direct' })).rejects.toMatchObject({
    element: expect.stringMatching(/^{ id: 70001, shop: 'c', .* note: 'note 70001' }$/),
    position: { line: 70_003 },
  });
  expect(calls).toBe(23_334);
});

test.each(['jsonl', 'parquet'])(
  'fields are pruned inside the lists of a %s file, and errors show them',
  async (format) => {
    const item = field.row({ sku: field.string(), cents: field.int32().nullable() });
    const Cart = schema({ id: field.int32(), items: field.array(item), tags: field.array(field.string()) });
    const items = (id) => [
      { sku: 'a', cents: id },
      { sku: 'b', cents: id === 3 ? null : 1 },
    ];
    const carts = [1, 2, 3].map((id) => ({ id, items: items(id), tags: ['x'] }));
    const path = sales()[SOURCE].address.replace('sales.csv', `carts.${format}`);
    const file: any = () => (format === 'jsonl' ? jsonl : parquet)(path, { schema: Cart });
    await pipeline({ name: 'write' }, (p) => void p.create(carts).write(file())).run({}, { runner: 'direct' });
    const run = (callback) => jobOf((c) => c.map(callback), file).run({}, { runner: 'direct' });

    const { outputs } = await run((r) => [r.items.reduce((sum, { cents }) => sum + cents, 0), r.tags.map(() => 0)]);
    expect(outputs.out).toEqual([
      [2, [0]],
      [3, [0]],
      [3, [0]],
    ]);
    await expect(run((r) => r.items.map(({ cents }) => cents.toFixed()))).rejects.toMatchObject({
      element: expect.stringContaining("{ sku: 'b', cents: null }"),
    });
    if (format === 'parquet') return;
    writeFileSync(path, '{"id":1,"items":[{"sku":7,"cents":1}],"tags":[]}');
    await expect(run((r) => r.items.length)).rejects.toThrow(/sku/);
  },
);

test('a bad cell is reported in an unused column of a row that is filtered out', async () => {
  const damaged = write('damaged.csv', [saleLine(0), saleLine(1, 'many')]);
  const job = jobOf((c) => c.filter((r) => r.id === 0).map((r) => r.shop), damaged);
  await expect(job.run({}, { runner: 'direct' })).rejects.toThrow(/stock.*"many"/);
});

test('explain promises to skip rows only where the source has bounds', () => {
  const source: any = () => parquet('sales.parquet', { schema: schema({ id: field.int32(), note: field.string() }) });
  const build = (c) => c.filter((r) => r.id > 1);
  expect(jobOf(build, source).explain({})).toContain('filter-first: skips rows by the bounds of id');
  expect(notesOf(build)).not.toContain('filter-first');
});

test('an error does not mix two rows when a source changes its order', async () => {
  const rows = [1, 2].map((id) => ({ id, note: `note ${id}` }));
  const read = (_, { neededFields }) => (neededFields ? rows.map(({ id }) => ({ id })) : rows.toReversed());
  const source: any = () =>
    defineSource({ name: 'notes', rowFields: ['id', 'note'], split: () => [{ restriction: 0 }], read } as any);
  const job = jobOf((c) => c.map((r) => r.id.missing.part), source);
  await expect(job.run({}, { runner: 'direct' })).rejects.toMatchObject({ element: '{ id: 1 }' });
});
