import fc from 'fast-check';
import { gzipSync } from 'node:zlib';
import { schemaOf } from '../../../lib/cli/schema/command';
import * as millrace from '../../../lib';
import { Project, succeeded } from '../../package/project';
import { describeWithDuckdb, duckdb } from '../../servers/duckdb';
import { printed } from './printed';

const project = new Project().link();

/** Infers a schema, and reads the file with the printed code. */
async function inferred(path: string, flags = {}) {
  const { code, verdict, source } = await printed(path, flags);
  const job = millrace.pipeline((p) => ({ rows: p.read<any>(source) }));
  return { code, verdict, rows: (await job.run({}, { runner: 'direct' })).outputs.rows };
}

function infer(name: string, content: string | Uint8Array, flags = {}) {
  project.write({ [name]: content });
  return inferred(project.path(name), flags);
}

const date = (text: string) => millrace.PlainDate.from(text);
const day = (text: string) => new Date(text);

test('the command prints a module that a pipeline can import', async () => {
  project.write({
    'films 2024.csv': 'Title;Release year\nAlien;1979\nUntitled;\n',
    'job.ts': `import { pipeline } from 'millrace'; import { films2024Source } from './films';
      export default pipeline((p) => ({ years: p.read(films2024Source).map((film) => film.releaseYear) }));`,
  });
  const { stdout, stderr } = succeeded(await project.millrace('schema', 'films 2024.csv'));
  expect(stderr).toBe('This schema reads films 2024.csv: 2 rows.\n');
  project.write({ 'films.ts': stdout });
  expect(succeeded(await project.millrace('run', 'job.ts', '--runner', 'direct')).stdout).toBe('1979\nnull\n');
});

describe('a CSV column', () => {
  test.each<[string[], string, unknown[]]>([
    [['1', '-2', ''], 'int32().nullable()', [1, -2, null]],
    [['1', '3000000000'], 'int64()', [1n, 3000000000n]],
    [['1', '2.5', '1e3'], 'double()', [1, 2.5, 1000]],
    [['9007199254740993', '0.5'], 'decimal()', ['9007199254740993', '0.5']],
    [['0.1234567890123456789'], 'decimal()', ['0.1234567890123456789']],
    [['10115', '01067'], 'string()', ['10115', '01067']],
    [['+4930123456'], 'string()', ['+4930123456']],
    [['Yes', 'false'], 'boolean()', [true, false]],
    [['F', 'F'], 'string()', ['F', 'F']],
    [['7', 'NA'], 'int32().nullable()', [7, null]],
    [['DE', 'NA'], 'string()', ['DE', 'NA']],
    [['1,5', '2'], 'double()', [1.5, 2]],
    [['1.234,5'], 'double()', [1234.5]],
    [['1,234.5'], 'double()', [1234.5]],
    [['2024-03-05', '5 Mar 2024'], 'date()', [date('2024-03-05'), date('2024-03-05')]],
    [['2024-03-05', '2024-03-05 10:00'], 'datetime()', [day('2024-03-05'), day('2024-03-05T10:00Z')]],
    [
      ['1970-01-01T00:00:00.000001Z'],
      "timestamp({ unit: 'us', utc: true })",
      [millrace.Instant.fromEpochNanoseconds(1000n)],
    ],
    [['1/2/2024', '13/2/2024'], "date({ format: 'DD/MM/YYYY' })", [date('2024-02-01'), date('2024-02-13')]],
    [['2/13/24 1:05 PM'], "datetime({ format: 'MM/DD/YY h:mm A' })", [day('2024-02-13T13:05Z')]],
    [['1.2.10'], 'string()', ['1.2.10']],
  ])('of %j is %s', async (cells, field, values) => {
    const { code, rows } = await infer('a.csv', ['id;value', ...cells.map((cell) => `x;${cell}`)].join('\n'));
    expect(code).toContain(`  value: field.${field},\n`);
    expect(rows.map((row) => row.value)).toEqual(values);
  });

  test.each([
    [['01/02/2024'], "--date-format 'DD/MM/YYYY' or 'MM/DD/YYYY'", { dateFormat: 'MM/DD/YYYY' }, date('2024-01-02')],
    [['1,234'], '--decimal-comma or --thousands-separator', { thousandsSeparator: ',' }, 1234],
    [['1', '2', 'lost'], '"lost" in row 3', { nullValue: 'lost' }, 1],
    [['lost', '1', '2'], '"lost" in row 1', { nullValue: 'lost' }, null],
  ])('of %j stays text, and says why, until a flag settles it', async (cells, note, flags, value) => {
    const content = ['id;value', ...cells.map((cell) => `x;${cell}`)].join('\n');
    const { code, rows, verdict } = await infer('a.csv', content);
    expect([rows[0].value, code, verdict]).toEqual([
      cells[0],
      expect.stringContaining(note),
      expect.stringMatching(/Check/),
    ]);
    expect((await infer('a.csv', content, flags)).rows[0].value).toEqual(value);
  });
});

describe('a CSV file', () => {
  const row = { id: 1, name: 'é' };

  test.each<[string, string | Uint8Array, object, object?]>([
    ['gzipped under any name', gzipSync('id\tname\n1\té\n'), row],
    ['in UTF-16', Buffer.from('\ufeffid,name\r\n1,é\r\n', 'utf16le'), row],
    ['in a named encoding', Buffer.from('id,name\n1,é\n', 'latin1'), row, { encoding: 'windows-1252' }],
    ['under a title', 'Sales, all of them\n\nid;name\n1;é\n2;b\n', row],
    ['with empty columns at its end', 'id,name,,\n1,é,,\n', row],
    ['with a nameless first column', ',name\n1,é\n', { column1: 1, name: 'é' }],
    ['with repeated names', 'id,id\n1,é\n', { id: 1, id2: 'é' }],
    ['with names that code cannot use', '2nd try,__proto__,a b,aB\n1,2,3,4\n', { _2ndTry: 1, proto: 2, aB2: 3, aB: 4 }],
    ['with no header', '1,é\n', { column1: 1, column2: 'é' }, { header: false }],
    ['with stray quotes between tabs', 'id\tname\n1\t"a" b\n2\t\\N\n', { id: 1, name: '"a" b' }],
  ])('is read %s', async (_, content, first, flags = {}) => {
    expect((await infer('table.dat', content, flags)).rows[0]).toEqual(first);
  });

  test('is read to its end, unless --rows says otherwise', async () => {
    const content = `n\n${'1\n'.repeat(50_000)}1.5\n`;
    expect((await infer('long.csv', content)).code).toContain('n: field.double()');
    const { code, verdict } = await schemaOf(project.path('long.csv'), { rows: '10' });
    expect(code).toContain('n: field.int32()');
    expect(verdict).toMatch(/first 10 rows .* may not fit/);
  });

  test('whose header looks like data gets a comment', async () => {
    expect((await infer('a.csv', '1,a\n2,b\n')).code).toContain('--no-header');
  });

  test('gets code that reads it, whatever its names and cells', async () => {
    const cell = fc.oneof(
      fc.constantFrom('', '1', '1.5', '1,5', '007', 'NA', 'NULL', 'true', '2024-01-02', '1/2/2024', ' 7 ', '1e400'),
      fc.string({ unit: fc.constantFrom(...'a\'"`\\*/\n\u2028$ '), maxLength: 4 }),
    );
    const line = (cells: string[]) => cells.map((each) => `"${each.replaceAll('"', '""')}"`).join(',');
    const table = fc.array(fc.tuple(cell, cell), { minLength: 2, maxLength: 6 });
    const property = fc.asyncProperty(table, async ([names, ...rows]) => {
      const content = [['k', 'j', `a${names[0]}`, `b${names[1]}`], ...rows.map((each) => ['x', 'y', ...each])];
      expect((await infer('any.csv', content.map(line).join('\n'))).rows).toHaveLength(rows.length);
    });
    await fc.assert(property, { seed: 9, numRuns: 30 });
  });
});

test('JSON lines are merged into one shape, and a key that no field can hold is left out with a comment', async () => {
  const lines = [
    '{"id":1,"at":"2024-03-05T10:00:00Z","tags":[],"user":{"full name":"A"},"odd":1,"zip":"10115"}',
    '{"id":9007199254740993,"at":null,"tags":[1,null,2.5],"user":{"full name":"B","admin":true},"odd":{}}',
  ];
  const { code, rows } = await infer('events.gz', gzipSync(lines.join('\n')));
  expect(rows).toEqual([
    { id: 1n, at: day('2024-03-05T10:00Z'), tags: [], user: { fullName: 'A', admin: null }, zip: '10115' },
    { id: 9007199254740993n, at: null, tags: [1, null, 2.5], user: { fullName: 'B', admin: true }, zip: null },
  ]);
  expect(code).toContain('// odd: It is left out: no field holds numbers and objects.');
});

describeWithDuckdb('a Parquet file from DuckDB', () => {
  test('gives its own types, nested ones too', async () => {
    const path = project.path('sales.bin');
    duckdb(`COPY (SELECT 1::INT "Order id", 18446744073709551615::UBIGINT big, 1.50::DECIMAL(9,2) price,
      TIMESTAMP '2024-03-05 10:00:00.123456' sold, [{'n': 'a'}] items) TO '${path}' (FORMAT parquet, COMPRESSION gzip)`);
    const { code, rows } = await inferred(path);
    expect(rows.map((row: any) => ({ ...row, price: `${row.price}`, sold: `${row.sold}` }))).toEqual([
      { orderId: 1, big: 2n ** 64n - 1n, price: '1.50', sold: '2024-03-05T10:00:00.123456', items: [{ n: 'a' }] },
    ]);
    expect(code).toContain('price: field.numeric({ precision: 9, scale: 2 }).nullable(),');
    expect(code).toContain("sold: field.timestamp({ unit: 'us', utc: false }).nullable(),");
  });
});

test.each([
  [
    'untidy.csv',
    `n,s\n${'1,a\n'.repeat(30)}2\n3,b,c\n`,
    '2 records fit no schema, the first at line 32: The record has 1',
  ],
  ['untidy.jsonl', `${'{"n":1}\n'.repeat(31)}{"n":`, '1 record fits no schema, at line 32'],
])('a few broken records of %s are named, and the rest give the types', async (name, content, note) => {
  project.write({ [name]: content });
  const { code, verdict } = await schemaOf(project.path(name), {});
  expect(code).toContain('n: field.int32(),');
  expect(code).toContain(`// ${note}`);
  expect(verdict).toContain(`32 rows. It rejects ${note[0]} of them.`);
});

test('a broken record counts among the rows that a comment numbers', async () => {
  project.write({ 'total.csv': `n,s\n${'1,a\n'.repeat(30)}2\nTotal,b\n` });
  expect((await schemaOf(project.path('total.csv'), {})).code).toContain('"Total" in row 32.');
});

test.each<[string, string | Uint8Array, RegExp, object?]>([
  ['ragged.csv', 'a,b\n1,2\n3,4\n5\n', /Cannot read \S*ragged\.csv:4\n/],
  ['cut.csv', 'a,b\n1,2\n3,"x\n', /cut\.csv:3\nA quote opens/],
  ['latin.csv', Buffer.from('a\né\n', 'latin1'), /latin\.csv:2\n.*UTF-8[^]*millrace schema --help/],
  ['empty.csv', '', /has no columns/],
  ['list.jsonl', '{"a":1}\n[1]\n', /list\.jsonl:2\nThe line holds an array/],
  ['whole.json', '[\n  {"a": 1}\n]\n', /is a JSON document/],
  ['book.xlsx', 'PK\x03\x04', /is a workbook/],
  ['a.jsonl', '{"a":1}', /--no-header does not apply to jsonl/, { header: false }],
  ['a.csv', 'a\n1', /--rows must be a whole number/, { rows: '0' }],
])('%s is refused', async (name, content, message, flags = {}) => {
  await expect(infer(name, content, flags)).rejects.toThrow(message);
});
