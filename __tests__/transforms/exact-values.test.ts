import { expectTypeOf } from 'expect-type';
import fc from 'fast-check';
import {
  combiners,
  deadLetterFile,
  Decimal,
  defineUnboundedSource,
  field,
  fixedWindows,
  Instant,
  type PCollection,
  pipeline,
  type PipelineRoot,
  PlainDate,
  schema,
  state,
} from '../../lib';
import { parquet } from '../../lib/parquet';
import { assertSameElements } from '../../lib/testing';
import { compareKeys } from '../../lib/transforms/sorting/sort-key';
import { orderByBytes } from './sorting/by-bytes';
import { newPath, spelled, write } from '../formats/parquet/fixtures';
import { EXACT_VALUES, exactRows } from '../schema/exact-values';
import { outputsOf, range, run } from './run';

const d = Decimal.from;
const texts = (values: unknown[]) => values.map(String).sort();

test('every value crosses a shuffle, as a key and as a value', async () => {
  const rows = exactRows(100);
  const { moved, unique } = await outputsOf((p) => {
    const all = p.create(rows);
    return {
      moved: all.reshuffle(),
      unique: p.create([...rows, ...rows].map(({ prices: _, ...row }) => row)).distinct(),
    };
  });
  const sorted = (some: unknown[]) => some.map((row) => JSON.stringify(spelled(row))).sort();
  expect(sorted(moved)).toEqual(sorted(rows));
  assertSameElements(
    unique,
    rows.map(({ prices: _, ...row }) => row),
  );
});

test('decimals are one key whatever their scales, and keys of one scale keep it', async () => {
  const { mixed, prices } = await outputsOf((p) => ({
    mixed: p.create(['1.5', '1.50', '1.500000000000000000000', '15', '0.0', '-0'].map(d)).countByValue(),
    prices: p
      .create(
        [
          ['12.50', '0.1000'],
          ['3.00', '0.1250'],
        ].map((pair) => pair.map(d)),
      )
      .distinct(),
  }));
  assertSameElements(mixed, [
    [d(1.5), 3],
    [d(15), 1],
    [d(0), 2],
  ]);
  expect(texts(prices)).toEqual(['12.50,0.1000', '3.00,0.1250']);
});

test('decimals are summed and averaged exactly', async () => {
  const outputs = await outputsOf((p) => {
    const amounts = p.create(range(10).map(() => d('0.10')));
    const byKey = amounts.keyBy(() => 'a');
    expectTypeOf(amounts.mean()).toEqualTypeOf<PCollection<Decimal>>();
    expectTypeOf(byKey.combineByKey(combiners.mean())).toEqualTypeOf<PCollection<[string, Decimal]>>();
    expectTypeOf(byKey.sumByKey()).toEqualTypeOf<PCollection<[string, Decimal]>>();
    return { sum: amounts.sum(), mean: p.create(['1.00', '0', '0'].map(d)).mean(), byKey: byKey.sumByKey() };
  });
  expect(Object.values(outputs).map(String)).toEqual(['1.00', '0.33333333', 'a,1.00']);
  await expect(run((p) => ({ sum: p.create<any>([d(1), 2]).sum() }))).rejects.toThrow(/only one is a Decimal/);
});

test('sorting by bytes agrees with comparing, and decimals sort among numbers', () => {
  const { cents, long, day, clock, instant, local } = EXACT_VALUES;
  const keys = fc.oneof(
    cents,
    long,
    day,
    clock,
    instant,
    local,
    fc.double(),
    fc.date({ noInvalidDate: true }),
    fc.nat(3),
  );
  const property = fc.property(fc.array(fc.tuple(keys, fc.nat(1)), { maxLength: 30 }), (tuples) => {
    const order = orderByBytes(tuples, false);
    fc.pre(order !== undefined);
    expect(order.map((at) => tuples[at])).toEqual(tuples.toSorted(compareKeys));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect([d('10.25'), 9.6, Infinity, d('9.50'), 10n].sort(compareKeys).join()).toBe('9.50,9.6,10,10.25,Infinity');
});

test('loops give what operators give, also for decimals too long for a double', async () => {
  const fields = {
    day: field.date(),
    at: field.timestamp(),
    price: field.numeric({ precision: 20, scale: 2 }),
    n: field.int32(),
  };
  const rows = range(600).map((n) => ({
    day: PlainDate.from('2024-02-27').add({ days: n % 5 }),
    at: Instant.from('2024-03-05T00:00Z').add({ microseconds: (n * 7919) % 600 }),
    price: new Decimal(n % 97 === 96 ? 10n ** 19n + BigInt(n) : n % 50 === 49 ? 2 ** 52 + n : n % 40, 2),
    n,
  }));
  const source = parquet(await write(fields, rows), { schema: schema(fields) });
  const job = pipeline((p) => {
    const byDay = p
      .read(source)
      .filter((row) => row.day.month === 2 || row.price.greaterThan('0.10'))
      .keyBy((row) => row.day);
    const figures = combiners.all({
      total: combiners.sum((row: (typeof rows)[0]) => row.price.multiply(row.n)),
      mean: combiners.mean((row: (typeof rows)[0]) => row.price),
      last: combiners.max((row: (typeof rows)[0]) => row.at),
    });
    return {
      figures: byDay.combineByKey(figures),
      latest: p
        .read(source)
        .keyBy((row) => [row.price, row.day])
        .combineByKey(combiners.top(1, (row) => row.at)),
      moved: p
        .read(source)
        .reshuffle()
        .map((row) => [row.n, row.price.add(1).round(1), `${row.day}`]),
    };
  });
  const [fast, plain] = await Promise.all([true, false].map((optimize) => job.run({}, { runner: 'direct', optimize })));
  const sorted = ({ outputs }: any) =>
    Object.values(outputs).map((all: any) => all.map((each: any) => JSON.stringify(spelled(each))).sort());
  expect(sorted(fast)).toEqual(sorted(plain));
  const total = (values: Decimal[]) => values.reduce((a, b) => a.add(b));
  const kept = rows.filter((row) => row.day.month === 2 || row.price.greaterThan('0.10'));
  expect(total(fast.outputs.figures.map(([, each]) => each.total))).toEqual(
    total(kept.map((row) => row.price.multiply(row.n))),
  );
});

test('instants and dates are event times, and state holds decimals', async () => {
  const sales = ['2024-03-05T10:00:00.000001Z', '2024-03-05T23:59:59.999999Z', '2024-03-06T00:00Z'].map(Instant.from);
  const { daily, running } = await outputsOf((p) => ({
    daily: p
      .create([...sales, PlainDate.from('2024-03-06')])
      .withTimestamps((time) => time)
      .window(fixedWindows('1d'))
      .count(),
    running: p
      .create(['0.10', '0.20'].map((amount): [PlainDate, Decimal] => [PlainDate.from('2024-03-05'), d(amount)]))
      .stateful({
        state: { total: state.value<Decimal>() },
        *process([, amount], { state: { total } }) {
          total.set(amount.add(total.get() ?? 0));
          yield total.get()!;
        },
      }),
  }));
  expect([daily, texts(running).at(-1)]).toEqual([[2, 2], '0.30']);
});

test('a dead-letter file gives them back', async () => {
  const [rows, file] = [exactRows(20), deadLetterFile(newPath('letters.jsonl'))];
  await run((p) => {
    const deadLetters = p.deadLetters();
    p.create(rows).map((row) => row.cents + row.day.none.missing, { deadLetters });
    deadLetters.write(file);
  });
  const { elements } = await outputsOf((p) => ({ elements: p.read(file).map((letter) => letter.element) }));
  expect(spelled(elements)).toEqual(spelled(rows));
});

test("a stream's checkpoint keeps them", async () => {
  const checkpointDir = newPath('checkpoint');
  const runUpTo = async (end: number) => {
    const [stop, seen] = [new AbortController(), [] as string[]];
    const sales = defineUnboundedSource<Instant, null, number>({
      name: 'sales',
      pollEvery: 1,
      split: () => [{ id: 'all', restriction: null, offset: 0 }],
      async read(_, offset, { emit }) {
        if (offset === end) stop.abort();
        for (; offset < end; offset++) await emit(Instant.fromEpochNanoseconds(BigInt(offset)));
        return { offset };
      },
    });
    const build = (p: PipelineRoot) =>
      void p
        .read(sales)
        .keyBy(() => d('1.50'))
        .stateful({
          state: { last: state.value<[Decimal, Instant]>() },
          process([price, at], { state: { last } }) {
            const [total, before] = last.get() ?? [d(0), null];
            last.set([total.add(price), at]);
            seen.push(`${total.add(price)} ${before}`);
          },
        });
    await run(build, { checkpointDir, stop: stop.signal });
    return seen;
  };
  expect(await runUpTo(2)).toEqual(['1.50 null', '3.00 1970-01-01T00:00:00Z']);
  expect(await runUpTo(3)).toEqual(['4.50 1970-01-01T00:00:00.000000001Z']);
});

test('values of another copy of Millrace are taken as its own', async () => {
  let other!: typeof import('../../lib/schema/values/decimal');
  jest.isolateModules(() => (other = jest.requireActual('../../lib/schema/values/decimal')));
  const { sum } = await outputsOf((p) => ({
    sum: p
      .create([other.Decimal.from('0.1'), d('0.2')])
      .reshuffle()
      .sum(),
  }));
  expect([other.Decimal === Decimal, `${sum}`]).toEqual([false, '0.3']);
});
