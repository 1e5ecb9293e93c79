import { coder, combiners, output, PipelineError } from '../../lib';
import { run } from './run';

class Fn {
  processElement() {}
}

const MISTAKES: [(c: any, p: any) => unknown, string][] = [
  [(c) => c.map('name'), "the callback must be a function, but is 'name'"],
  [(c) => c.map(String, { side: {} }), 'there is no option "side". Choose from: sides, deadLetters'],
  [(c) => c.map(String, { sides: { all: c } }), 'sides.all must be a side input'],
  [(c) => c.map(String, { sides: [c.asList()] }), 'sides must be an object of side inputs'],
  [(c) => c.map(String, { deadLetters: c }), 'deadLetters must be what p.deadLetters() returned'],
  [(c) => c.parDo(Fn), 'as in new Fn()'],
  [(c) => c.parDo({ process() {} }), 'Name it processElement'],
  [(c) => c.parDo({ *processElement() {} }), 'processElement is a generator'],
  [(c) => c.route(['a'], () => {}), 'an object such as { good: output(), bad: output() }'],
  [(c) => c.route({ a: output() }, function* () {}), 'is a generator'],
  [(c) => c.partition(['a', 'a'], String), 'a list of different names'],
  [(c) => c.union([c]), 'must be a collection'],
  [(c) => c.fullJoin(c, { broadcast: true }), 'cannot broadcast'],
  [(c) => c.combine(async () => {}), 'the combiner must be synchronous'],
  [(c) => c.combine({ create() {} }), "the combiner's add must be a function"],
  [(c) => c.combine(combiners.sum), 'as in combiners.sum()'],
  [(c) => c.combine(combiners.approxQuantiles([50])), 'each fraction must be a number from 0 to 1'],
  [(c) => c.max((a: number, b: number) => a - b), 'call top(1, compare)'],
  [(c) => c.sortBy(async () => 1), 'the order must be synchronous'],
  [(c) => c.take(-1), 'a whole number of at least 0'],
  [(c) => c.batch(0), 'a whole number of at least 1'],
  [(c) => c.mapBatches(String), 'size must be a whole number'],
  [(c) => c.mapConcurrent(String, { timeout: 'soon' }), "timeout must be milliseconds, or text such as '5s'"],
  [(c) => c.mapConcurrent(String, { retry: 3 }), 'retry must be an object'],
  [(c) => c.write('out.txt'), 'a sink, such as jsonl(path)'],
  [(c) => c.named(''), 'a string that is not empty'],
  [(c) => c.withCoder({ encode: String }), "the coder's decode must be a function"],
  [() => coder({} as any, {} as any), 'must be a class'],
  [(_, p) => p.read('in.txt'), 'a source, such as text(path)'],
  [(_, p) => p.create('abc'), 'an array or another iterable'],
  [(c, p) => p.coGroup(c, c), 'as in p.coGroup({ titles, ratings })'],
  [(_, p) => p.deadLetters({ maxShare: 5 }), 'maxShare must be a number from 0 to 1'],
];

test.each(MISTAKES)('a wrong argument is refused with its place: case %#', async (mistake, message) => {
  const error = await run((p) => void mistake(p.create([1]), p)).catch((error) => error);
  expect(error).toBeInstanceOf(PipelineError);
  expect(error.message).toContain(message);
  expect(error.message).toMatch(/\(arguments\.test\.ts:\d+\)/);
});

test('collections of another pipeline are refused', async () => {
  let foreign: any;
  await run((p) => void (foreign = { items: p.create([1]), side: p.create([1]).asList(), failed: p.deadLetters() }));
  const uses = [
    (c: any) => void c.union(foreign.items),
    (c: any) => void c.map(String, { sides: { side: foreign.side } }),
    (c: any) => void c.map(String, { deadLetters: foreign.failed }),
    () => ({ items: foreign.items }),
  ];
  for (const use of uses) await expect(run((p) => use(p.create([1])))).rejects.toThrow('belongs to another pipeline');
  expect(() => foreign.items.count()).toThrow('after `build` had returned');
});

test('build may return only nothing or an object of collections', async () => {
  await expect(run((p): any => p.impulse())).rejects.toThrow('`build` returned a collection');
  await expect(run((p): any => [p.impulse()])).rejects.toThrow('an object of collections');
  await expect(run((p): any => ({ side: p.impulse().asList() }))).rejects.toThrow('"side", which must be a collection');
  const build = async (p: any) => void (await null, p.impulse());
  await expect(run(build as any)).rejects.toThrow('must be synchronous');
});

test.each<[string, (c: any, p: any) => unknown, RegExp]>([
  ['count', (c) => c.count(Boolean), /^count \(arguments.test.ts:\d+\): it takes no arguments, so a function would be/],
  ['groupByKey', (c) => c.groupByKey(String), /the options must be an object, but is a function/],
  ['intersect', (c) => c.intersect(c, c), /it takes one argument, so a collection would be ignored/],
  ['create', (_, p) => p.create([1], [2]), /it takes one argument/],
  ['a combiner', (c) => c.combine((combiners as any).count(Boolean)), /a selector needs \{ skipNulls: true \}/],
  [
    'a DoFn',
    (c) => c.parDo({ processElement() {}, tearDown() {} }),
    /tearDown would never be called. Name it teardown/,
  ],
  ['route', (c) => c.route({ all: output() }, (n: number) => ({ all: n })), /through its second parameter/],
])('what %s would ignore is refused', async (_, misuse, message) => {
  await expect(run((p) => void misuse(p.create([1]), p))).rejects.toThrow(message);
});
