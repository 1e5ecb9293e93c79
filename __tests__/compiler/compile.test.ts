import { jsonl, pipeline, PipelineError, text, type PipelineRoot } from '../../lib';
import { compile } from '../../lib/compiler/compile';
import { JOB } from '../../lib/dsl/job-definition';

const planOf = (build: (p: PipelineRoot) => unknown) => (pipeline((p) => void build(p)) as any)[JOB].plan({});
const stagesOf = (build: (p: PipelineRoot) => unknown) =>
  compile(planOf(build), []).stages.map(
    ({ root, members, needs }) =>
      `${[root, ...members].map(({ kind }) => kind).join(' ')}${needs.length ? ` after ${needs}` : ''}`,
  );
const same = <T>(x: T) => x;

test.each<[string, (p: PipelineRoot) => unknown, string[]]>([
  [
    'element-wise steps fuse',
    (p) => p.create(['a']).map(same).filter(same).write(text('a')),
    ['read parDo parDo write'],
  ],
  ['a step that nobody reads stays', (p) => p.create([1]).tap(same), ['read parDo']],
  [
    'a group ends a stage',
    (p) => p.create([1]).keyBy(same).groupByKey().map(same),
    ['read parDo shuffle', 'group parDo after 0'],
  ],
  [
    'a combine starts before its shuffle',
    (p) => p.create([1]).countByValue().map(same),
    ['read precombine', 'merge parDo after 0'],
  ],
  [
    'what follows a union joins both feeders',
    (p) =>
      p
        .create([1])
        .union(p.create([2]))
        .map(same),
    ['read pass parDo', 'read pass parDo'],
  ],
  [
    'branches that meet again share the step after',
    (p) => [p.create([1])].map((n) => n.map(same).union(n.map(same)).tap(same)),
    ['read parDo pass parDo pass parDo'],
  ],
  [
    'a side input runs first',
    (p) => p.create([1]).map(same, { sides: { b: p.create([2]).asList() } }),
    ['read store', 'read parDo after 0'],
  ],
  [
    'a stage that feeds its own side input is cut',
    (p) => [p.create([1])].map((n) => n.map(same).map(same, { sides: { count: n.count().asSingleton() } })),
    ['read parDo store precombine', 'merge store after 0', 'stored parDo after 0,1'],
  ],
])('%s', (_, build, stages) => {
  expect(stagesOf(build)).toEqual(stages);
});

test.each<[string, (p: PipelineRoot) => unknown, RegExp]>([
  ['no steps', () => {}, /has no steps/],
  [
    'two sinks with one path',
    (p) => [text('a'), jsonl('./a')].map((sink) => p.create(['x']).write(sink)),
    /both write/,
  ],
  [
    'dead letters that nothing reads',
    (p) => p.create([1]).map(same, { deadLetters: p.deadLetters() }),
    /would be lost/,
  ],
  [
    'dead letters that feed themselves',
    (p) => [p.deadLetters()].map((deadLetters) => deadLetters.map(same, { deadLetters })),
    /also sends its own/,
  ],
])('a plan with %s is refused', (_, build, message) => {
  expect(() => stagesOf(build)).toThrow(message);
  expect(() => stagesOf(build)).toThrow(PipelineError);
});

test("the plan is frozen, but the user's values in it are not", () => {
  const doFn = { seen: [], processElement() {} };
  const plan = planOf((p) => p.create([1]).parDo(doFn));
  expect([plan, plan.nodes, plan.nodes[1], plan.nodes[1].inputs, plan.steps[0]].every(Object.isFrozen)).toBe(true);
  expect([doFn, doFn.seen].some(Object.isFrozen)).toBe(false);
});

test('a step that is added after build has returned is an error', () => {
  let root!: PipelineRoot;
  planOf((p) => (root = p).create([1]));
  expect(() => root.create([2])).toThrow(/added after `build` had returned/);
});

test('explain shows stages, branches and scopes, and reads nothing', () => {
  const job = pipeline({ name: 'demo' }, (p) => {
    const lines = p.read(text('missing.txt'));
    lines.write(text('copy.txt'));
    return { counts: lines.apply((input) => input.map(same).named('tidy').countByValue(), { name: 'tally' }) };
  });
  expect(
    job
      .explain()
      .replace(/ \(compile.test.ts:\d+\)/g, '')
      .split('\n'),
  ).toEqual([
    'Pipeline "demo": 2 stages',
    '',
    'Stage 1',
    '  read missing.txt',
    '    * not by column: this source gives whole elements',
    '  - write copy.txt',
    '  - tally/tidy',
    '    tally/countByValue [combined before the shuffle; shuffle to stage 2]',
    '',
    'Stage 2, after 1',
    '  tally/countByValue [merges from the shuffle]',
    '    * by column where its elements keep one form, which it learns as it runs',
    expect.stringMatching(/counts.* \[returned\]/),
  ]);
});

test('two steps may share a DoFn only if it keeps no bundle and is set up alike', () => {
  const twice =
    (hooks: object, sides = false) =>
    () =>
      stagesOf((p) => {
        const fn = { processElement() {}, ...hooks };
        p.create([1]).parDo(fn);
        p.create([2]).parDo(fn, sides ? { sides: { list: p.create([3]).asList() } } : {});
      });
  expect(twice({ finishBundle() {} })).toThrow('Give each step its own instance');
  expect(twice({ setup() {} }, true)).toThrow('Give each step its own instance');
  expect(twice({ setup() {} })).not.toThrow();
});
