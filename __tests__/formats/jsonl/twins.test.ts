import { strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { shapedLines } from '../../../bench/fuzz/shapes';
import { Random } from '../../../bench/fuzz/target';
import { jsonl } from '../../../lib/connectors/files/jsonl';
import { SOURCE } from '../../../lib/plan/source';
import { jsonlWriting } from '../../../lib/formats/jsonl/writing';
import { field } from '../../../lib/schema/field';
import { printJson } from '../../../lib/schema/json-print';
import { schema } from '../../../lib/schema/schema';
import { jsonPrinter } from '../../../lib/schema/to-text';
import { file, read } from '../../connectors/driver';
import { parsed } from '../parsing';

const reading = (options) => jsonl('in.jsonl', options)[SOURCE].text.format;
const show = (value) => inspect(value, { depth: null, breakLength: Infinity, maxArrayLength: null });

/** Compares each line's outcome with that of a reader that has learnt nothing. Returns how many went to JSON.parse. */
async function compare(lines, options = {}) {
  const outcome = async (format, line) => show((await parsed(format, null, Buffer.from(`${line}\n`))).events);
  const format = reading(options);
  const parse = jest.spyOn(JSON, 'parse');
  let general = 0;
  for (const line of lines) {
    parse.mockClear();
    const found = await outcome(format, line);
    if (parse.mock.calls.some(([text]) => text === line)) general++;
    strictEqual(found, await outcome(reading(options), line));
  }
  parse.mockRestore();
  return general;
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

describe('reading', () => {
  test('generated parsers give the values, key order and errors of the general path', async () => {
    let general = 0;
    for (let seed = 0; seed < 60; seed++) {
      general += await compare(shapedLines(new Random(seed), 300), { bigIntegers: seed % 3 ? 'bigint' : 'number' });
    }
    expect(general).toBeLessThan(60 * 150);
  });

  test('a line with any one character changed, added or missing reads as on the general path', async () => {
    const line = '{"__proto__":{"a": [1.50,-20,true]},"2":"é\\n","1":null,"2":[{"long enough":false}],"b":"text"}';
    const edits = [...line].flatMap((_, at) =>
      ['', ...'"\\ \t0e.-,:]}x\0'].flatMap((char) =>
        [0, 1].map((cut) => line.slice(0, at) + char + line.slice(at + cut)),
      ),
    );
    expect(await compare(times(100, () => line))).toBe(64);
    await compare([...times(100, () => line), ...edits.flatMap((edit) => [line, line, edit])]);
  });

  test('a shape that first shows late is learnt', async () => {
    expect(await compare([...times(500, (i) => `{"a":${i}}`), ...times(1000, (i) => `{"b":[${i}]}`)])).toBe(64 + 128);
  });

  test('no parser is compiled for lines that do not repeat their keys', async () => {
    const lines = times(2000, (i) => JSON.stringify(Object.fromEntries(times(9, (key) => [`k${i}-${key}`, 1]))));
    const compile = jest.spyOn(globalThis, 'Function');
    expect(await compare(lines)).toBe(2000);
    expect(compile).not.toHaveBeenCalled();
    await compare(times(100, () => '{"a":1}'));
    expect(compile).toHaveBeenCalled();
    compile.mockRestore();
  });

  test('readers that take turns, and very long lines, each keep their own data', async () => {
    const tables = ['a', 'b'].map((key) => times(20_000, (i) => ({ [key]: key.repeat(i === 9000 ? 300_000 : i % 9) })));
    const paths = tables.map((rows) => file(rows.map((row) => JSON.stringify(row)).join('\n'), 'in.jsonl'));
    const results = await Promise.all(paths.map((path) => read(jsonl(path))));
    expect(results.map(({ rows }) => JSON.stringify(rows))).toEqual(tables.map((rows) => JSON.stringify(rows)));
  });
});

describe('writing', () => {
  const text = fc.string({ unit: fc.constantFrom(...'aaabc !#"\\\n\té東😀\x7f'), maxLength: 90, size: 'max' });
  const odd = fc.constantFrom(undefined, null, NaN, -0, 1n, '\ud800', `${'a'.repeat(50)}\udc00`, '\x01', new Map(), {});
  const mostly = (usual) => fc.oneof({ arbitrary: usual, weight: 12 }, { arbitrary: odd, weight: 1 });
  const key = 'a "key" é\u2028';
  const inner = fc.record({ n: mostly(fc.integer()), list: fc.array(mostly(text), { maxLength: 2 }) });
  const usual = fc.record({ [key]: mostly(text), inner: mostly(inner) }, { noNullPrototype: true });
  const rows = fc.sample(usual, { seed: 1, numRuns: 2000 }).flatMap((row, index) => {
    if (index % 50 > 0) return [row];
    return [row, { inner: row.inner, [key]: row[key] }, { ...row, more: 1 }, { [key]: 'a' }, [row], null];
  });
  const Row = schema({
    [key]: field.string().nullable(),
    inner: field.row({ n: field.int32().from('N'), list: field.array(field.string()) }),
  });
  const attempt = (action) => {
    try {
      return action();
    } catch (error) {
      return error.message;
    }
  };

  test.each([
    ['no schema', undefined, (row) => printJson(row, 'The element')],
    ['a schema', Row, jsonPrinter(field.row(Row), {}, 'The element', 'Field ')],
  ])('with %s, generated writers give the text and errors of the printer', (_, rowSchema, print) => {
    const encoder = jsonlWriting({ schema: rowSchema, newline: '\n' }).encoder();
    const written = rows.map((row) => attempt(() => encoder.add(row) && encoder.take().toString()));
    expect(written).toEqual(rows.map((row) => attempt(() => `${print(row)}\n`)));
  });
});

test('reading and writing work where generated code is forbidden', () => {
  const script = `
    const { field } = require('./lib/schema/field');
    const Row = require('./lib/schema/schema').schema({ a: field.int32() });
    const { csvSettings } = require('./lib/formats/csv/options');
    const { jsonlReading } = require('./lib/formats/jsonl/reading');
    const bytes = Buffer.from('{"a":1}\\n'.repeat(200));
    (async () => {
      for (const schema of [undefined, Row]) {
        const encoders = [
          require('./lib/formats/jsonl/writing').jsonlWriting({ schema, newline: '\\n' }).encoder(),
          require('./lib/formats/csv/writing').csvWriting(csvSettings({ path: 'a.csv', newline: '\\n' }, { schema })).encoder(),
        ];
        const emit = (row) => encoders.forEach((encoder) => encoder.add(row));
        await jsonlReading({ schema, maxRecordBytes: 100 }).parser(null, { emit }).parse(bytes);
        for (const encoder of encoders) process.stdout.write(String(encoder.take()));
      }
    })()`;
  const flags = ['--disallow-code-generation-from-strings', '-r', 'tsx/cjs', '-e', script];
  const expected = ('{"a":1}\n'.repeat(200) + '1\n'.repeat(200)).repeat(2);
  expect(execFileSync(process.execPath, flags, { encoding: 'utf8' })).toBe(expected);
});
