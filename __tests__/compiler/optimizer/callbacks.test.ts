import { transformSync as swc } from '@swc/core';
import { execFileSync } from 'node:child_process';
import ts from 'typescript';
import { summarize } from '../../../lib/compiler/optimizer/callbacks/summarize';
import { listTest, tuple } from '../../../lib/compiler/optimizer/shape';
import { sightings } from '../../../lib/compiler/optimizer/sightings';

const ROW = { kind: 'row', readers: [0] } as const;
const PAIR = tuple(undefined, ROW);

/** From text, so that the test's own transpiler leaves it alone. */
const callback = (source) => new Function(`return (${source}\n)`)();

/** The fields that a callback sees, or the reason why it may see all. */
function seenBy(fn, shape: any = ROW, parameter = 0) {
  const summary = summarize(fn, parameter, listTest(shape));
  const seen: any[] = sightings(summary, shape, summary.yieldsInput === true);
  return seen.find(({ reason }) => reason)?.reason ?? [...new Set(seen.map(({ path }) => path[0]))].sort().join(' ');
}

const READS = [
  ['() => 1', ''],
  ['r => r.a > 1 && !r.b', 'a b'],
  ['r => r?.a?.length ?? r["b"] ?? r[`c`]', 'a b c'],
  ['({ a, b: renamed, "c": { d } }) => a + renamed + d', 'a b c'],
  ['({ a = 1 }) => a', 'a'],
  ['r => { const { a } = r, same = r; return a + same.b; }', 'a b'],
  ['r => { if (r.a) { const { b, c: [d] } = r; return b + d; } }', 'a b c'],
  ['r => allowed.has(r.a) && r.b.startsWith(options.prefix)', 'a b'],
  ['r => { r.a.push(1); r.b.x = 2; }', 'a b'],
  ['r => ({ r: other.r, a: r.a })', 'a'],
  ['r => table[r.a]', 'a'],
  ['r => words.some(word => r.a.includes(word))', 'a'],
  ['(r, { metrics }) => { metrics.counter(r.a).inc(); }', 'a'],
  ['(r, c, fallback = r.b) => r.a', 'a b'],
  ['async function named(r) { return await lookUp(r.a) /* r */; }', 'a'],
  ['function (r) { return r.a > this.limit; }', 'a'],
  ['function* (r) { if (r.a) yield r; }', 'a'],
  ['function* (r) { for (const x of r.a) yield { x, b: r.b }; }', 'a b'],
];

const ESCAPES = [
  ['r => ({ ...r })', 'spreads'],
  ['({ a, ...rest }) => a', 'spreads'],
  ['r => { if (x) { const { ...rest } = r; } }', 'spreads'],
  ['r => JSON.stringify(r)', 'passes'],
  ['r => new Box(r)', 'passes'],
  ['r => r', 'returns'],
  ['r => () => r', 'returns'],
  ['function* (r) { yield r; done(); }', 'returns'],
  ['function* (r) { try { yield r; } finally { done(); } }', 'returns'],
  ['function* (r) { yield 1; yield r; }', 'returns'],
  ['function* (r) { yield* r; }', 'returns'],
  ['r => { last = r; }', 'puts the row'],
  ['r => ({ r })', 'puts the row'],
  ['r => { r = other; return r.a; }', 'puts the row'],
  ['(r = {}) => r.a', 'puts the row'],
  ['r => { var b = a; var a = r; return b; }', 'puts the row'],
  ['r => r[name]', 'computed key'],
  ['({ [name]: value }) => value', 'computed key'],
  ['r => { for (const key in r) use(key); }', 'iterates'],
  ['([first]) => first', 'iterates'],
  ['r => r.hasOwnProperty("a")', 'calls a method'],
  ['r => (r?.a)()', 'calls a method'],
  ['r => r.a`text`', 'calls a method'],
  ['r => { r.a = 1; }', 'changes'],
  ['r => r.a++', 'changes'],
  ['r => delete r?.a', 'changes'],
  ['r => { [r.a] = list; }', 'changes'],
  ['r => { ({ x: r.a } = other); }', 'changes'],
  ['r => { ({ x: r.a = 1 } = other); }', 'changes'],
  ['r => { for (r.a of list); }', 'changes'],
  ['r => r === last', 'as a whole'],
  ['r => "a" in r', 'as a whole'],
  ['r => `${r}`', 'as a whole'],
  ['r => (x ? r : other).a', 'as a whole'],
  ['r => { throw r; }', 'as a whole'],
  ['r => r.__proto__', 'as a whole'],
  ['r => { const same = r; return use(same); }', 'passes'],
  ['function (r) { return arguments[0].b; }', 'arguments'],
  ['r => eval("r.b")', 'eval'],
  ['(...all) => all[0].a', 'rest parameter'],
  ['(r => r.a).bind(null)', 'native or bound'],
  ['Boolean', 'native or bound'],
];

test.each(READS)('%s reads only the fields "%s"', (source, fields) => {
  expect(seenBy(callback(source))).toBe(fields);
});

test.each(ESCAPES)('%s may see every field: %s', (source, reason) => {
  expect(seenBy(callback(source))).toContain(reason);
});

test.each([
  ['([key, row]) => key + row.a', /^a$/],
  ['pair => pair[1].a + use(pair[0])', /^a$/],
  ['pair => { const [, { b }] = pair; return b; }', /^b$/],
  ['pair => use(pair)', /passes/],
  ['pair => pair.at(1).a', /calls a method/],
  ['pair => { pair[1] = other; }', /changes/],
  ['([key, ...rest]) => key', /spreads/],
])('follows the row in the pair of %s', (source, expected) => {
  expect(seenBy(callback(source), PAIR)).toMatch(expected);
});

test('reads a method, by the parameter that takes the row', () => {
  const { add } = callback('new (class { #rate = 2; add(sum, row) { return use(sum) + row.a * this.#rate; } })()');
  expect(seenBy(add, ROW, 1)).toBe('a');
});

test('is not misled by a toString of the function itself', () => {
  expect(seenBy(Object.assign(callback('r => r.b'), { toString: () => 'r => r.a' }))).toBe('b');
});

test.each([
  ['([, rows]) => rows.size', /^$/],
  ['([, rows]) => { for (const r of rows) use(r.a); for (const { b } of rows) use(b); }', /^a b$/],
  ['([, rows]) => [...rows].filter((r) => r.a).map((r, at) => r.b + at)', /^a b$/],
  ['([, rows]) => Array.from(rows, (r) => r.a)', /^a$/],
  ['([, rows]) => [...rows].reduce((sum, r) => sum + r.a, 0)', /^a$/],
  ['([, rows]) => { const all = [...rows]; all.sort((x, y) => x.a - y.a); return all[all.length - 1].b; }', /^a b$/],
  [
    '([, rows]) => { const all = [...rows]; for (;;) { const last = all[at(all[0].a)]; if (last) use(last.b); } }',
    /^a b$/,
  ],
  ['([, rows]) => [...rows].find((r) => r.a)?.b', /^a b$/],
  ['([, [first]]) => first.a', /^a$/],
  ['([, rows]) => { for (const r of rows) use(r); }', /passes/],
  ['([, rows]) => { for (r of rows); }', /group as a whole/],
  ['([, rows]) => { for (const r of rows) r.a = 1; }', /changes/],
  ['([, rows]) => [...rows].map((r) => r)', /returns/],
  ['([, rows]) => [...rows].map(use)', /group as a whole/],
  ['([, rows]) => [...rows].map((r, at, all) => all)', /group as a whole/],
  ['([, rows]) => [...rows].map((...all) => all)', /group as a whole/],
  ['([, rows]) => [...rows].reduce((best, r) => best)', /group as a whole/],
  ['([, rows]) => [...rows].concat(other)', /group as a whole/],
  ['([, rows]) => use([...rows].slice(1))', /group as a whole/],
  ['([, rows]) => use([...rows].at(0))', /passes/],
  ['([, rows]) => [...rows].filter((r) => use(r)).length', /passes/],
  ['([, rows]) => [0, ...rows]', /group as a whole/],
])('follows the rows in the group of %s', (source, expected) => {
  expect(seenBy(callback(source), tuple(undefined, { kind: 'group', item: ROW }))).toMatch(expected);
});

test.each([
  ['const net = (r) => r.a - fee(0, r); function fee(_, { b }) { return b; }', /^a b$/],
  ['const net = (r) => r;', /returns/],
  ['const net = (r) => use(r);', /passes/],
  ['const net = (r) => net(r);', /passes/],
  ['let net = (r) => r.a; globalThis.swap = () => (net = use);', /passes/],
  ['const net = (r) => () => r.a;', /passes/],
])('follows the row into a helper: %s', (helpers, expected) => {
  expect(seenBy(new Function(`${helpers} return (row) => net(row);`)())).toMatch(expected);
});

describe('the output of transpilers', () => {
  const program = `globalThis.made = [
    (title: Title): boolean => title.kind === 'movie' && (title.year as number) >= options.since && !title?.adult,
    ({ kind, year }: Title) => { const late = year! > 1970; return late && kind; },
    function* (title: Title) { if (title.year !== null && title.year >= options.since) yield title; },
    (title: Title) => ({ ...title, seen: true }),
  ];`;
  // esbuild refuses to start inside Jest's realm.
  const esbuild = (options) =>
    execFileSync(process.execPath, [
      '-p',
      `require('esbuild').transformSync(${JSON.stringify(program)}, ${JSON.stringify({ loader: 'ts', ...options })}).code`,
    ]).toString();

  test.each([
    ['esbuild', () => esbuild({ keepNames: true, minifyWhitespace: true })],
    ['esbuild, minified for ES2017', () => esbuild({ minify: true, target: 'es2017' })],
    ['tsc for ES2017', () => ts.transpile(program, { target: ts.ScriptTarget.ES2017 })],
    [
      'swc, minified',
      () =>
        swc(program, {
          minify: true,
          jsc: { target: 'es2022', parser: { syntax: 'typescript' }, minify: { compress: true, mangle: true } },
        }).code,
    ],
  ])('%s reads as the source does', (_, transpile) => {
    const scope = { made: [] };
    new Function('globalThis', transpile())(scope);
    expect(scope.made.map((fn) => seenBy(fn))).toEqual([
      'adult kind year',
      'kind year',
      'year',
      expect.stringMatching(/spreads|passes|as a whole/),
    ]);
  });
});

test('constants are still found after V8 has dropped old code', () => {
  const script = `
    const { constantOf } = require(${JSON.stringify(require.resolve('../../../dist/lib/compiler/optimizer/callbacks/closures'))});
    const limitOf = () => constantOf(new Function('const limit = 7; return () => limit;')(), 'limit').value;
    console.log(limitOf(), gc(), gc(), limitOf());`;
  const printed = execFileSync(process.execPath, ['--expose-gc', '--stress-flush-code', '-e', script]);
  expect(printed.toString()).toBe('7 undefined undefined 7\n');
});
