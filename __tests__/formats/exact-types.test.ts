import { readFileSync, writeFileSync } from 'node:fs';
import { csv, Decimal, field, Instant, jsonl, PlainDate, schema } from '../../lib';
import { parquet } from '../../lib/parquet';
import { exactRows, NULLABLE_FIELDS } from '../schema/exact-values';
import { outputsOf, run } from '../transforms/run';
import { newPath, spelled } from './parquet/fixtures';

const FORMATS: Record<string, any> = { csv, jsonl, parquet };
const read = async (source: any, settings = {}) => (await outputsOf((p) => ({ rows: p.read(source) }), settings)).rows;
const write = (rows: any[], sink: any) => run((p) => void p.create(rows).write(sink));
const Money = field.numeric({ precision: 5, scale: 2 });

function fileOf(name: string, text: string) {
  const path = newPath(name);
  writeFileSync(path, text);
  return path;
}

describe.each(Object.keys(FORMATS))('%s', (name) => {
  const file = (fields: any, path = newPath(`rows.${name}`)) => FORMATS[name](path, { schema: schema(fields) });

  test('gives back what was written, also inside lists and rows', async () => {
    const rows = exactRows(150).map((row, at, all) => ({ ...row, list: all.slice(at, at + (at % 3)) }));
    const table = file({ ...NULLABLE_FIELDS, list: field.array(field.row(NULLABLE_FIELDS)) });
    await write(rows, table);
    expect(spelled(await read(table))).toEqual(spelled(rows));
  });

  test('is copied by column as it is by row', async () => {
    const { prices: _, ...flat } = NULLABLE_FIELDS;
    const rows = exactRows(150).map(({ prices: _, ...row }) => row);
    const [first, paths] = [file(flat), [true, false].map(() => newPath(`copy.${name}`))];
    await write(rows, first);
    for (const [at, path] of paths.entries()) {
      await run((p) => void p.read(first).write(file(flat, path)), { optimize: at === 0 });
    }
    expect(spelled(await read(file(flat, paths[0])))).toEqual(spelled(rows));
    expect(readFileSync(paths[0]).equals(readFileSync(paths[1]))).toBe(true);
  });

  test('pads a decimal to its scale', async () => {
    const table = file({ a: Money });
    await write(
      ['7', '1.500'].map((text) => ({ a: Decimal.from(text) })),
      table,
    );
    expect((await read(table)).map(({ a }: any) => `${a}`)).toEqual(['7.00', '1.50']);
  });

  test('names the file and the cause when a decimal that it reads overflows', async () => {
    const path = newPath(`wide.${name}`);
    await write(
      ['1', '1000'].map((text) => ({ a: Decimal.from(text) })),
      file({ a: field.numeric({ precision: 9, scale: 2 }) }, path),
    );
    const message = /wide\.\w+:[23]\n.* is numeric\(5, 2\), but holds "1000.00"\.\nIt overflows the 3 digits/;
    await expect(read(file({ a: Money }, path))).rejects.toThrow(message);
  });

  test.each<[any, unknown, RegExp]>([
    [
      Money,
      Decimal.from(1000),
      /write .*rows\.[^]*numeric\(5, 2\), but holds the Decimal 1000\.[^]*overflows the 3 digits/,
    ],
    [Money, Decimal.from('0.125'), /more than 2 decimal places[^]*\.round\(2\)/],
    [Money, 1.5, /holds 1\.5\.[^]*Decimal\.from/],
    [field.date(), new Date(0), /PlainDate\.from/],
    [field.date(), PlainDate.from('+010000-01-01'), /years 0 to 9999/],
    [
      field.timestamp({ unit: 'ms' }),
      Instant.from('2024-03-05T00:00:00.0001Z'),
      /finer than the field's unit\. Use unit: 'us'/,
    ],
    [field.uint64(), -1n, /uint64, but holds -1n/],
    [field.uuid(), 'nope', /A UUID is written/],
    [field.map(field.string(), field.int32()), { a: 1 }, /map, but holds an object/],
  ])('refuses to write what its field cannot hold: %#', async (a, value, message) => {
    await expect(write([{ a: value }], file({ a }))).rejects.toThrow(message);
  });
});

describe('text', () => {
  const cellAs = async (a: any, text: string, options = {}) => {
    const [row] = await read(csv(fileOf('a.csv', `a;b\n${text};1\n`), { schema: schema({ a }), ...options }));
    return String(row.a instanceof Map ? [...row.a] : row.a);
  };

  test.each<[any, string, string, object?]>([
    [Money, '1.5e1', '15.00'],
    [Money, '(€ 12,5)', '-12.50', { decimalComma: true, currency: '€' }],
    [field.date(), '5 Mar 2024', '2024-03-05'],
    [field.date(), '2024-03-05 00:00:00', '2024-03-05'],
    [field.date({ format: 'DD/MM/YYYY' }), '05/03/2024', '2024-03-05'],
    [field.date(), '45356', '2024-03-05', { dateFormat: 'excel' }],
    [field.time(), '2:30 PM', '14:30:00'],
    [field.time({ utc: true }), '00:30:00+01', '23:30:00'],
    [field.timestamp({ unit: 'ns' }), '2024-03-05 14:00:00.123456789-05', '2024-03-05T19:00:00.123456789Z'],
    [field.timestamp(), '2024-03-05 14:00:00.123456 UTC', '2024-03-05T14:00:00.123456Z'],
    [
      field.timestamp({ format: 'DD.MM.YYYY HH:mm:ss.SSS' }),
      '05.03.2024 14:00:00.000001',
      '2024-03-05T14:00:00.000001Z',
    ],
    [field.timestamp({ format: 'unix' }), '1709647200.123456', '2024-03-05T14:00:00.123456Z'],
    [field.timestamp({ utc: false }), '2024-03-05', '2024-03-05T00:00:00'],
    [field.uuid(), '{0123ABCD-0000-4000-8000-00000000000F}', '0123abcd-0000-4000-8000-00000000000f'],
    [field.map(field.int32(), Money), '[[2,1.5],[1,2]]', '2,1.50,1,2.00'],
  ])('is read in the spellings of other programs: %#', async (type, text, expected, options = {}) => {
    expect(await cellAs(type, text, options)).toBe(expected);
  });

  test.each<[any, string, RegExp]>([
    [Money, '0.125', /more than 2 decimal places/],
    [field.date(), '2024-03-05 14:00', /has a time of day/],
    [field.date(), '03/05/2024', /dateFormat/],
    [field.time(), '25:00', /A time of day looks like/],
    [field.timestamp(), '2024-03-05T14:00:00.000000001Z', /Use unit: 'ns'/],
    [field.timestamp({ utc: false }), '2024-03-05T14:00:00Z', /It has a zone/],
    [field.uint64(), '18446744073709551616', /out of range/],
  ])('that would lose something is refused: %#', async (type, text, message) => {
    await expect(cellAs(type, text)).rejects.toThrow(message);
  });

  test('in JSON keeps every digit of a number', async () => {
    const path = fileOf('a.jsonl', '{"a":12345678901234567890.12,"m":{"x":0.10}}\n');
    const Wide = field.numeric({ precision: 22, scale: 2 });
    const [{ a, m }] = await read(jsonl(path, { schema: schema({ a: Wide, m: field.map(field.string(), Wide) }) }));
    expect(`${a} ${m.get('x')}`).toBe('12345678901234567890.12 0.10');
  });
});

test('Parquet refuses nanoseconds that overflow, and reads a column with another scale or unit if nothing is lost', async () => {
  const path = newPath();
  const table = (fields: any) => parquet<any>(path, { schema: schema(fields) }) as any;
  const far = [{ at: Instant.from('2300-01-01T00:00Z') }];
  await expect(write(far, table({ at: field.timestamp({ unit: 'ns' }) }))).rejects.toThrow(/1677 to 2262/);
  const row = { a: Decimal.from('1.5'), b: Decimal.from('1.5'), n: 7, at: Instant.from('2024-03-05T14:00:00.001Z') };
  const [Fine, Coarse] = [4, 1].map((scale) => field.numeric({ precision: 12, scale }));
  await write([row], table({ a: Fine, b: Coarse, n: field.int32(), at: field.timestamp({ unit: 'ns' }) }));
  const [back] = await read(table({ a: Money, b: Money, n: Money, at: field.timestamp({ unit: 'ms' }) }));
  expect(Object.values(back).join(' ')).toBe('1.50 1.50 7.00 2024-03-05T14:00:00.001Z');
});
