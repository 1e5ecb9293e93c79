import { combiners } from '../../../lib';

// Each takes a collection and { log, kept, other, options, n }. `options` may hold dead letters, and `n` is a small id.
// They use `id`, `shop`, `price`, `day` and `tags`, so `stock` and `note` show only where a whole row does.

const fail = (id) => {
  throw new Error(`No ${id}.`);
};

const isOdd = (r) => r.id % 2 === 1;

/** Rows in, rows out. */
export const FILTERS = {
  compares: (c, { n, options }) => c.filter((r) => r.id >= n, options),
  destructures: (c, { options }) => c.filter(({ shop, price }) => shop !== 'a' && price !== null, options),
  callsOut: (c, { n }) => c.filter((r) => !new Set([n, 3]).has(r.id) && r.day.getTime() > 0),
  logs: (c, { log }) => c.filter((r) => log.push(`filter ${r.id}`) % 3),
  counts: (c) => c.filter((r, { metrics }) => (metrics.counter(r.shop).inc(), r.id % 2 === 0)),
  throws: (c, { n, options }) => c.filter((r) => (r.id === n ? fail(r.id) : r.id % 3), options),
  stumbles: (c, { options }) => c.filter((r) => r.price.toFixed() !== '3', options),
  promises: (c, { n, options }) =>
    c.filter((r) => (r.id === n ? Promise.reject(new Error('Late.')) : r.id % 2 && Promise.resolve(r.id % 3)), options),
  changesAField: (c) => c.filter((r) => r.tags.push('seen') && r.day.setUTCHours(r.id) && r.id !== 2),
  yields: (c, { n, options }) =>
    c.parDo(function* (r) {
      if (r.id === n + 6) fail(r.id);
      if (r.shop !== 'b') yield r;
    }, options),
};

export const OTHER_ROW_STEPS = {
  awaits: (c, { n }) => c.filter(async (r) => (await r.id) !== n),
  taps: (c, { log }) => c.tap((r) => void log.push(r.shop)),
  logsAll: (c, { log }) => c.filter((r) => log.push(JSON.stringify(r)) % 4),
  keeps: (c, { kept }) => c.filter((r) => kept.push(r) % 2),
  peeksLater: (c, { kept }) => c.filter((r) => kept.push(() => r.id) % 3),
  mutates: (c) => c.filter((r) => (r.id += 1) % 4),
  spreads: (c) => c.map((r) => ({ ...r, id: r.id + 1 })),
  extends: (c) => c.map((r) => ({ ...r, due: r.day, twice: r.id * 2 })),
  helps: (c, { n }) => c.filter((r) => isOdd(r) || r.id > n),
  keepsTheDate: (c, { kept }) => c.filter((r) => kept.push(r.day) % 4),
  movesTheDate: (c) => c.tap((r) => void r.day.setUTCFullYear(2000 + r.id)),
  reusesARow: (c) => {
    const shared = {};
    return c.map((r) => Object.assign(shared, r));
  },
  sorts: (c, { n }) => c.sortBy((r) => [r.day, r.shop], { descending: n % 2 === 0 }),
  passesOn: (c) => c.map((r) => r),
  yieldsThenLogs: (c, { log }) =>
    c.parDo(function* (r) {
      if (r.id % 2) yield r;
      log.push('after');
    }),
  unites: (c, { other }) => c.union(other()),
  unitesWithItself: (c) => c.union(c.filter((r) => r.id < 3)),
  mixes: (c) => c.union(c.map(({ id, shop, price, day, tags }) => ({ id, shop, price, day, tags }))),
  keysAndBack: (c) => c.keyBy((r) => r.shop).values(),
  semiJoins: (c, { other, n }) =>
    byId(c)
      .semiJoin(byId(other()), { broadcast: n % 2 === 0 })
      .values(),
  encodes: (c, { log }) =>
    c.filter(() => true).withCoder({ encode: (r) => ('note' in r || log.push('pruned'), r), decode: (r) => r }),
};

const byId = (c) => c.keyBy((r) => r.id);
const byShop = (c) => c.map((r) => [r.shop, r]);

/** Rows in, a result out. */
export const ENDINGS = {
  whole: (c) => c,
  count: (c) => c.count(),
  picks: (c) => c.map(({ id, tags, day }) => ({ id, tags, day })),
  throws: (c, { n, options }) => c.map((r) => (r.id === n ? fail(r.id) : r.shop), options),
  rejects: (c, { n }) => c.map(async (r) => (r.id === n ? fail(r.id) : r.shop)),
  changesThenThrows: (c, { n }) => c.map((r) => r.tags.push('x') && (r.id === n ? fail(r.id) : r.id)),
  flattens: (c) => c.flatMap((r) => r.tags.map((tag) => tag + r.price.toFixed())),
  doFn: (c, { n }) => c.parDo({ processElement: (r, { emit }) => (r.id === n ? fail(r.id) : emit(r.shop)) }),
  mapsValues: (c, { n }) => byShop(c).mapValues((r) => (r.id === n ? fail(r.id) : r.day)),
  sums: (c, { options }) =>
    byShop(c).combineByKey(combiners.all({ n: combiners.count(), sum: combiners.sum((r: any) => r.price) }), options),
  sumsRows: (c) => byShop(c).sumByKey(),
  folds: (c) =>
    c.combine({ create: () => 0, add: (sum, r) => sum + r.id, merge: (a, b) => a + b, extract: (sum) => sum }),
  reduces: (c) => c.combine((a, b) => (a.id > b.id ? a : b)),
  top: (c) => c.combine(combiners.all({ n: combiners.count(), top: combiners.top(1, (r: any) => r.id) })),
  badKey: (c, { n }) =>
    c
      .keyBy((r) => (r.id === n ? Symbol.iterator : r.id))
      .groupByKey()
      .keys(),
  rowAsKey: (c) => c.map((r) => [r, 1]).sumByKey(),
  notPairs: (c) => c.groupByKey().keys(),
  groups: (c) =>
    byShop(c)
      .groupByKey()
      .mapValues((rows) => [...rows].map((r) => r.id)),
  walksGroups: (c, { n }) =>
    byShop(c)
      .groupByKey()
      .map(([, rows]) => {
        const all = [...rows].sort((a, b) => a.id - b.id);
        for (const r of all) if (r.id === n) fail(r.id);
        return all.at(-1).day;
      }),
  bestOfEach: (c) =>
    byId(c)
      .combineByKey(combiners.top(1, (r: any) => [r.day, r.shop]))
      .map(([, [r]]) => r.price.toFixed()),
  byMonth: (c) => c.keyBy((r) => [r.day.getUTCDate(), r.shop]).combineByKey(combiners.mean((r: any) => r.id)),
  sameDate: (c) => c.map((r) => ({ a: r.day, b: r.day })).map(({ a, b }) => a === b),
  joinsAndMerges: (c, { other, n }) =>
    byId(c)
      .join(byId(other()))
      .map(([, [a, b]]) => ({ ...a, ...b, own: a.price }))
      .map((r) => (r.id === n ? fail(r.id) : r.own)),
  joins: (c, { other, n }) =>
    byShop(c)
      .join(byShop(other()), { broadcast: n % 3 === 0 })
      .map(([shop, [a, { day }]]) => [shop, a.id, day]),
  joinsAndThrows: (c, { other, n }) =>
    byId(c)
      .join(byId(other()), { broadcast: n % 2 === 0 })
      .map(([, [a, b]]) => a.price.toFixed() + b.shop),
  leftJoins: (c, { other }) =>
    byId(c)
      .leftJoin(byId(other()))
      .map(([, [a, b]]) => [a.shop, b.shop]),
  sideInput: (c, { other }) => c.map((r, { sides }) => [r.id, sides.all[0]], { sides: { all: other().asList() } }),
  ownSideInput: (c, { n }) =>
    c.map((r, { sides }) => (r.id === n ? fail(r.id) : sides.total), { sides: { total: c.count().asSingleton() } }),
};
