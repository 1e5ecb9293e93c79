import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { option, output, type PCollection } from 'millrace';
import { define, expectSame, total, upTo, type Feature } from '../feature';

const NUMBERS = upTo(100);
const doubled = (numbers: PCollection<number>) => numbers.map((n) => n * 2);

const elementWise = define({}, (p) => {
  const numbers = p.create(NUMBERS);
  const [even, odd] = numbers.partition((n) => n % 2 === 0);
  const { small, large } = numbers.route({ small: output<number>(), large: output<string>() }, (n, { emit }) =>
    n < 10 ? emit.small(n) : emit.large(`${n}`),
  );
  const pairs = numbers.keyBy((n) => `k${n}`).mapValues(async (n) => n + 1);
  return {
    chain: numbers
      .filter((n) => n % 3 === 0)
      .flatMap((n) => [n, -n - 1])
      .parDo(function* (n) {
        if (n >= 0) yield n;
      })
      .tap(() => {})
      .named('look')
      .apply(doubled),
    ...{ odd, small, large, keys: pairs.keys(), values: pairs.values() },
    batches: even.batch(4),
    united: even.union(p.impulse().map(() => -1)),
    none: p.create<number>([]).map((n) => n),
  };
});

const lifecycle = define({ options: { log: option.string() } }, (p, { log }) => {
  const note = (hook: string) => appendFileSync(log, `${process.pid} ${hook}\n`);
  let sum = 0;
  const sums = p.create(NUMBERS).parDo({
    setup: () => note('setup'),
    startBundle: () => void (sum = 0),
    processElement: (n: number) => void (sum += n),
    finishBundle: ({ emit }: any) => emit(sum),
    teardown: () => note('teardown'),
  });
  const ranges = p.create([250, 3]).splittableParDo({
    *split(limit) {
      for (let from = 0; from < limit; from += 100) yield { from, to: Math.min(limit, from + 100) };
    },
    process: (_, { from, to }) => upTo(to - from).map((n) => from + n),
  });
  return { sums, ranges };
});

const sideInputs = define({}, (p) => {
  const numbers = p.create(NUMBERS);
  const pairs = numbers.keyBy((n) => n % 10);
  const sides = {
    ...{ sum: numbers.sum().asSingleton(), list: numbers.asList(), set: numbers.asSet() },
    ...{ map: numbers.keyBy((n) => ({ n })).asMap(), multi: pairs.asMultiMap() },
    absent: numbers.filter(() => false).asSingleton({ default: -1 }),
    // Several blocks from every task.
    large: numbers.flatMap((n) => upTo(300).map(() => `${n}`.padEnd(100))).asIterable(),
  };
  const seen = p.create([7]).map(
    (n, { sides: { sum, list, set, map, multi, absent, large } }) => ({
      ...{ sum, absent, list: [...list], has: set.has(n), found: map.get({ n }), all: [...multi.get(n)!] },
      large: [...large].map(Number),
    }),
    { sides },
  );
  return { seen, shares: numbers.map((n, { sides }) => n / sides.sum, { sides: { sum: sides.sum } }) };
});

const calls = define({ options: { log: option.string() } }, (p, { log }) => {
  const call = async (n: number) => {
    appendFileSync(log, '+');
    await sleep(10);
    appendFileSync(log, '-');
    return n * 2;
  };
  const numbers = p.create(upTo(40));
  return {
    single: numbers.mapConcurrent(call, { concurrency: 3, rateLimit: { calls: 500, per: '1s' } }),
    batched: numbers.mapBatches(async (batch) => batch.map((n) => n + 1), { size: 3 }),
  };
});

export const ELEMENTS: Feature[] = [
  {
    title: 'Element-wise steps, several outputs, unions, input order',
    async check({ run }) {
      const { batches, united, ...inOrder } = (await run(elementWise)).outputs;
      const even = NUMBERS.filter((n) => n % 2 === 0);
      expect(inOrder).toEqual({
        chain: NUMBERS.filter((n) => n % 3 === 0).map((n) => n * 2),
        ...{ odd: even.map((n) => n + 1), small: upTo(10), large: NUMBERS.slice(10).map(String), none: [] },
        ...{ keys: NUMBERS.map((n) => `k${n}`), values: NUMBERS.map((n) => n + 1) },
      });
      expect(batches.flat()).toEqual(even);
      expect(Math.max(...batches.map((batch: number[]) => batch.length))).toBe(4);
      expectSame({ united }, { united: [...even, -1] });
    },
  },
  {
    title: 'DoFn lifecycle, splittable DoFns',
    async check({ run, folder }) {
      const log = join(folder, 'log');
      const { sums, ranges } = (await run(lifecycle, { log })).outputs;
      expect(total(sums)).toBe(total(NUMBERS));
      expectSame({ ranges }, { ranges: [...upTo(250), ...upTo(3)] });
      const lines = readFileSync(log, 'utf8').trim().split('\n');
      const processes = [...new Set(lines.map((line) => parseInt(line, 10)))];
      expect(lines.toSorted()).toEqual(processes.flatMap((pid) => [`${pid} setup`, `${pid} teardown`]).sort());
      // Processes are kept between tasks.
      expect(processes.length).toBeLessThan(sums.length);
    },
  },
  {
    title: 'Side inputs',
    async check({ run }) {
      const { seen, shares } = (await run(sideInputs)).outputs;
      const [sum, all] = [total(NUMBERS), NUMBERS.filter((n) => n % 10 === 7)];
      const large = NUMBERS.flatMap((n) => upTo(300).map(() => n));
      expect(seen).toEqual([{ sum, absent: -1, list: NUMBERS, has: true, found: 7, all, large }]);
      expect(shares).toEqual(NUMBERS.map((n) => n / sum));
    },
  },
  {
    title: 'Calls to services, limited over the whole job',
    async check({ run, folder }) {
      const log = join(folder, 'log');
      const { outputs } = await run(calls, { log });
      expect(outputs).toEqual({ single: upTo(40).map((n) => n * 2), batched: upTo(40).map((n) => n + 1) });
      let active = 0;
      const overlaps = [...readFileSync(log, 'utf8')].map((sign) => (active += sign === '+' ? 1 : -1));
      expect(overlaps).toHaveLength(80);
      expect(Math.max(...overlaps)).toBeLessThanOrEqual(3);
    },
  },
];
