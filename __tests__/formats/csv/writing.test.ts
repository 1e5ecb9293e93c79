import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { writeToString } from 'fast-csv';
import { csv } from '../../../lib/connectors/files/csv';
import { field } from '../../../lib/schema/field';
import { schema } from '../../../lib/schema/schema';
import { folder, rowsOf, write } from '../../connectors/driver';
import { Everything, everything } from '../../connectors/everything';

async function written(options, ...lists) {
  const path = join(folder(), 'out.csv');
  const result = await write(csv(path, options), ...lists);
  return { ...result, path, text: readFileSync(path, 'utf8') };
}

const Pair = schema({ id: field.int32(), note: field.string().nullable().from('The note') });

test.each([
  ['no rows, with a schema', { schema: Pair }, [], 'id,The note\n'],
  ['no rows, with none', {}, [], ''],
  ['keys that come late', {}, [[{ a: 1 }, { b: '"x"', a: 2 }], [{ c: 'é\n' }]], 'a,b,c\n1,,\n2,"""x""",\n,,"é\n"\n'],
  ['nested values', {}, [[{ a: { b: [1n] }, c: [] }]], 'a,c\n"{""b"":[1]}",[]\n'],
  ['a lone empty cell', {}, [[{ a: '' }]], 'a\n""\n'],
  ['null beside the empty string, with no schema', {}, [[{ a: null, b: '' }]], 'a,b\n,""\n'],
  ['the same with no quotes', { quote: false }, [[{ n: 1, a: null, b: '' }]], 'n,a,b\n1,,\n'],
  ['a row of nulls', {}, [[{ a: null, b: null }]], 'a,b\n"",\n'],
  ['keepEmptyRows', { keepEmptyRows: true }, [[{ s: '' }, { s: null }]], 's\n""\n\n'],
  ['nonFinite', { nonFinite: true }, [[{ a: NaN, b: -Infinity, c: [Infinity] }]], 'a,b,c\nNaN,-Infinity,[Infinity]\n'],
  ['an escape', { escape: '\\' }, [[{ a: 'a "b" \\', b: '\\' }]], 'a,b\n"a \\"b\\" \\\\",\\\n'],
  ['text that starts like a comment', { comment: '#' }, [[{ '#': '#1', b: 'a#' }]], '"#",b\n"#1",a#\n'],
  [
    'a formula after white space',
    {},
    [[{ a: '\t=1+1', b: '\r=1+1', c: '\n @x', d: ' -5', e: '\tx' }]],
    `a,b,c,d,e\n'\t=1+1,"'\r=1+1","'\n @x", -5,\tx\n`,
  ],
  [
    'NUL, bigint, Date and bytes',
    {},
    [[{ a: '\0', b: 2n ** 64n, c: new Date(0), d: Uint8Array.of(1) }]],
    'a,b,c,d\n\0,18446744073709551616,1970-01-01T00:00:00.000Z,AQ==\n',
  ],
  [
    'null beside the empty string',
    { schema: Pair },
    [
      [
        { id: 1, note: null },
        { note: '', id: 2 },
      ],
    ],
    'id,The note\n1,\n2,""\n',
  ],
  ['a nullValue, and text that equals it', { nullValue: 'NA' }, [[{ a: null, b: 'NA' }]], 'a,b\nNA,"NA"\n'],
  ['no header', { header: false }, [[[1, 'x']]], '1,x\n'],
  ['given names', { header: ['b', 'a'] }, [[{ a: 1 }]], 'b,a\n,1\n'],
  [
    'given names, with a schema',
    { schema: Pair, header: ['the note', 'x', 'id'] },
    [[{ id: 1, note: 'n' }]],
    'the note,x,id\nn,,1\n',
  ],
  [
    "a spreadsheet's habits",
    { delimiter: ';', decimalComma: true, dateFormat: 'DD.MM.YYYY', bom: true, newline: '\r\n' },
    [[{ a: -1.5, b: new Date(0) }]],
    '\ufeffa;b\r\n-1,5;01.01.1970\r\n',
  ],
])('%s', async (_, options, lists, text) => {
  expect(await written(options, ...lists)).toMatchObject({ text, refused: [] });
});

test.each([
  [{}, { id: 1, note: NaN }, /Field note holds NaN/],
  [{}, { id: 1, note: undefined }, /Field note holds undefined/],
  [{}, { id: 1, other: [new Map()] }, /Field other holds an instance of Map at \[0\]/],
  [{}, { id: new Set() }, /instance of Set/],
  [{}, { id: 1, note: '\ud800' }, /surrogate/],
  [{}, new Map(), /writes plain objects/],
  [{}, 'text', /writes plain objects/],
  [{ quote: false }, { id: 1, note: 'a,b' }, /quote is false/],
  [{ quote: false }, { id: 1, note: 'é\n' }, /quote is false/],
  [{ quote: false }, { id: '', note: '' }, /blank line/],
  [{ nullValue: '-1' }, { id: -1, note: '' }, /read back as null/],
  [{ header: ['id', 'note'] }, { id: 1, other: 2 }, /not among the names/],
  [{ schema: Pair }, { id: 1.5, note: '' }, /Field id is int32, but holds 1.5/],
  [{ schema: Pair }, { id: null, note: '' }, /holds null/],
  [{ schema: Pair }, { id: 1 }, /Field note is string, but holds undefined/],
  [{ schema: Pair }, { id: 1, note: '=x', other: 2 }, /Field other is not in the schema/],
])('with %j, %p is refused and leaves nothing behind', async (options, bad, message) => {
  const good = { id: 7, note: 'n' };
  const { text, refused, counters } = await written(options, [good, bad, good]);
  expect(refused).toEqual([expect.stringMatching(message)]);
  expect(text).toMatch(/^id,(The )?note\n7,n\n7,n\n$/);
  expect(counters).toEqual({});
});

test('formulas are escaped and counted, and come back exactly when asked', async () => {
  const rows = ['=1+1', '@x', '-a', '+5', '-5.0', "'=y", "'-5", "'z"].map((a) => ({ a }));
  const { path, text, counters } = await written({}, rows);
  expect(text).toBe("a\n'=1+1\n'@x\n'-a\n+5\n-5.0\n''=y\n''-5\n'z\n");
  expect(counters).toEqual({ 'csv.escapedFormulas': 5 });
  expect(await rowsOf(csv(path, { unescapeFormulas: true }))).toEqual(rows);
  expect((await rowsOf(csv(path)))[0]).toEqual({ a: "'=1+1" });
  expect((await written({ escapeFormulas: false }, rows.slice(0, 1))).text).toBe('a\n=1+1\n');
});

test.each([
  [{ n: field.int32().nullable() }, {}],
  [{ s: field.string().nullable(), n: field.int32().nullable() }, {}],
  [{ s: field.string().nullable() }, { keepEmptyRows: true }],
  [
    { s: field.string().nullable(), t: field.string().nullable() },
    { keepEmptyRows: true, newline: '\r\n' },
  ],
])('rows of nulls read back whole (%#)', async (fields, more) => {
  const options = { schema: schema(fields), ...more };
  const rows = Array(3).fill(Object.fromEntries(Object.keys(fields).map((name) => [name, null])));
  expect(await rowsOf(csv((await written(options, rows)).path, options))).toEqual(rows);
});

test('a row of null texts, which quotes would change, is refused', async () => {
  const { refused } = await written({ schema: schema({ s: field.string().nullable() }) }, [{ s: null }]);
  expect(refused).toEqual([expect.stringMatching(/blank line/)]);
});

test('a list item that would not read back is refused', async () => {
  const List = schema({ id: field.byte(), tags: field.array(field.string(), { separator: '|' }) });
  const { text, refused } = await written(
    { schema: List },
    [['a', 'b'], [], ['a|b'], ['']].map((tags) => ({ id: 1, tags })),
  );
  expect(text).toBe('id,tags\n1,a|b\n1,\n');
  expect(refused).toHaveLength(2);
});

test('output equals that of fast-csv', async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a ,"\r\né😀;\t'), minLength: 1, maxLength: 300, size: 'medium' });
  const number = fc.oneof(
    fc.integer(),
    fc.integer().map((n) => n / 100),
    fc.double({ min: 1e-9, max: 1e15, noNaN: true }),
  );
  const row = fc.tuple(cell, number, fc.date({ noInvalidDate: true }), fc.boolean());
  const property = fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 50, size: 'max' }), async (cells) => {
    const rows = cells.map(([a, b, c, d]) => ({ a, b, c, d }));
    const expected = await writeToString(
      rows.map((each) => ({ ...each, c: each.c.toISOString() })),
      { headers: true, includeEndRowDelimiter: true },
    );
    expect((await written({}, rows)).text).toBe(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test.each([
  {},
  { escape: '\\', comment: '-' },
  { delimiter: '.', nullValue: '\\N', quote: "'" },
  { delimiter: ',', decimalComma: true },
])('every type comes back as it was written, with %j', async (dialect) => {
  const options = { ...dialect, schema: Everything, unescapeFormulas: true };
  const rows = fc.sample(everything, { seed: 2, numRuns: 400 });
  const { path, refused } = await written(options, rows);
  expect(refused).toEqual([]);
  expect(await rowsOf(csv(path, options), { desiredSplits: 3 })).toEqual(rows);
});
