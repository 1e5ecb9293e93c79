import { combiners, state } from '../../../lib';

/*
 * Each step is written twice: as a pipeline step that reuses, changes, keeps or shares objects, and as a function from
 * rows to rows that never changes anything. The callbacks vary in syntax, since the engine reads their source.
 */
export interface Step {
  readonly run: (rows: any, p: any) => any;
  readonly model: (rows: any[]) => any[];
  /** What the step cannot follow in a straight chain, where plain JavaScript would not give the model's result either. */
  readonly notAfter?: readonly Trait[];
  readonly gives?: readonly Trait[];
}

/** `copied`: the constants have lost their identity. `shared`: rows have parts in common. `reused`: one row is refilled. */
export type Trait = 'copied' | 'shared' | 'reused';

export const Status = { PAID: { name: 'paid' }, OPEN: { name: 'open' } };
export const NEVER = new Date(0);

export function rowOf(id: number) {
  const status = id % 3 ? Status.PAID : Status.OPEN;
  const due = id % 4 ? new Date(id) : NEVER;
  return { id, n: id % 7, status, due, at: new Date(1000 + id), tags: [`t${id % 5}`], inner: { v: id % 11 } };
}

export function withConstants(r) {
  return { ...r, status: Status[r.status.name.toUpperCase()], due: r.due.getTime() === 0 ? NEVER : r.due };
}

function clone(r) {
  return { ...r, at: new Date(r.at), tags: [...r.tags], inner: { ...r.inner } };
}

function bump(r) {
  r.n += 3;
  r.inner.v++;
  return r;
}

function refill(target, r) {
  target.id = r.id;
  target.n = r.n;
  target.status = r.status;
  target.due = r.due;
  target.at.setTime(r.at.getTime());
  target.tags.splice(0, Infinity, ...r.tags);
  target.inner.v = r.inner.v;
  return target;
}

const same = (rows) => rows;
const twice = (rows) => rows.flatMap((r) => [r, { ...r, id: r.id + 0.5 }]);
const bumped = (rows) => rows.map((r) => bump(clone(r)));

const CHANGES = {
  field: (r) => ((r.n += 1), r),
  nested: (r) => (r.inner.v++, r),
  date: (r) => (r.at.setTime(r.at.getTime() + 5), r),
  list: (r) => (r.tags.push('x'), r),
  helper: (r) => bump(r),
  assign: (r) => Object.assign(r, { n: r.n * 2 }),
  alias(r) {
    let target = r.inner;
    if (r.id % 2) target = r;
    target[r.id % 2 ? 'n' : 'v'] += 2;
    return r;
  },
  loop(r) {
    for (const part of [r.inner]) part.v += 4;
    return r;
  },
  bound: bump.bind(null),
};

/** A step that works on elements later may be given copies, with some parts in common. */
const LATER: Trait[] = ['shared', 'copied'];
const changing = (run, model): Step => ({ run, model, notAfter: ['shared'] });
const comparing = (test): Step => ({
  run: (c) => c.filter(test),
  model: (rows) => rows.filter(test),
  notAfter: ['copied'],
});
const isOpen = (r) => r.status === Status.OPEN;
const WEIGHTS = new Map<object, number>([[Status.PAID, 1]]);

export const STEPS: Record<string, Step> = {
  ...Object.fromEntries(
    Object.entries(CHANGES).map(([name, change]) => [
      `changes by ${name}`,
      changing(
        (c) => c.map(change),
        (rows) => rows.map((r) => change(clone(r))),
      ),
    ]),
  ),
  'changes in a tap': changing((c) => c.tap(bump), bumped),
  'changes in a filter': changing((c) => c.filter((r) => bump(r).id >= 0), bumped),
  'changes after an await': changing((c) => c.map(async (r) => (await null, bump(r))), bumped),
  'changes in a DoFn': changing((c) => c.parDo({ processElement: (r, { emit }) => emit(bump(r)) }), bumped),
  'changes in overlapping calls': {
    ...changing((c) => c.mapConcurrent(async (r) => (await null, bump(r))), bumped),
    gives: LATER,
  },
  'changes in batched calls': {
    ...changing((c) => c.mapBatches(async (rows) => rows.map(bump), { size: 5 }), bumped),
    gives: LATER,
  },
  'compares and changes': {
    run: (c) => c.map((r) => (r.status === Status.PAID && r.due !== NEVER && r.inner.v++, r)),
    model: (rows) => rows.map(clone).map((r) => (r.status === Status.PAID && r.due !== NEVER && r.inner.v++, r)),
    notAfter: ['copied', 'shared'],
  },

  'compares an object': comparing((r) => r.status === Status.PAID),
  'compares a Date': comparing((r) => r.due !== NEVER),
  'compares in a helper': comparing((r) => !isOpen(r)),
  'looks an object up': comparing((r) => WEIGHTS.has(r.status)),

  'reuses a row in a map': {
    run(c) {
      const scratch = rowOf(1);
      return c.map((r) => refill(scratch, r));
    },
    model: same,
    gives: ['reused'],
  },
  'reuses a row in a generator': {
    run: (c, p) =>
      c.flatMap(function* (r) {
        const scratch = clone(r);
        yield scratch;
        refill(scratch, r).id += 0.5;
        yield scratch;
      }, p.options),
    model: twice,
    gives: ['reused'],
  },
  'reuses a row in a DoFn': {
    run: (c, p) =>
      c.parDo(
        {
          processElement(r, { emit }) {
            const scratch = clone(r);
            emit(scratch);
            refill(scratch, r).id += 0.5;
            emit(scratch);
          },
        },
        p.options,
      ),
    model: twice,
    gives: ['reused'],
  },

  'gives a row twice': {
    run: (c) => c.flatMap((r) => [r, r]),
    model: (rows) => rows.flatMap((r) => [r, r]),
    gives: ['shared'],
  },
  'shares parts': { run: (c) => c.flatMap((r) => twice([r])), model: twice, gives: ['shared'] },
  'shares a cached part': {
    run(c) {
      const cache = Array.from({ length: 3 }, (_, v) => ({ v }));
      return c.map((r) => ({ ...r, inner: cache[r.n % 3] }));
    },
    model: (rows) => rows.map((r) => ({ ...r, inner: { v: r.n % 3 } })),
    gives: ['shared'],
  },

  'keeps rows in batches': { run: (c) => c.batch(4).flatMap(same), model: same, gives: ['shared'] },
  'keeps rows in a DoFn': {
    run(c) {
      const kept: unknown[] = [];
      return c.parDo({
        processElement: (r) => void kept.push(r),
        finishBundle: ({ emit }) => kept.splice(0).forEach((r) => emit(r)),
      });
    },
    model: same,
    notAfter: ['reused'],
    gives: LATER,
  },
  'waits for a slow step': { run: (c) => c.map(async (r) => (await null, r)), model: same },

  reshuffles: { run: (c) => c.reshuffle(), model: same, gives: ['copied'] },
  sorts: { run: (c) => c.sortBy((r) => r.at), model: same, gives: ['copied'] },
  'changes the values of groups': {
    run: (c) =>
      c
        .keyBy((r) => r.id % 400)
        .groupByKey()
        .tap(([, rows]) => {
          for (const r of rows) bump(r);
        })
        .flatMap(([, rows]) => rows),
    model: bumped,
    gives: ['copied'],
  },
  'changes joined rows': {
    run: (c, p) =>
      c
        .keyBy((r) => r.n % 2)
        .join(p.create([0, 1].map((key) => [key, { v: 5 }])), { broadcast: true })
        .map(([, [r, inner]]) => (inner.v++, { ...clone(r), inner })),
    model: (rows) => rows.map((r) => ({ ...r, inner: { v: 6 } })),
  },
};

const byKey = (rows, keysOf, fold) => {
  const groups = new Map();
  for (const r of rows) for (const key of keysOf(r)) (groups.get(key) ?? groups.set(key, []).get(key)).push(r);
  return Array.from(groups, ([key, members]) => [key, fold(members)]);
};
const twoKeys = (r) => [Math.floor(r.id) % 900, 'all'];
const underTwoKeys = (c) => c.flatMap((r) => twoKeys(r).map((key) => [key, r]));
const total = (rows) => rows.reduce((sum, r) => sum + r.inner.v, 0);
const rank = (r) => [r.id, r.n, r.inner.v, r.at.getTime(), r.tags.length];
const descending = (a, b) => rank(b).reduce((order, part, at) => order || part - rank(a)[at], 0);

export const ENDINGS: Record<string, Step> = {
  rows: { run: same, model: same },
  take: { run: (c) => c.take(1e6), model: same },
  top: { run: (c) => c.top(3, rank).map(rank), model: (rows) => rows.toSorted(descending).slice(0, 3).map(rank) },
  'least Date': {
    run: (c) => c.min((r) => r.at),
    model: (rows) => (rows.length > 0 ? [new Date(rows.reduce((least, r) => Math.min(least, r.at), Infinity))] : []),
  },
  'first of each id': {
    run: (c) => c.distinct((r) => r.id).map((r) => r.id),
    model: (rows) => [...new Set(rows.map((r) => r.id))],
  },
  'a combiner that adopts its first row': {
    run: (c) =>
      underTwoKeys(c).combineByKey({
        create: () => null,
        add: (sum, r) => (sum ? ((sum.inner.v += r.inner.v), sum) : r),
        merge: (a, b) => ((a.inner.v += b.inner.v), a),
        extract: (sum) => sum.inner.v,
      }),
    model: (rows) => byKey(rows, twoKeys, total),
  },
  'a function that changes both its arguments': {
    run: (c) =>
      underTwoKeys(c)
        .combineByKey((a, b) => ((b.inner.v += a.inner.v), (a.inner = b.inner), a))
        .mapValues((r) => r.inner.v),
    model: (rows) => byKey(rows, twoKeys, total),
  },
  'combiners that keep the same rows': {
    run: (c) =>
      underTwoKeys(c)
        .combineByKey(
          combiners.all({
            list: { create: () => [], add: (l, r) => (l.push(r), l), merge: (a, b) => a.concat(b), extract: total },
            sum: (a: any, b: any) => ((a.inner.v += b.inner.v), a),
          } as any),
        )
        .mapValues(({ list, sum }) => [list, sum.inner.v]),
    model: (rows) => byKey(rows, twoKeys, (members) => [total(members), total(members)]),
  },
  'a combiner that compares and keeps': {
    run: (c) =>
      c.combine({
        create: () => [],
        add: (kept, r) => (r.status === Status.PAID && kept.push(r.inner), kept),
        merge: (a, b) => a.concat(b),
        extract: (kept) => kept.reduce((sum, { v }) => sum + v, 0),
      }),
    model: (rows) => [total(rows.filter((r) => r.status === Status.PAID))],
    notAfter: ['copied'],
  },
  'state that is emitted and changed later': {
    run: (c) =>
      c
        .keyBy((r) => Math.floor(r.id) % 5)
        .stateful({
          state: { seen: state.value() },
          *process([key], { state }) {
            const seen = state.seen.get() ?? { key, count: 0 };
            seen.count++;
            state.seen.set(seen);
            yield seen;
          },
        })
        .map((seen) => ((seen.count *= 10), seen))
        .take(1e6),
    model: (rows) =>
      byKey(rows, (r) => [Math.floor(r.id) % 5], same).flatMap(([key, members]) =>
        members.map((_, at) => ({ key, count: 10 * (at + 1) })),
      ),
  },
};
