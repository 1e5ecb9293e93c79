import { appendFileSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { execFileSync } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { text } from '../../../lib/connectors/files/text';
import { SOURCE } from '../../../lib/plan/source';
import { file, files, folder, read, readEveryWay, readSplits, rowsOf, split, write } from '../../connectors/driver';

const numbered = (count) => Array.from({ length: count }, (_, at) => `line ${at}`);
const openFiles = () => readdirSync('/dev/fd').length;

describe('wherever a boundary falls', () => {
  test.each([
    ['CRLF', 'a\r\nb\r\n', {}, ['a', 'b']],
    ['mixed and empty lines', 'a\r\rb\n\r\n\nc\r', {}, ['a', '', 'b', '', '', 'c']],
    ['wide characters', 'é\n東😀\nx\u2028y', {}, ['é', '東😀', 'x\u2028y']],
    ['a mark at the top, and one later', '\ufeffa\n\ufeffb\n', {}, ['a', '\ufeffb']],
    ['UTF-16', Buffer.from('\ufeff😀\r\nb', 'utf16le'), {}, ['😀', 'b']],
    ['two gzip members', Buffer.concat([gzipSync('a\r'), gzipSync('\nb')]), {}, ['a', 'b']],
    ['skipLines', 'x\r\n\r\na\nb', { skipLines: 2 }, ['a', 'b']],
    ['more skipLines than lines', 'x\n', { skipLines: 5 }, []],
    ['a line as long as the limit', 'abc\r\ndef', { maxRecordBytes: 3 }, ['abc', 'def']],
  ])('%s gives each line once', async (_, content, options, rows) => {
    expect(await readEveryWay(text(file(content), options))).toEqual({ rows, rejected: [] });
  });

  test.each([(bytes) => bytes, gzipSync])('a line that is not UTF-8 is rejected', async (pack) => {
    const path = file(pack(Buffer.from('a\r\nb\xff\nc', 'latin1')));
    expect(await readEveryWay(text(path))).toMatchObject({ rows: ['a', 'c'], rejected: [{ file: path, line: 2 }] });
  });

  test.each(['a\nlong\nb\n', 'a\nlong'])('a line past the limit is a fault', async (content) => {
    expect(await readEveryWay(text(file(content), { maxRecordBytes: 3 }))).toMatchObject({ fault: { line: 2 } });
  });
});

test('a gzip file cut at any byte is a fault', async () => {
  const whole = gzipSync('one\ntwo\n');
  for (let length = 0; length < whole.length; length++) {
    for (const desiredSplits of [1, 3]) {
      const source = text(file(whole.subarray(0, length), 'in.gz'));
      await expect(read(source, { desiredSplits })).rejects.toMatchObject({
        name: 'DataError',
        message: expect.stringMatching(/gzip/),
      });
    }
  }
});

test('a missing file, a folder and a glob with no match fail before any work', async () => {
  const parent = folder();
  await expect(split(text(`${parent}/a.txt`))).rejects.toThrow(/a.txt: there is no such file/);
  await expect(split(text(parent))).rejects.toThrow(/the folder has no data files/);
  await expect(split(text(`${parent}/*.txt`))).rejects.toThrow(/No file matches/);
});

test('a path is literal first, and a glob second', async () => {
  const parent = folder();
  file('b\n', 'deep/b.txt', parent);
  file('a\n', 'a.txt', parent);
  expect(await rowsOf(text(`${parent}/**/[ab].txt`))).toEqual(['a', 'b']);
  expect(await rowsOf(text(file('literal\n', '[ab].txt', parent)))).toEqual(['literal']);
});

test('a tiny input gives the splits that are wanted, if it has the records', async () => {
  const source = text(file(`a\nb\nc\nd\n${'e'.repeat(100)}\n`));
  expect(await split(source, { desiredSplits: 4 })).toHaveLength(4);
  expect(await split(source, { desiredSplits: 9 })).toHaveLength(5);
});

test('a large gzip file gives many splits, whose positions name it', async () => {
  const lines = numbered(200_000);
  const path = file(gzipSync(Buffer.from(`${lines.join('\n')}\n\xff`, 'latin1')), 'in.gz');
  const splits = await split(text(path), { desiredSplits: 32 });
  expect(splits).toHaveLength(8);
  expect(await split(text(path), { desiredSplits: 32 })).toEqual(splits);
  const { rows, rejected } = await readSplits(text(path), splits);
  expect(rows.join() === lines.join()).toBe(true);
  expect(rejected).toMatchObject([{ file: path, line: 200_001 }]);
});

test('many small files are packed into few splits, and inflated by their readers', async () => {
  const [parent, tempDir, lines] = [folder(), folder(), numbered(1200)];
  lines.forEach((line, at) => writeFileSync(join(parent, `${1000 + at}`), at % 4 ? line : gzipSync(line)));
  const before = openFiles();
  const splits = await split(text(`${parent}/*`), { desiredSplits: 4, tempDir });
  expect(splits.length).toBeLessThanOrEqual(5);
  expect(readdirSync(tempDir)).toEqual([]);
  expect((await readSplits(text(`${parent}/*`), splits)).rows).toEqual(lines);
  expect(openFiles()).toBeLessThanOrEqual(before + 1);
});

test.each([
  ['grows', (path) => appendFileSync(path, 'c\n')],
  ['is replaced', (path) => renameSync(file('a\nb\n'), path)],
  ['is removed', (path) => rmSync(path)],
])('a file that %s before or while it is read is a fault', async (_, change) => {
  const path = file('a\nb\n');
  const [{ restriction }] = await split(text(path));
  const output = { emit: (line) => void (line === 'a' && change(path)), reject() {}, checkIn() {}, files };
  await expect(text(path)[SOURCE].open(restriction, output).read()).rejects.toThrow(/changed while/);
  await expect(text(path)[SOURCE].open(restriction, output).read()).rejects.toThrow(/changed while/);
});

test('a reader waits when told to, marks each record, and passes errors on as they are', async () => {
  const source = text(file('a\nb\nc\n'));
  const [{ restriction }] = await split(source);
  const [events, marks, failure] = [[], [], Object.assign(new Error('mine'), { code: 'ENOENT' })];
  const emit = (line) => {
    if (line === 'c') throw failure;
    events.push(line);
    marks.push(reader.mark());
    return new Promise(setImmediate).then(() => void events.push('waited'));
  };
  const reader = source[SOURCE].open(restriction, { emit, reject() {}, checkIn() {}, files });
  expect(reader.mark()).toBeUndefined();
  await expect(reader.read()).rejects.toBe(failure);
  expect(events).toEqual(['a', 'waited', 'b', 'waited']);
  expect(await Promise.all([reader.mark(), ...marks].map((mark) => mark()))).toMatchObject([
    { line: 3 },
    { line: 1 },
    { line: 2 },
  ]);
});

describe('a named pipe', () => {
  const pipe = () => {
    const path = join(folder(), 'pipe');
    execFileSync('mkfifo', [path]);
    return path;
  };

  test('is read, even if its writer comes late', async () => {
    const path = pipe();
    const rows = rowsOf(text(path), { desiredSplits: 2 });
    await new Promise((resolve) => setTimeout(resolve, 50));
    await writeFile(path, gzipSync('a\nb\n'));
    expect(await rows).toEqual(['a', 'b']);
  });

  test('that stays quiet does not keep a job from being aborted', async () => {
    const tempDir = folder();
    await expect(split(text(pipe()), { tempDir, signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
    expect(readdirSync(tempDir)).toEqual([]);
  });

  test('is written', async () => {
    const path = pipe();
    const [received] = await Promise.all([readFile(path, 'utf8'), write(text(path), ['a'], ['b'])]);
    expect(received).toBe('a\nb\n');
  });
});

test('making a connector touches no file', () => {
  const path = join(folder(), 'new', 'out.txt');
  text(path);
  expect(existsSync(join(path, '..'))).toBe(false);
});

test('only whole strings are written', async () => {
  const path = join(folder(), 'out.txt');
  const { refused } = await write(text(path, { newline: '\r\n' }), ['\ufeffa\0', 1, '\ud800', 'é']);
  expect(refused).toEqual([expect.stringMatching(/writes strings, but got 1/), expect.stringMatching(/surrogate/)]);
  expect(readFileSync(path, 'utf8')).toMatch(/a\0\r\né\r\n$/);
  expect(await rowsOf(text(path))).toEqual(['\ufeffa\0', 'é']);
});
