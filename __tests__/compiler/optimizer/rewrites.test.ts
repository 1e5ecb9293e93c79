import { combiners, defineSource, field, pipeline, schema } from '../../../lib';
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

test.each([
  [
    (c) => c.filter((r) => r.id > 1).filter((r) => r.shop === 'a'),
    /^filter-first: .* fail filter, filter.*, judged on id, shop$/m,
  ],
  [
    (c) => c.filter((r) => r.id > 1).filter((r) => Object.keys(r).length),
    /^filter-first: .* fail filter, judged on id$/m,
  ],
  [(c, p) => c.union(p.create([])).filter((r) => r.id > 1), /^filter-first: .*judged on id$/m],
  [(c) => c.filter(async (r) => r.id > 1), /filter-first not applied: "filter" is async; /],
  [(c) => c.filter((r) => ['a'].some((shop) => shop === r.shop)), /filter-first not applied: .* inner function; copy/],
  [(c) => c.filter((r) => r.id > 1).count(), /filter-first not applied: .* nothing to save/],
  [(c) => c.filter((r) => r.id > 1).union(c), /filter-first not applied: the rows go to several steps; /],
  [(c) => c.count(), /^prune-fields: builds rows with no fields$/m],
  [(c) => byId(c).combineByKey(combiners.max((r: any) => r.day)), /^prune-fields: builds rows with id, day$/m],
  [
    (c) =>
      byId(c)
        .join(byId(c))
        .map(([, [a, b]]) => [a.shop, b.note]),
    /^prune-fields: builds rows with id, shop, note$/m,
  ],
  [
    (c) =>
      byId(c)
        .join(byId(c))
        .map(([, [a]]) => a.shop.trim()),
    /prune-fields not applied: "map" could fail after a shuffle/,
  ],
  [
    (c) =>
      byId(c)
        .groupByKey()
        .mapValues((rows) => [...rows].length),
    /prune-fields not applied: "mapValues" takes a group/,
  ],
  [(c) => c.map((r) => ({ ...r })), /prune-fields not applied: "map" spreads the row; name the fields/],
  [(c) => c, /prune-fields not applied: .* takes whole rows; map to/],
])('explain tells what applies to a reader, or what to change (%#)', (build, expected) => {
  expect(notesOf(build)).toMatch(expected);
});

test.each([
  [true, 3, ['id', 'shop']],
  [['filter-first'], 3, ['id', 'shop', 'price', 'day', 'tags', 'stock', 'note']],
  [['prune-fields'], 9, ['id', 'shop']],
  [false, 9, ['id', 'shop', 'price', 'day', 'tags', 'stock', 'note']],
])(
  'with optimize: %j the reader builds %i rows of %j, and the filter runs once for each record',
  async (optimize, count, fields) => {
    const built: string[][] = [];
    const watched: any = () => {
      const connector = sales()[SOURCE];
      const watch = (output) => ({ ...output, emit: (row) => (built.push(Object.keys(row)), output.emit(row)) });
      return {
        [SOURCE]: { ...connector, open: (part, output, shortcut) => connector.open(part, watch(output), shortcut) },
      };
    };
    let calls = 0;
    const job = jobOf((c) => c.filter((r) => ++calls && r.shop === 'a').map((r) => r.id), watched);
    const { outputs } = await job.run({}, { runner: 'direct', optimize });
    expect(outputs.out).toEqual([0, 3, 6]);
    expect(built).toEqual(Array(count).fill(fields));
    expect(calls).toBe(9);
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
  expect(job.explain({})).toContain('builds rows with id, shop');
  await expect(job.run({}, { runner: 'direct' })).rejects.toMatchObject({
    element: expect.stringMatching(/^{ id: 70001, shop: 'c', .* note: 'note 70001' }$/),
    position: { line: 70_003 },
  });
  expect(calls).toBe(23_334);
});

test('a bad cell is reported in an unused column of a row that is filtered out', async () => {
  const damaged = write('damaged.csv', [saleLine(0), saleLine(1, 'many')]);
  const job = jobOf((c) => c.filter((r) => r.id === 0).map((r) => r.shop), damaged);
  await expect(job.run({}, { runner: 'direct' })).rejects.toThrow(/stock.*"many"/);
});

test.each([[true], [['filter-first']]])('filters the rows of a reader that ignores the gate (%j)', async (optimize) => {
  const rows = [1, 2, 3, 4].map((id) => ({ id, note: `note ${id}` }));
  const notes = defineSource({
    name: 'notes',
    rowFields: ['id', 'note'],
    split: () => [{ restriction: 0 }],
    read: () => rows,
  });
  const source: any = () => ({ [SOURCE]: { ...notes[SOURCE], takesGate: true } });
  const job = jobOf((c) => c.filter((r) => r.id % 2 === 0), source);
  expect((await job.run({}, { runner: 'direct', optimize })).outputs.out).toEqual([rows[1], rows[3]]);
});

test('explain does not promise filter-first for a reader that cannot skip rows', () => {
  const source: any = () => parquet('sales.parquet', { schema: schema({ id: field.int32(), note: field.string() }) });
  const plan = jobOf((c) => c.filter((r) => r.id > 1), source).explain({});
  expect(plan).toContain('filter-first not applied: this kind of reader builds every row');
  expect(plan).not.toContain('filter-first: ');
});

test('an error does not mix two rows when a source changes its order', async () => {
  const rows = [1, 2].map((id) => ({ id, note: `note ${id}` }));
  const read = (_, { neededFields }) => (neededFields ? rows.map(({ id }) => ({ id })) : rows.toReversed());
  const source: any = () =>
    defineSource({ name: 'notes', rowFields: ['id', 'note'], split: () => [{ restriction: 0 }], read } as any);
  const job = jobOf((c) => c.map((r) => r.id.missing.part), source);
  await expect(job.run({}, { runner: 'direct' })).rejects.toMatchObject({ element: '{ id: 1 }' });
});
