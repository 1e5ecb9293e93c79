import { coder, combiners, pipeline, type PCollection, type PipelineRoot } from '../../../lib';

const tick = () => new Promise((resolve) => setImmediate(resolve));
const range = (length: number) => Array.from({ length }, (_, n) => n);

// Each case runs on the generated operators and on their plain twins.
describe.each([true, false])('with optimize: %s', (optimize) => {
  const runAll = (build: (p: PipelineRoot) => Record<string, PCollection<any>>, coders: any[] = [], memory?: string) =>
    pipeline({ coders }, build).run({}, { runner: 'direct', optimize, memory });
  const run = async (build: (p: PipelineRoot) => PCollection<any>) =>
    (await runAll((p) => ({ out: build(p) }))).outputs.out;

  test('a promise is awaited whatever kind of function returns it, and never counts as true', async () => {
    const evens = await run((p) =>
      p.create(range(6)).filter((n) => (n < 3 ? n % 2 === 0 : Promise.resolve(n % 2 === 0))),
    );
    expect(evens).toEqual([0, 2, 4]);
  });

  test.each<[string, (n: number) => any]>([
    ['an array', () => [Promise.reject(new Error('a')), Promise.reject(new Error('b'))]],
    ['the rest of an array', (n) => [n, Promise.reject(new Error('a')), Promise.reject(new Error('b'))]],
    [
      'a generator',
      function* (n) {
        yield n;
        yield Promise.resolve(n);
      },
    ],
  ])('a promise among the results in %s is refused', async (_, results) => {
    const job = run((p) => p.create([1]).flatMap(results).tap(tick));
    await expect(job).rejects.toMatchObject({ step: 'flatMap', message: expect.stringContaining('Promise.all') });
    const { outputs } = await runAll((p) => {
      const deadLetters = p.deadLetters();
      return { out: p.create([1]).flatMap(results, { deadLetters }), failed: deadLetters.count() };
    });
    expect(outputs).toEqual({ out: [], failed: [1] });
  });

  test('a DoFn that returns its results is refused, and one that returns what emit did is not', async () => {
    const through = (processElement: any) => run((p) => p.create([1]).parDo({ processElement }));
    await expect(through((n: number) => [n])).rejects.toThrow('would be lost');
    await expect(through(async (n: number) => [n])).rejects.toThrow('would be lost');
    expect(await through((n: number, { emit }: any) => [n, n].map((m) => emit(m)))).toEqual([1, 1]);
  });

  test('a branch that changes an object which several elements hold does not change its siblings', async () => {
    const { outputs } = await runAll((p) => {
      const lines = () => p.create([{ n: 0 }]).flatMap((order) => range(3).map((i) => ({ order, i })));
      const both = lines();
      const [first, rest] = lines().partition((line) => line.i === 0);
      first.tap((line) => line.order.n++);
      const before = both.map((line) => line.order.n);
      both.tap((line) => line.order.n++);
      return { before, rest: rest.map((line) => line.order.n) };
    });
    expect(outputs).toEqual({ before: [0, 0, 0], rest: [0, 0] });
  });

  test.each<[string, (n: number) => any]>([
    ['an array', (n) => [n, -n - 1]],
    ['a set', (n) => new Set([n, -n - 1])],
    ['a promise', async (n) => [n, -n - 1]],
    [
      'a generator',
      function* (n) {
        yield n;
        yield -n - 1;
      },
    ],
    [
      'an async generator',
      async function* (n) {
        yield n;
        await tick();
        yield -n - 1;
      },
    ],
  ])('%s is spread in order, one element at a time, into a slow step', async (_, spread) => {
    let active = 0;
    const slow = async (n: unknown) => {
      expect(++active).toBe(1);
      await tick();
      active--;
      return n;
    };
    expect(await run((p) => p.create(range(9)).flatMap(spread).map(slow))).toEqual(
      range(9).flatMap((n) => [n, -n - 1]),
    );
  });

  test.each([
    ['abc', /returned a string/],
    [undefined, /must return an iterable, but returned undefined/],
  ])('flatMap refuses %j', (result, message) =>
    expect(run((p) => p.create([1]).flatMap(() => result as any))).rejects.toThrow(message),
  );

  test("a later step's failure is its own, and closes the generator before it", async () => {
    let closed = false;
    const failing = run((p) =>
      p
        .create([1])
        .parDo(function* () {
          try {
            yield 'a';
          } finally {
            closed = true;
          }
        })
        .map(() => {
          throw 'oops';
        })
        .named('later'),
    );
    await expect(failing).rejects.toMatchObject({ step: 'later', element: "'a'", cause: 'oops' });
    expect(closed).toBe(true);
  });

  test('a DoFn need not await emit', async () => {
    const out = await run((p) =>
      p
        .create(range(5))
        .parDo<number>({ processElement: (n, { emit }) => range(3).forEach((k) => void emit(3 * n + k)) })
        .tap(tick),
    );
    expect(out).toEqual(range(15));
  });

  test("a DoFn cannot swallow a later step's failure", async () => {
    const swallowing = {
      async processElement(n: number, { emit }: any) {
        try {
          await emit(n);
        } catch {
          return;
        }
      },
    };
    for (const fail of [() => JSON.parse('{'), async () => JSON.parse('{')]) {
      await expect(run((p) => p.create([1]).parDo(swallowing).map(fail).named('later'))).rejects.toMatchObject({
        step: 'later',
      });
    }
  });

  test('a DoFn that yields, or emits after it has returned, fails the job', async () => {
    await expect(
      run((p) =>
        p.create([1]).parDo({
          *processElement() {
            yield 1;
          },
        } as any),
      ),
    ).rejects.toThrow(/is a generator/);
    let late: (value: unknown) => unknown;
    const emitLate = () => {
      try {
        late(1);
      } catch {
        return;
      }
    };
    const job = run((p) => {
      const input = p.create([1]);
      const out = input.parDo({ processElement: (_, { emit }) => void (late = emit) });
      input.tap(emitLate);
      return out;
    });
    await expect(job).rejects.toThrow(/emit was called after/);
  });

  test.each(['setup', 'startBundle', 'processElement', 'finishBundle', 'teardown'])(
    'a failure in %s fails the job, and teardown runs once',
    async (failing) => {
      const calls: string[] = [];
      const hook = (name: string) => async () => {
        calls.push(name);
        if (name === failing) throw new Error(name);
      };
      const names = ['setup', 'startBundle', 'processElement', 'finishBundle', 'teardown'];
      const doFn = Object.fromEntries(names.map((name) => [name, hook(name)])) as any;
      await expect(run((p) => p.create([1]).parDo(doFn).named('mine'))).rejects.toMatchObject({
        step: 'mine',
        cause: { message: failing },
      });
      expect(calls).toEqual([...new Set([...names.slice(0, names.indexOf(failing) + 1), 'teardown'])]);
    },
  );

  describe('a step that changes its input', () => {
    class Box {
      constructor(public items: number[]) {}
    }
    const branches = (make: () => { items: number[] }) => (p: PipelineRoot) => {
      const boxes = p.impulse().map(make);
      return {
        a: boxes.map((box) => box.items.push(2)).named('changing'),
        b: boxes.map((box) => box.items.length),
      };
    };

    test('does not change what a sibling sees', async () => {
      expect((await runAll(branches(() => ({ items: [1] })))).outputs).toEqual({ a: [2], b: [1] });
      const boxCoder = coder(Box, { encode: (box) => box.items, decode: (items) => new Box(items) });
      expect(
        (
          await runAll(
            branches(() => new Box([1])),
            [boxCoder],
          )
        ).outputs,
      ).toEqual({ a: [2], b: [1] });
    });

    test('is reported where the element cannot be copied', async () => {
      await expect(runAll(branches(() => new Box([1])))).rejects.toThrow(
        /"changing".*\n.*changed an element that another branch/,
      );
    });
  });

  test("a combiner's failure on a key's first value leaves no trace of that key", async () => {
    const { outputs, deadLetters } = await runAll((p) => {
      const failed = p.deadLetters();
      const pairs = p.create<[string, any]>([
        ['a', 1],
        ['b', 'x'],
        ['a', 2],
        ['c', 5],
        ['c', 'y'],
      ]);
      return { sums: pairs.sumByKey({ deadLetters: failed }), failed: failed.map(({ element }) => element) };
    });
    expect(outputs.sums.sort()).toEqual([
      ['a', 3],
      ['c', 5],
    ]);
    expect(outputs.failed).toEqual([
      ['b', 'x'],
      ['c', 'y'],
    ]);
    expect(deadLetters).toEqual({ sumByKey: 2 });
  });

  test.each([
    ['repeat', 1000],
    ['hardly repeat', 140_000],
  ])('a combine is right under a small budget when keys %s', async (_, keys) => {
    const build = (p: PipelineRoot) => ({
      out: p
        .impulse()
        .flatMap(() => range(150_000))
        .map((n) => n % keys)
        .countByValue()
        .values()
        .combine(combiners.all({ keys: combiners.count(), total: combiners.sum() })),
    });
    for (const memory of optimize ? ['1M', '256M'] : ['1M']) {
      expect((await runAll(build, [], memory)).outputs.out).toEqual([{ keys, total: 150_000 }]);
    }
  });

  test('a group that is used after its call is an error, but one that is kept by a transform is an array', async () => {
    const groups = (p: PipelineRoot) =>
      p
        .create(range(400))
        .keyBy((n) => n % 200)
        .groupByKey()
        .values();
    let kept: Iterable<number> | undefined;
    await expect(run((p) => groups(p).map((values) => [...(kept ??= values)]))).rejects.toThrow(/used after the call/);
    expect((await run((p) => groups(p).batch(1000))).flat(2).sort((a, b) => a - b)).toEqual(range(400));
  });
});
