import { output, pipeline, type DoFn, type PCollection } from '../../lib';
import { assertSameElements } from '../../lib/testing';
import { outputsOf, range, run, slowly } from './run';

test('element-wise steps keep order, whether their callbacks are async or not', async () => {
  const seen: number[] = [];
  const { out } = await outputsOf((p) => ({
    out: p
      .create(range(6))
      .filter(async (n) => n % 2 === 0)
      .tap((n) => seen.push(n))
      .flatMap((n) => [n, n + 1])
      .parDo(async function* (n) {
        if (n !== 3) yield n;
      })
      .keyBy(async (n) => `k${n}`)
      .mapValues((n) => n * 10),
  }));
  expect(out).toEqual([0, 1, 2, 4, 5].map((n) => [`k${n}`, n * 10]));
  expect(seen).toEqual([0, 2, 4]);
});

test('keys, values, union, impulse and reshuffle keep every element', async () => {
  const outputs = await outputsOf((p) => {
    const pairs = p.create([
      ['a', 1],
      ['a', 2],
    ]);
    return { both: pairs.keys().union(pairs.values(), p.impulse()), dealt: p.create(range(3000)).reshuffle() };
  });
  assertSameElements(outputs.both, ['a', 'a', 1, 2, undefined]);
  assertSameElements(outputs.dealt, range(3000));
});

test('create gives steps copies, and passes on what cannot be copied', async () => {
  const items = [{ n: 1 }];
  const { changed, called } = await outputsOf((p) => ({
    changed: p.create(items).map((item) => ++item.n),
    called: p.create([() => 'called']).map((fn) => fn()),
  }));
  expect([changed, called, items]).toEqual([[2], ['called'], [{ n: 1 }]]);
});

test('a DoFn runs its hooks in order, as methods', async () => {
  const calls: string[] = [];
  class Summing implements DoFn<number, number> {
    #sum = 0;
    setup() {
      calls.push('setup');
    }
    async startBundle() {
      this.#sum = 0;
    }
    processElement(n: number) {
      this.#sum += n;
    }
    finishBundle({ emit }: any) {
      return emit(this.#sum);
    }
    teardown() {
      calls.push('teardown');
    }
  }
  const { total } = await outputsOf((p) => ({ total: p.create(range(10)).parDo(new Summing()).sum() }));
  expect([total, calls]).toEqual([[45], ['setup', 'teardown']]);
});

test('route sends values to named outputs, from a function or a DoFn', async () => {
  const outputs = await outputsOf((p) => {
    const tokens = p.create(['1', 'a', '2']);
    const declared = { numbers: output<number>(), words: output<string>() };
    return {
      ...tokens.route(declared, (token, { emit }) => (/\d/.test(token) ? emit.numbers(+token) : emit.words(token))),
      all: tokens.route(declared, { processElement: (token, { emit }) => emit.words(token) }).words,
    };
  });
  expect(outputs).toEqual({ numbers: [1, 2], words: ['a'], all: ['1', 'a', '2'] });
});

test('partition splits by a predicate, an index or a name', async () => {
  const outputs = await outputsOf((p) => {
    const numbers = p.create(range(5));
    const sides = { limit: p.create([2]).asSingleton() };
    const [small, large] = numbers.partition(async (n, { sides }) => n < sides.limit, { sides });
    const thirds = numbers.partition(3, (n) => n % 3);
    return { small, large, third: thirds[1], ...numbers.partition(['even', 'odd'], (n) => (n % 2 ? 'odd' : 'even')) };
  });
  expect(outputs).toEqual({ small: [0, 1], large: [2, 3, 4], third: [1, 4], even: [0, 2, 4], odd: [1, 3] });
});

test('an element that belongs to no part fails the job', async () => {
  await expect(run((p) => void p.create([3]).partition(3, (n) => n))).rejects.toThrow('parts are numbered 0 to 2');
  await expect(run((p) => void p.create(['b']).partition(['a'], (x) => x as 'a'))).rejects.toThrow('the parts are: a');
});

test('batches are no larger than asked, and lose nothing', async () => {
  const { batches, keyed } = await outputsOf((p) => ({
    batches: p.create(range(100)).batch(7).map(slowly),
    keyed: p
      .create(range(10))
      .keyBy((n) => n % 2)
      .batchByKey(2)
      .map(slowly),
  }));
  expect(batches.flat()).toEqual(range(100));
  expect(Math.max(...batches.map((batch: number[]) => batch.length))).toBe(7);
  assertSameElements(keyed, [
    [0, [0, 2]],
    [0, [4, 6]],
    [0, [8]],
    [1, [1, 3]],
    [1, [5, 7]],
    [1, [9]],
  ]);
});

test('each form of side input reaches the callback', async () => {
  const { out } = await outputsOf((p) => {
    const pairs = p.create([
      [[1], 'a'],
      [[2], 'b'],
    ]);
    const sides = {
      one: p.create<number>([]).asSingleton({ default: undefined }),
      list: pairs.values().asList(),
      iterable: pairs.values().asIterable(),
      set: pairs.keys().asSet(),
      map: pairs.asMap(),
      multi: pairs.union(pairs).asMultiMap(),
    };
    const read = (_: unknown, { sides: s }: any) => [
      s.one,
      s.list,
      [...s.iterable],
      s.set.has([2]),
      s.map.get([1]),
      s.multi.get([2]),
    ];
    return { out: p.impulse().map(read, { sides }) };
  });
  expect(out).toEqual([[undefined, ['a', 'b'], ['a', 'b'], true, 'a', ['b', 'b']]]);
});

test('steps are named after their method, their composite or what named() says', async () => {
  const parse = (lines: PCollection<string>) => lines.map((line) => JSON.parse(line));
  const stepOf = (chain: (lines: PCollection<string>) => unknown) =>
    run((p) => void chain(p.create(['{']))).catch((error) => error.step);
  expect(await stepOf(parse)).toBe('map');
  expect(await stepOf((lines) => parse(lines).named('read JSON'))).toBe('read JSON');
  expect(await stepOf((lines) => lines.apply(parse))).toBe('parse/map');
  expect(await stepOf((lines) => lines.apply((all) => all.apply(parse), { name: 'load' }))).toBe('load/parse/map');
  expect(pipeline((p) => void p.create(['1']).apply(parse)).explain()).toContain('parse/map');
});
