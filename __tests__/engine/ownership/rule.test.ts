import { combiners, csv, field, schema } from '../../../lib';
import { Project } from '../../package/project';
import { outputsOf, range } from '../../transforms/run';

const Status = { PAID: { name: 'paid' }, OPEN: { name: 'open' } };

function* reusing(tags) {
  const row = { tag: 0 };
  for (const tag of tags) {
    row.tag = tag;
    yield row;
  }
}

describe.each([true, false])('with optimize: %s', (optimize) => {
  const outputs = (build, settings = {}) => outputsOf(build, { optimize, ...settings });

  test('steps that keep elements keep them as they were given', async () => {
    const kept = await outputs((p) => {
      const rows = p.create([[3, 2, 1]]).flatMap(reusing);
      return {
        top: rows.top(1, (r) => r.tag),
        take: rows.take(2),
        max: rows.map((r) => Object.assign(r, { list: Object.assign(r.list ?? [], [r.tag]) })).max((r) => r.list),
        batch: rows.batch(3),
        distinct: rows.distinct(() => 'one'),
        all: rows.combine(combiners.all({ top: combiners.top(1, (r: any) => r.tag), first: (a) => a })),
        calls: rows.mapBatches(async (batch) => batch.map((r) => r.tag), { size: 3 }),
      };
    });
    expect(kept).toEqual({
      top: [{ tag: 3 }],
      take: [{ tag: 3 }, { tag: 2 }],
      max: [[3]],
      batch: [[{ tag: 3 }, { tag: 2 }, { tag: 1 }]],
      distinct: [{ tag: 3 }],
      all: [{ top: [{ tag: 3 }], first: { tag: 3 } }],
      calls: [3, 2, 1],
    });
  });

  test('a combiner may adopt a row that is under two keys', async () => {
    const adopting = {
      create: () => null,
      add: (total, row) => (total ? ((total.qty += row.qty), total) : row),
      merge: (a, b) => ((a.qty += b.qty), a),
      extract: (total) => total.qty,
    };
    const { out } = await outputs((p) => ({
      out: p
        .create(range(100).map(() => ({ tags: ['a', 'b'], qty: 1 })))
        .flatMap((r) => r.tags.map((tag) => [tag, r]))
        .combineByKey(adopting),
    }));
    expect(Object.fromEntries(out)).toEqual({ a: 100, b: 100 });
  });

  test('a plain function may move the members of its second argument into its first', async () => {
    const merge = (a, b) => {
      for (const line in b) {
        if (a[line]) a[line].n += b[line].n;
        else a[line] = b[line];
      }
      return a;
    };
    const { out } = await outputs((p) => ({
      out: p
        .create(['first', ...Array(99).fill('again')])
        .flatMap((line) => {
          const counts = { [line]: { n: 1 } };
          return ['a', 'b'].map((key) => [key, counts]);
        })
        .combineByKey(merge),
    }));
    const counts = { first: { n: 1 }, again: { n: 99 } };
    expect(Object.fromEntries(out)).toEqual({ a: counts, b: counts });
  });

  test('branches that only read see the same objects and symbols', async () => {
    const mark = Symbol('mark');
    const counts = await outputs((p) => {
      const rows = p.create(range(4)).map((i) => ({ status: i % 2 ? Status.PAID : Status.OPEN, [mark]: i }));
      return {
        paid: rows.filter((r) => r.status === Status.PAID).count(),
        marks: rows.sum((r) => r[mark]),
        open: rows.filter((r) => r.status === Status.OPEN).count(),
      };
    });
    expect(counts).toEqual({ paid: [2], marks: [6], open: [2] });
  });

  test('a branch that changes a row still sees the identity of its parts', async () => {
    const seen = await outputs((p) => {
      const rows = p.create([1]).map((n) => ({ n, status: Status.PAID }));
      return {
        changed: rows.tap((r) => r.n++).map((r) => [r.n, r.status === Status.PAID]),
        other: rows.map((r) => [r.n, r.status === Status.PAID]),
      };
    });
    expect(seen).toEqual({ changed: [[2, true]], other: [[1, true]] });
  });

  const ranked = (p, count) =>
    p
      .create([count])
      .flatMap((n) => range(n).map((id) => ['k', { id, note: 'x'.repeat(200) }]))
      .groupByKey()
      .map(([key, rows]) => {
        let rank = 0;
        for (const row of rows) row.rank = ++rank;
        return [key, rows];
      })
      .map(([, rows]) => Array.from(rows, (row: any) => row.rank));

  test('changes to the values of a group stay', async () => {
    expect(await outputs((p) => ({ out: ranked(p, 3) }))).toEqual({ out: [[1, 2, 3]] });
  });

  test('a changed group that is too large to keep is refused', async () => {
    const run = outputs((p) => ({ out: ranked(p, 60_000) }), { memory: '16MB' });
    await expect(run).rejects.toThrow(/Copy the group/);
  });

  test.each(['setup', 'startBundle'])('a DoFn may replace its own method in %s', async (hook) => {
    const project = new Project({ 'rows.csv': 'a,b\n1,2\n' });
    const fn = {
      [hook]() {
        this.processElement = (row, { emit }) => emit(row.b);
      },
      processElement: (row, { emit }) => emit(row.a),
    };
    const rows = csv(project.path('rows.csv'), { schema: schema({ a: field.int32(), b: field.int32() }) });
    expect(await outputs((p) => ({ out: p.read(rows).parDo(fn) }))).toEqual({ out: [2] });
  });

  test('a side input that is emitted stands for its data', async () => {
    const emitted = await outputs((p) => {
      const pairs = p.create([['a', 17]]);
      const sides = { list: pairs.values().asIterable(), set: pairs.values().asSet(), map: pairs.asMap() };
      const views = p.impulse().map((_, context) => ({ ...context.sides }), { sides });
      return { direct: views, shuffled: views.reshuffle(), asKey: views.distinct() };
    });
    const data = [{ list: [17], set: new Set([17]), map: new Map([['a', 17]]) }];
    expect(emitted).toEqual({ direct: data, shuffled: data, asKey: data });
  });
});
