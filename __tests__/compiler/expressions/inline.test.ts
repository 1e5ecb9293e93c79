import fc from 'fast-check';
import { inspect } from 'node:util';
import { Code } from '../../../lib/base/generate';
import { build } from '../../../lib/compiler/expressions/build';
import { Evaluation } from '../../../lib/compiler/expressions/evaluation';
import { inline } from '../../../lib/compiler/expressions/inline';
import { isTruthy, verdictOf } from '../../../lib/compiler/expressions/logic';
import { Cells } from '../../../lib/compiler/loop/cells';
import { field } from '../../../lib/schema/field';

const FIELDS = {
  i: field.int32(),
  n: field.double().nullable(),
  big: field.int64(),
  s: field.string(),
  t: field.string().nullable(),
  yes: field.boolean(),
  d: field.datetime(),
  e: field.datetime().nullable(),
};
const TEXTS = ['', 'a', 'ab', 'abcde', '12', ' 1.5', 'é', '日本', '😀', '2020-02-30'];
const time = fc.oneof(fc.integer({ min: -5e12, max: 5e12 }), fc.constantFrom(0, -1, 951782400000, 1711846800000));
const rows = fc.record({
  i: fc.constantFrom(0, 1, -1, 2, 12, 2 ** 31 - 1),
  n: fc.constantFrom(null, 0, -0, 1.5, -2, NaN, Infinity, 12),
  big: fc.constantFrom(0n, 1n, -1n, 12n, 2n ** 53n + 1n, -(2n ** 63n)),
  s: fc.constantFrom(...TEXTS),
  t: fc.constantFrom(null, ...TEXTS),
  yes: fc.boolean(),
  d: time,
  e: fc.option(time),
});

const ATOMS = [
  ...Object.keys(FIELDS).flatMap((name) => Array(3).fill(`r.${name}`)),
  ...`0 1 -1 2.5 12 1n 12n '' 'a' 'ab' '12' 'é' true null undefined r.missing limits.low since`.split(' '),
];
const FORMS = `
  (# + #) ; (# - #) ; (# * #) ; (# / #) ; (# % #) ; (# ** #) ; (# & #) ; (# >>> #) ; (-#) ; (+#) ; (~#) ; (!#) ; (typeof #) ;
  (# < #) ; (# <= #) ; (# > #) ; (# >= #) ; (# === #) ; (# !== #) ; (# == #) ; (# != null) ; (# && #) ; (# || #) ; (# ?? #) ;
  (# ? # : #) ; [#, #] ; [#, #][1] ; ({ a: #, b: # }) ; ({ ...r, i: # }).i ; \`\${#}-\${#}\` ; Number(#) ; String(#) ; Boolean(#) ;
  BigInt(#) ; Math.floor(#) ; Math.max(#, #) ; parseInt(#) ; Number.isNaN(#) ; new Date(#) ; Date.UTC(#, #) ; (#).length ;
  (#)?.length ; (#).slice(#) ; (#).startsWith('ab') ; (#).includes(#) ; (#)?.toUpperCase() ; (#).split('b')[1] ; (#).toFixed(1) ;
  (#).padStart(3, '0') ; (#).replace(/a/g, 'x') ; /^a/.test(#) ; (#).getTime() ; (#)?.getUTCFullYear() ; (#).getUTCMonth() ;
  (#).getDate() ; (#).getDay() ; (#).getHours() ; (#).getUTCMinutes() ; (#).toISOString().slice(0, 7) ; ['a', 12].includes(#) ;
  [#, #].join('/') ; known.has(#) ; rates.get(#) ; clamp(#, #) ; grade(#) ; first([#, #]) ; strict(#)`
  .split(';')
  .map((form) => form.trim());
const SURROUNDINGS = `
  const limits = { low: 2 }, since = new Date(0), known = new Set(['a', 1]), rates = new Map([['a', 2], [1, null]]);
  function clamp(x, most = 5) { let y = x; if (y > most) y = most; else if (y < 0) return 0; return y; }
  function grade(x) { switch (x) { case 1: case 'a': return 'low'; case 12: break; default: return null; } return 'high'; }
  const first = ([x = 'none']) => x;
  function strict(x) { if (!x) throw new Error('Empty.'); return x; }`;

const expressions = (depth) => {
  if (depth === 0) return fc.constantFrom(...ATOMS);
  const part = fc.oneof(expressions(0), expressions(depth - 1));
  return fc
    .tuple(fc.constantFrom(...FORMS), part, part, part)
    .map(([form, ...parts]) => form.replace(/#/g, () => `(${parts.shift()})`));
};

function columnOf(name, value) {
  const nulls = value === null ? Uint8Array.of(1) : undefined;
  if (name !== 's' && name !== 't') {
    const Values = { i: Int32Array, big: BigInt64Array, yes: Uint8Array }[name] ?? Float64Array;
    return { nulls, values: Values.of(value ?? 7) };
  }
  const bytes = Buffer.from(`${value}`);
  const range = { starts: Int32Array.of(0), ends: Int32Array.of(bytes.length) };
  return { nulls, texts: { count: 1, bytes: Buffer.concat([bytes, Buffer.alloc(16, 'b')]), ...range, isAscii: false } };
}

const GAVE_UP = Symbol();
const batchOf = (row) => ({ columns: Object.keys(FIELDS).map((name) => columnOf(name, row[name])) });
const objectOf = (row) => ({ ...row, d: new Date(row.d), e: row.e === null ? null : new Date(row.e) });

function compile(source) {
  const callback = new Function(`${SURROUNDINGS} return (r) => ${source};`)();
  const code = new Code();
  const cells = new Cells(FIELDS, code);
  const at = new Evaluation(code, () => `return ${code.bind(GAVE_UP, 'gaveUp')};`);
  let value;
  if (at.tryInlining(() => code.add(`return ${build((value = inline(callback, [cells.row], at)), code)};`))) return;
  const inlined: any = code.generate(`(batch, row = 0, to = 1) => { ${cells.prelude.join('\n')} ${code.body} }`);
  return { callback, inlined, value, at };
}

const outcome = (run) => {
  try {
    const result = run();
    return result === GAVE_UP ? result : inspect(result, { depth: 9 });
  } catch (error: any) {
    return `throws ${error.name}`;
  }
};

test('an inlined callback gives what the real one gives, or gives up', () => {
  let answers = 0;
  const property = fc.property(expressions(3), fc.array(rows, { minLength: 6, maxLength: 6 }), (source, some) => {
    const made = compile(source);
    for (const row of made ? some : []) {
      const actual = outcome(() => made!.inlined(batchOf(row)));
      if (actual === GAVE_UP) continue;
      answers++;
      expect(actual).toBe(outcome(() => made!.callback(objectOf(row))));
      if (!made!.at.hasEffects) expect(actual).not.toMatch(/^throws/);
    }
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 3000) });
  expect(answers).toBeGreaterThan(5000);
});

test('a verdict from bounds holds for every row within them', () => {
  let verdicts = 0;
  const property = fc.property(expressions(2), fc.array(rows, { minLength: 1, maxLength: 3 }), (source, some) => {
    const made = compile(source);
    const boundsOf = (name) => {
      const all = some.map((row) => (typeof row[name] === 'boolean' ? Number(row[name]) : row[name]));
      const order = (a, b) => (typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : a < b ? -1 : 1);
      const values = all.filter((value) => value !== null && value === value).sort(order);
      const extras = { hasNulls: all.includes(null), mayBeNaN: all.includes(NaN) };
      return values.length > 0 ? { min: values[0], max: values.at(-1), ...extras } : undefined;
    };
    if (!made || made.at.hasEffects || verdictOf(made.at.givesUp, boundsOf) !== false) return;
    const verdict = verdictOf(isTruthy(made.value), boundsOf);
    if (verdict === undefined) return;
    verdicts++;
    for (const row of some) expect(Boolean(made.callback(objectOf(row)))).toBe(verdict);
  });
  fc.assert(property, { seed: 2, numRuns: Number(process.env.RUNS ?? 3000) });
  expect(verdicts).toBeGreaterThan(300);
});
