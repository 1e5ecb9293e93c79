import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { jsonl } from '../../../lib/connectors/files/jsonl';
import { SOURCE } from '../../../lib/plan/source';
import { field } from '../../../lib/schema/field';
import { schema } from '../../../lib/schema/schema';
import { CELLS, EXACT_FIELDS, made, parsed } from '../parsing';

const reading = (options) => jsonl('in.jsonl', options)[SOURCE].text.format;

/** Returns how many rows came in batches. */
async function compare(lines, options) {
  const bytes = Buffer.concat(lines.map((line, at) => Buffer.from(line + ['\n', '\r\n', '\r'][at % 3])));
  const expected = await parsed(reading(options), null, bytes, { isGeneral: true });
  const found = await parsed(reading(options), null, bytes);
  expected.events.forEach((event, at) => deepStrictEqual([lines[at], found.events[at]], [lines[at], event]));
  expect([found.events.length, expected.batched]).toEqual([expected.events.length, 0]);
  return found.batched;
}

test.each([{}, { nonFinite: true, dateFormat: 'unix' }])(
  'columns hold the values of the general reader, which rejects the same lines, with %j',
  async (options) => {
    const others = ['null', 'NaN', '-Infinity', '"YQ=="', '[]', '[1,"2"]', '[null]', '{}', '{"toString":1,"x":2}'];
    const values = [...others, ...CELLS.flatMap((cell) => [cell, JSON.stringify(cell)])];
    const lines = [...values.map((value) => `{"v":${value},"id":1,"other":2}`), '{"id":1}', '[]', 'null'];
    const kinds = ['byte', 'int32', 'int64', 'float', 'double', 'decimal', 'string', 'boolean', 'datetime', 'bytes'];
    const nested = [field.array(field.int64()), field.row({ toString: field.int32().nullable() })];
    for (const [at, member] of [...kinds.map((kind) => field[kind]()), ...EXACT_FIELDS, ...nested].entries()) {
      const value = (at % 2 === Object.keys(options).length / 2 ? member : member.nullable()).from('v');
      expect(await compare(lines, { ...options, schema: schema({ id: field.int32(), value }) })).toBeGreaterThan(0);
    }
  },
);

test('a line with any one character changed, added or missing reads as on the general path', async () => {
  const Row = schema({
    ['__proto__']: field.row({ a: field.array(field.double().nullable()) }).nullable(),
    text: field.string(),
    aKeyOfMoreThan16Bytes: field.array(field.row({ b: field.boolean(), d: field.decimal().nullable() })),
  });
  const line = String.raw`{"__proto__":{"a": [1.50,-2e1,null]},"text":"é\n\u00e9\ud83d\ude00","x":[{"y":-0.1E+2},"\"",true],"aKeyOfMoreThan16Bytes":[{"b":false,"d":"1e2"}]}`;
  const edits = [...line].flatMap((_, at) =>
    ['', ...'"\\ \t0e.-,:]}[{x\0'].flatMap((char) =>
      [0, 1].map((cut) => line.slice(0, at) + char + line.slice(at + cut)),
    ),
  );
  expect(await compare(edits, { schema: Row })).toBeGreaterThan(500);
});

test('keys are matched as the general reader matches them, in any spelling, order and number', async () => {
  const keys = ['ab', 'AB', 'a_b', ' A-b', 'c', 'C', '\\u0063', 'c\\t', 'é', 'É', '=d', "'=d", 'other'];
  const lines = fc
    .sample(fc.array(fc.constantFrom(...keys), { maxLength: 4 }), { seed: 1, numRuns: 2000 })
    .map((names) => `{${names.map((name, at) => `"${name}":${at}`).join()}}`);
  for (const names of [
    ['ab', 'c', 'é', "'=d"],
    ['ab', 'a_b', '=d'],
  ]) {
    const Row = schema(Object.fromEntries(names.map((name) => [name, field.int32().nullable()])));
    expect(await compare(lines, { schema: Row })).toBeGreaterThan(300);
  }
});

test('escapes in strings read as JSON.parse reads them', async () => {
  const pieces = String.raw`a 東 0123456789abcdef \\ \" \/ \b \n \u0000 \u07ff \uFFFF \ud83d \ude00 \x \u12`.split(' ');
  const lines = fc.sample(made(pieces, 4), { seed: 2, numRuns: 2000 }).map((text) => `{"a":"${text}"}`);
  expect(await compare(lines, { schema: schema({ a: field.string() }) })).toBeGreaterThan(500);
});

test('lines with more items or bytes than a batch holds are read like any other', async () => {
  const lengths = [0, 20_000, 20_000, 3, 40_000, 1, 200_000, ...Array(5000).fill(2)];
  const lines = lengths.map((length) => JSON.stringify({ a: Array.from({ length }, (_, at) => at % 10) }));
  expect(await compare(lines, { schema: schema({ a: field.array(field.byte()) }) })).toBeGreaterThan(5000);
});
