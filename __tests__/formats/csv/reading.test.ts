import { gzipSync } from 'node:zlib';
import * as v from 'valibot';
import { z } from 'zod';
import { csv } from '../../../lib/connectors/files/csv';
import { field } from '../../../lib/schema/field';
import { schema } from '../../../lib/schema/schema';
import { file, folder, read, readEveryWay, rowsOf, split } from '../../connectors/driver';

const Pair = schema({ id: field.int32(), note: field.string() });
const PAIRS = [
  { id: 1, note: 'é' },
  { id: 2, note: 'x' },
];
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
const like = (pattern) => expect.stringMatching(pattern);

describe('wherever a boundary falls', () => {
  test.each([
    ['LF', 'id,note\n1,é\n2,x\n'],
    ['CRLF', 'id,note\r\n1,é\r\n2,x\r\n'],
    ['CR', 'id,note\r1,é\r2,x\r'],
    ['no final line break', 'id,note\n1,é\n2,"x"'],
    ['a UTF-8 mark', '\ufeffid,note\n1,é\n2,x\n'],
    ['UTF-16', utf16('id\tnote\r\n1\té\r\n2\tx\r\n')],
    ['big-endian UTF-16', utf16('id,note\n1,é\n2,x').swap16()],
    ['gzip', gzipSync('\ufeffid,note\n1,é\n2,x\n')],
    ['gzip of UTF-16', gzipSync(utf16('id,note\n1,é\n2,x\n'))],
    ['semicolons', 'id;note\n1;é\n2;x\n'],
    ['a space after each comma', 'id, note\n1, é\n2,"x"\n'],
    ['bars', 'id|note\n1|é\n2|x\n'],
    ['a sep= line', 'sep=:\r\nid:note\n1:é\n2:x\n'],
    ['other case and spaces in the header', ' ID , Note\n1,é\n2,x\n'],
    ['reordered and extra columns', 'note,,id,\né,a,1,\nx,b,2,\n'],
    ['blank rows and rows of delimiters', '\n,\nid,note\n\n1,é\n,\n  \n,,,\n2,x\n\n'],
    ['quotes with spaces around them', '"id", "note"\n"1", "é" \n 2 ,"x"\n'],
  ])('%s gives the rows of the clean file', async (_, content) => {
    expect(await readEveryWay(csv(file(content), { schema: Pair }))).toEqual({ rows: PAIRS, rejected: [] });
  });

  test.each([
    [
      'a line break in quotes',
      'a,b\n1,"two\nlines"\n2,x\n',
      {},
      [
        ['1', 'two\nlines'],
        ['2', 'x'],
      ],
    ],
    [
      'rows inside a cell',
      'a,b\n1,"\n2,x\n3,""y""\r\n"\n4,z',
      {},
      [
        ['1', '\n2,x\n3,"y"\r\n'],
        ['4', 'z'],
      ],
    ],
    [
      'a row that equals the header',
      'a,b\na,b\na,b\n',
      {},
      [
        ['a', 'b'],
        ['a', 'b'],
      ],
    ],
    ['wide characters', 'a,b\né東,"😀"\n', {}, [['é東', '😀']]],
    ['U+FEFF after the top', 'a,b\n\ufeff1,2\n', {}, [['\ufeff1', '2']]],
    [
      'a quote inside a cell',
      'a,b\n5" nail,x"\n1,2\n',
      {},
      [
        ['5" nail', 'x"'],
        ['1', '2'],
      ],
    ],
    ['a cell of spaces', 'a,b\n  , \n', {}, [['  ', ' ']]],
    ['quote: false', 'a\tb\n"Open quote\t1999\n', { quote: false }, [['"Open quote', '1999']]],
    ['another quote', "a,b\n'x,''y',\"\n", { quote: "'" }, [["x,'y", '"']]],
    ['trim: false', 'a, b\n1, 2\n', { trim: false }, [['1', ' 2']]],
    ['trim', 'a,b\n x ," y "\n', { trim: true }, [['x', ' y ']]],
    ['skipLines', 'Title "x\r\n\r\na,b\n1,2\n', { skipLines: 2 }, [['1', '2']]],
    [
      'given names',
      '1;2\n3;4\n',
      { header: ['a', 'b'] },
      [
        ['1', '2'],
        ['3', '4'],
      ],
    ],
    ['given names that the file repeats', 'a,b\n1,2\n', { header: ['a', 'b'] }, [['1', '2']]],
    ['a nullValue', 'a,b\n\\N,"\\N"\n', { nullValue: '\\N' }, [[null, '\\N']]],
    ['windows-1252', Buffer.from('a,b\n\xe9,\x80\n', 'latin1'), { encoding: 'windows-1252' }, [['é', '€']]],
    ['decimal commas between semicolons', 'a;b\n1,5;2,5\n', {}, [['1,5', '2,5']]],
    [
      'empty cells at the right edge',
      'a,b,,\n1,2,,\n3,4\n',
      {},
      [
        ['1', '2'],
        ['3', '4'],
      ],
    ],
    [
      'empty cells after the rows alone',
      'a,b\n1,2,\n3,4,,\n',
      {},
      [
        ['1', '2'],
        ['3', '4'],
      ],
    ],
    ['an empty cell after the header alone', 'a,b,\n1,2\n', {}, [['1', '2']]],
    ['empty cells at the left edge', ',,a,b\n,,1,2\n', {}, [['1', '2']]],
    ['empty cells after given names', 'a,b,\n1,2,\n', { header: ['a', 'b'] }, [['1', '2']]],
    [
      'escapes',
      'a,"b"\n1,"a \\"big\\", day"\n"\\\\","\\n""\n"\n  ,\ufeff\\\n',
      { escape: '\\' },
      [
        ['1', 'a "big", day'],
        ['\\', '\\n"\n'],
        ['  ', '\ufeff\\'],
      ],
    ],
    [
      'comments',
      '# by,"me\na,b\n#,"\n1,#2\r#\r\n"#3","\n#4"\n# end',
      { comment: '#' },
      [
        ['1', '#2'],
        ['#3', '\n#4'],
      ],
    ],
    ['an empty file', '', {}, []],
    ['a header alone', 'a,b', {}, []],
  ])('%s reads as it should', async (_, content, options, cells) => {
    const rows = cells.map(([a, b]) => ({ a, b }));
    expect(await readEveryWay(csv(file(content), options))).toEqual({ rows, rejected: [] });
  });

  test('bad records are rejected with their lines, and the rest are read', async () => {
    const content = Buffer.from('id,note\r\n1,"a\r\nb"\r\n2\r\n3,c,d\r\n4,"e"f\r\nx,g\r\n5,\xe9\r\n6,h', 'latin1');
    const path = file(content);
    const { rows, rejected } = await readEveryWay(csv(path, { schema: Pair }));
    expect(rows.map((row) => row.id)).toEqual([1, 6]);
    expect(rejected).toMatchObject([
      { file: path, line: 4, record: '2', message: 'The record has 1 cell, but the file has 2 columns.' },
      { line: 5, record: '3,c,d', message: like(/3 cells.*2 columns/) },
      { line: 6, record: '4,"e"f', hint: like(/quote: false/) },
      { line: 7, record: 'x,g', message: 'Column id is int32, but holds "x".' },
      { line: 8, record: '5,é', message: like(/UTF-8/), hint: like(/encoding option/) },
    ]);
  });

  test.each([
    ['an unclosed quote', 'a\tb\n1\t2\nt\t"Open\n3\t4\n', {}, { line: 3, hint: like(/quote: false/) }],
    ['an unclosed quote in the header', '\n"a,b\n1,2\n', {}, { line: 2, message: like(/never closed/) }],
    ['a long record', 'a,b\n123,4567\n1,"2\n3456"\n', { maxRecordBytes: 8 }, { line: 3, message: like(/limit of 8/) }],
    ['two columns with one name', 'a,b,a\n1,2,3\n', {}, { line: 1, message: 'Columns 1 and 3 are both named "a".' }],
    ['an unclear delimiter', 'a,b;c\n1,2;3\n', {}, { message: 'The delimiter could be "," or ";".' }],
    ['a missing column', 'id,nite\n', { schema: Pair }, { message: like(/no column "note". It has "id", "nite"/) }],
    ['columns that match alike', 'id,NOTE,Note\n', { schema: Pair }, { message: like(/"NOTE", "Note" all match/) }],
    ['a title, with a schema', 'Report\n\nid;note\n1;x\n', { schema: Pair }, { hint: like(/skipLines: 2/) }],
    ['a title, with none', 'Report\nid;note\n1;x\n', {}, { hint: like(/skipLines/) }],
    ['a padded title', 'Report,\nid,note\n1,x\n', {}, { hint: like(/skipLines/) }],
    ['a comment above the header', '# by me\nid,note\n1,x\n', { schema: Pair }, { hint: like(/comment: '#'/) }],
    ['an escaped quote in the header', '"a\\"b",c\n', {}, { hint: like(/^[^.]*escape: [^.]*\.$/) }],
    ['one name twice, below a title', 'T\n\na,a\n1,2\n', { skipLines: 1 }, { hint: like(/skipLines: 3,/) }],
    ['a header that is not UTF-8', Buffer.from('\xe9,b\n', 'latin1'), {}, { line: 1, hint: like(/encoding/) }],
    ['UTF-16 with no mark', Buffer.from('é,b\n1,2\n', 'utf16le'), {}, { hint: like(/utf-16le/) }],
    ['broken UTF-16', utf16('a,b\n1,2\n\ud800,3\n'), {}, { line: 3, message: like(/not valid utf-16le/) }],
    ['a workbook', 'PK\x03\x04....', {}, { message: like(/Excel/) }],
  ])('%s is a fault', async (_, content, options, fault) => {
    const path = file(content);
    expect(await readEveryWay(csv(path, options))).toMatchObject({ fault: { file: path, ...fault } });
  });

  test.each([
    ['a,b\n1,"a \\"big\\" day"\n', /^[^.]*escape: [^.]*\.$/],
    ['a,b\n1,2\n# the end\n', /comment: '#'/],
    ['# by me\n# today\na,b\n', /comment: '#'/],
    ['# March 5, 2024\na,b,c\n', /comment: '#'/],
    ['# a,b\n1,2\n1,2,3\n', /must be in quotes/],
    ['a,b\n1,2\nSmith, J,\n', /must be in quotes/],
    [`a,b,\n${'1,2,\n'.repeat(20)}1,2,3\n`, /Name the column/],
  ])('the bad record in %j gets advice that does not misread it', async (content, hint) => {
    expect((await read(csv(file(content)))).rejected).toMatchObject([{ hint: like(hint) }]);
  });

  test.each([
    ['n,s\r\n1,a\r\n,\r\n\r\n3,c\r\n', { emptyRows: 1, blankLines: 1 }, [1, null, 3]],
    ['\nn\n1\n\n3\n', { blankLines: 2 }, [1, null, 3]],
    ['sep=;\n#\nn;s\n1;\n#\n;\n3;\n', { separatorLines: 1, commentLines: 2, emptyRows: 1 }, [1, null, 3]],
  ])('the empty rows of %j are counted, or kept', async (content, counts, kept) => {
    const options = { schema: schema({ n: field.int32().nullable() }), comment: '#' };
    for (let maxSplitBytes = 1; maxSplitBytes < content.length; maxSplitBytes++) {
      const skipped = {};
      expect(await rowsOf(csv(file(content), options), { skipped, maxSplitBytes })).toEqual([{ n: 1 }, { n: 3 }]);
      expect(skipped).toEqual(counts);
    }
    const { rows } = await readEveryWay(csv(file(content), { ...options, keepEmptyRows: true }));
    expect(rows.map(({ n }) => n)).toEqual(kept);
  });

  test('each file of a glob has its own header and delimiter', async () => {
    const parent = folder();
    file('id,note\n1,é\n', 'a.csv', parent);
    file('note;id\nx;2\n', 'b.csv', parent);
    expect((await readEveryWay(csv(`${parent}/*.csv`, { schema: Pair }))).rows).toEqual(PAIRS);
  });

  test('__proto__ and constructor are ordinary columns', async () => {
    const path = file('__proto__,constructor,"a""\n}"\n1,2,3\n');
    const typed = schema({ ['__proto__']: field.string(), constructor: field.string(), 'a"\n}': field.string() });
    for (const options of [{}, { schema: typed }]) {
      const [row] = (await readEveryWay(csv(path, options))).rows;
      expect(Object.entries(row)).toEqual([
        ['__proto__', '1'],
        ['constructor', '2'],
        ['a"\n}', '3'],
      ]);
      expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    }
  });

  test('typed cells are exact', async () => {
    const Row = schema({ n: field.int64(), ok: field.boolean(), at: field.datetime(), d: field.decimal() });
    const { rows } = await readEveryWay(
      csv(file('n,ok,at,d\n9007199254740993,TRUE,5 Mar 2024,1.10\n'), { schema: Row }),
    );
    expect(rows).toEqual([{ n: 9007199254740993n, ok: true, at: new Date('2024-03-05Z'), d: '1.10' }]);
  });
});

test('header: false takes columns in the order of the schema, or numbers them', async () => {
  const path = file('1,é\n2,x\n');
  expect(await rowsOf(csv(path, { header: false, schema: Pair }))).toEqual(PAIRS);
  expect((await rowsOf(csv(path, { header: false })))[0]).toEqual({ column1: '1', column2: 'é' });
});

test('more cells than the limit are refused, in the header or below it', async () => {
  const commas = `${','.repeat(300_000)}\n`;
  await expect(read(csv(file(`${commas}1\n`)))).rejects.toThrow('more than the limit of 100000 columns');
  const { rows, rejected } = await read(csv(file(`a,b\n1,2\n${commas}3,4\n`)));
  expect(rows).toHaveLength(2);
  expect(rejected).toMatchObject([{ line: 3, message: like(/limit of 100000 columns/) }]);
});

test('a field can come from a column of another name, and hold a list or a row', async () => {
  const Row = schema({
    year: field.int16().from('Release year'),
    startYear: field.int16(),
    genres: field.array(field.string(), { separator: ',' }).nullable(),
    size: field.row({ sides: field.array(field.int64()) }),
  });
  const path = file(
    'Release year\tStart_Year\tgenres\tsize\n1\t2\tA,B\t{"sides":[9007199254740993]}\n3\t4\t\\N\t{"sides":[]}\n',
  );
  expect(await rowsOf(csv(path, { schema: Row, quote: false, nullValue: '\\N' }))).toEqual([
    { year: 1, startYear: 2, genres: ['A', 'B'], size: { sides: [9007199254740993n] } },
    { year: 3, startYear: 4, genres: null, size: { sides: [] } },
  ]);
});

test('an empty cell is null only in a nullable field, and an error in a plain number', async () => {
  const Row = schema({
    a: field.string(),
    b: field.string().nullable(),
    c: field.double().nullable(),
    d: field.byte(),
  });
  const { rows, rejected } = await read(csv(file('a,b,c,d\n,,,1\n"","","",2\nx,x,1,\n'), { schema: Row }));
  expect(rows).toEqual([
    { a: '', b: null, c: null, d: 1 },
    { a: '', b: '', c: null, d: 2 },
  ]);
  expect(rejected).toMatchObject([{ message: 'Column d is byte, but holds nothing.', hint: like(/nullable/) }]);
});

test('batches hold only the fields that are asked for, and a bad cell in any other still rejects its record', async () => {
  const Row = schema({ kind: field.string(), n: field.int32(), at: field.datetime(), note: field.string() });
  const source = csv(file('kind,n,at,note\na,1,2024-01-01,x\nb,3,2024-02-30,z\nb,2,2024-01-01,y\n'), { schema: Row });
  const { rows, rejected } = await read(source, { wanted: ({ kind, n }) => ({ kind, n }) });
  expect(rows).toEqual([
    { kind: 'a', n: 1 },
    { kind: 'b', n: 2 },
  ]);
  expect(rejected).toMatchObject([{ line: 3, message: like(/Column at/) }]);
});

test.each([
  ['zod', z.object({ id: z.coerce.number().int(), note: z.string() })],
  ['async zod', z.object({ id: z.coerce.number(), note: z.string() }).refine(async () => true)],
  ['valibot', v.object({ id: v.pipe(v.string(), v.digits(), v.transform(Number)), note: v.string() })],
])('a %s validator converts rows and rejects the rest', async (_, validator) => {
  const { rows, rejected } = await read(csv(file('id,note\n1,é\nno,y\n2,x\n'), { schema: validator }));
  expect(rows).toEqual(PAIRS);
  expect(rejected).toMatchObject([{ line: 3, record: 'no,y', message: like(/does not fit its schema: id: /) }]);
});

test.each([
  ['rows with no quotes', '7,x\n'.repeat(200_000)],
  ['rows with quotes', '7,"x"\n'.repeat(150_000)],
])('a large cell that holds %s is never cut', async (_, inner) => {
  const filler = `1,"${'y'.repeat(95)}"\n`.repeat(8000);
  const source = csv(file(`id,note\n${filler}2,"${inner.replaceAll('"', '""')}"\n${filler}`), { schema: Pair });
  expect((await split(source, { maxSplitBytes: 300_000 })).length).toBeGreaterThan(4);
  const rows = await rowsOf(source, { maxSplitBytes: 300_000 });
  expect(rows.length).toBe(16_001);
  expect(rows[8000].note === inner).toBe(true);
});

test.each([
  [{ delimeter: ';' }, /no option delimeter/],
  [{ delimiter: '||' }, /one ASCII character/],
  [{ delimiter: '"' }, /must differ/],
  [{ header: ['a', 'a'] }, /distinct names/],
  [{ schema: { id: field.int32() } }, /made by schema/],
  [Pair, /goes in \{ schema \}/],
  [{ shards: 2 }, /put a \*/],
  [{ encoding: 'klingon' }, /an encoding such as/],
  [{ dateFormat: 'dd/MM/yyyy' }, /unknown letter, d/],
  [{ thousandsSeparator: '.' }, /decimal mark/],
  [{ escape: '\\', quote: false }, /needs a quote/],
  [{ comment: ';', delimiter: ';' }, /cannot be the delimiter/],
  [{ header: false, schema: schema({ shop: field.int32(), 2024: field.int32() }) }, /as in header: \[/],
])('the options %j are refused at once', (options, message) => {
  expect(() => csv('a.csv', options)).toThrow(
    expect.objectContaining({ name: 'PipelineError', message: like(message) }),
  );
});
