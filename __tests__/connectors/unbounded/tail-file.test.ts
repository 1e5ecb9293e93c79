import { appendFileSync, copyFileSync, renameSync, rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { csv, field, jsonl, schema, tailFile, text, wholeFiles } from '../../../lib';
import { Chunker, chunkReader, storeChunk } from '../../../lib/connectors/unbounded/tail/chunker';
import { startOf } from '../../../lib/connectors/unbounded/tail/offset';
import { PayloadFiles } from '../../../lib/connectors/unbounded/payload-files';
import { SOURCE } from '../../../lib/plan/source';
import { BIN, Project, succeeded } from '../../package/project';
import { file, folder, rowsOf } from '../driver';
import { copying, elementsOf } from '../live';

const EAGER = { pollEvery: 5 };
const ONCE = { ...EAGER, endAfterIdle: 0 };

test('a last line waits for its line break, across a restart too', async () => {
  const [log, copy] = [file('one\ntw', 'app.log'), copying()];
  const first = copy.start(tailFile(log, text, EAGER));
  await first.has(1);
  appendFileSync(log, Buffer.from('o\ncafé').subarray(0, -1));
  await first.has(2);
  await first.stop();
  appendFileSync(log, Buffer.from('é\r\n').subarray(1));
  const second = copy.start(tailFile(log, text, EAGER));
  await second.has(3);
  await second.drain();
  expect(copy.rows()).toEqual(['one', 'two', 'café']);
});

test('runs that end when idle each read what is new, and leave half a line to the next', async () => {
  const [log, copy] = [file('one\ntw'), copying()];
  await copy.start(tailFile(log, text, ONCE)).done;
  appendFileSync(log, 'o\n');
  await copy.start(tailFile(log, text, ONCE)).done;
  expect(copy.rows()).toEqual(['one', 'two']);
});

test('however a file grows, it gives the rows that it gives a batch job', async () => {
  const cell = fc
    .string({ unit: fc.constantFrom('a', 'é', '"', ',', '\n', '\r\n', ' ') })
    .map((value) => `"${value.replaceAll('"', '""')}"`);
  const tables = fc.record({
    top: fc.constantFrom('', '\ufeff'),
    newline: fc.constantFrom('\n', '\r\n', '\r'),
    rows: fc.array(fc.tuple(cell, cell), { maxLength: 6 }),
    hasLastBreak: fc.boolean(),
    step: fc.integer({ min: 1, max: 9 }),
    wanted: fc.integer({ min: 1, max: 40 }),
  });
  const payloads = new PayloadFiles(folder());
  const check = fc.asyncProperty(tables, async ({ top, newline, rows, hasLastBreak, step, wanted }) => {
    const lines = ['title', 'a,b', ...rows.map((row) => row.join(','))];
    const bytes = Buffer.from(top + lines.join(newline) + (hasLastBreak ? newline : ''));
    const source = csv(file(bytes), { skipLines: 1 });
    const { text: format } = source[SOURCE] as any;
    const got: unknown[] = [];
    const output: any = { emit: (row: unknown) => void got.push(row), skip() {}, checkIn: () => undefined };
    let [size, offset] = [0, startOf('1')];
    const read = async (at: number, length: number) => bytes.subarray(at, Math.min(size, at + length));
    const chunker = new Chunker({ name: 'in.csv', read }, format);
    for (let hasEnded = false; !hasEnded; size = Math.min(size + step, bytes.length)) {
      hasEnded = size === bytes.length;
      for (let chunk; (chunk = await chunker.next(offset, size, hasEnded, wanted));) {
        offset = (
          await chunkReader(format).read(output, undefined!, (await storeChunk(chunk, 'in.csv', payloads)).payload)
        ).offset;
      }
    }
    expect(got).toEqual(await rowsOf(source));
  });
  await fc.assert(check, { seed: 7, numRuns: 80 });
});

test('a bad record has its line, counted from the top of the file in every run', async () => {
  const [log, copy] = [file('id\n1\n'), copying()];
  const format = (path: string) => csv(path, { schema: schema({ id: field.int32() }) });
  const first = copy.start(tailFile(log, format, EAGER));
  await first.has(1);
  await first.stop();
  appendFileSync(log, '2\nx\n3\n');
  await copy.start(tailFile(log, format, ONCE)).done;
  expect(copy.rows()).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
  expect(copy.bad()).toMatchObject([{ element: 'x', file: log, line: 4 }]);
});

test("from: 'end' skips what is there, but not the header, and only in the first run", async () => {
  const [log, copy] = [file('a,b\n1,2\n3,'), copying()];
  let hasBegun = false;
  const first = copy.start(tailFile(log, csv, { ...EAGER, from: 'end' }), {
    onProgress: ({ stream }: any) => (hasBegun ||= stream?.checkpoint > 0),
  });
  await first.until(() => hasBegun);
  await first.stop();
  appendFileSync(log, '4\n');
  await copy.start(tailFile(log, csv, { ...ONCE, from: 'end' })).done;
  expect(copy.rows()).toEqual([{ a: '3', b: '4' }]);
});

const ROTATIONS: Record<string, (log: string) => void> = {
  'a rename': (log) => renameSync(log, `${log}.1`),
  'a rename to any name': (log) => renameSync(log, join(log, '../archive')),
  'a copy and truncation': (log) => (copyFileSync(log, `${log}-20240301`), truncateSync(log)),
};

describe.each(Object.entries(ROTATIONS))('rotation by %s', (_, rotate) => {
  test.each(['runs', 'is stopped'])('loses nothing while the job %s', async (state) => {
    const [log, copy] = [file('n\n1\n', 'app.csv'), copying()];
    let run = copy.start(tailFile(log, csv, EAGER));
    await run.has(1);
    if (state === 'is stopped') await run.stop();
    appendFileSync(log, '2\n3');
    rotate(log);
    // Longer than the old file, and with other columns.
    appendFileSync(log, 'other,n\nx,4\ny,5\n');
    if (state === 'is stopped') run = copy.start(tailFile(log, csv, EAGER));
    await run.has(5);
    await run.drain();
    expect(copy.rows().map(({ n }) => n)).toEqual(['1', '2', '3', '4', '5']);
  });
});

test('a renamed file is read on until the writer has moved to the new one', async () => {
  const [log, copy] = [file('1\n', 'app.log'), copying()];
  const run = copy.start(tailFile(log, text, EAGER));
  await run.has(1);
  renameSync(log, `${log}.1`);
  writeFileSync(log, '');
  appendFileSync(`${log}.1`, '2\n');
  await run.has(2);
  appendFileSync(`${log}.1`, '3\n');
  await run.has(3);
  rmSync(`${log}.1`);
  appendFileSync(log, '4\n');
  await run.has(4);
  expect(copy.rows()).toEqual(['1', '2', '3', '4']);
});

test('files that came and went while the job was stopped are read in order, and older ones are not', async () => {
  const [log, copy] = [file('1\n', 'app.log'), copying()];
  const run = copy.start(tailFile(log, text, EAGER));
  await run.has(1);
  await run.stop();
  renameSync(log, `${log}.3`);
  for (const [ending, content] of [
    ['.4', 'older\n'],
    ['.2', '2\n'],
    ['.1', '3\n'],
    ['', '4\n'],
  ])
    writeFileSync(log + ending, content);
  ['.4', '.3', '.2', '.1'].forEach((ending, age) => utimesSync(log + ending, 1000 + age, 1000 + age));
  await copy.start(tailFile(log, text, ONCE)).done;
  expect(copy.rows()).toEqual(['1', '2', '3', '4']);
});

test.each(['x\n', 'longer than before\n'])(
  'a file that is emptied and refilled is read from its top: %j',
  async (content) => {
    const [log, copy] = [file('first\n'), copying()];
    const run = copy.start(tailFile(log, text, EAGER));
    await run.has(1);
    writeFileSync(log, content);
    await run.has(2);
    expect(copy.rows()).toEqual(['first', content.trim()]);
    expect((await run.drain()).metrics.counters).toEqual({ 'skipped.truncatedFiles': 1 });
  },
);

test('a resumed job that cannot find its file says so, unless told to skip', async () => {
  const [log, copy] = [file('1\n'), copying()];
  const run = copy.start(tailFile(log, text, EAGER));
  await run.has(1);
  await run.stop();
  writeFileSync(log, '7\n8\n');
  await expect(copy.start(tailFile(log, text, ONCE)).done).rejects.toThrow(/may have had more lines[^]*ifLost/);
  const { metrics } = await copy.start(tailFile(log, text, { ...ONCE, ifLost: 'skip' })).done;
  expect(metrics.counters).toEqual({ 'skipped.lostFiles': 1 });
  expect(copy.rows()).toEqual(['1', '7', '8']);
});

test('a file of many rounds, with a line longer than a round, comes whole', async () => {
  const lines = Array.from({ length: 40_000 }, (_, n) => (n === 20_000 ? 'x'.repeat(5 << 20) : `line ${n}`));
  const lengths = await elementsOf(tailFile(file(lines.join('\n')), text, ONCE), (all) =>
    all.map((line: string) => line.length),
  );
  expect(lengths.join()).toBe(lines.map((line) => line.length).join());
});

test.each<[string, () => unknown, RegExp]>([
  ['is missing', () => tailFile(join(folder(), 'none'), text), /no such file/],
  ['is a folder', () => tailFile(folder(), text), /not a regular file[^]*watchFiles/],
  ['is compressed', () => tailFile(file(gzipSync('a\n')), text, ONCE), /only UTF-8 text that is not compressed/],
  ['is UTF-16', () => tailFile(file(Buffer.from('\ufeffa\n', 'utf16le')), text, ONCE), /only UTF-8 text/],
  ['ends in a quote', () => tailFile(file('a\n1\n"2\n'), csv, ONCE), /in\.csv:3[^]*never closed/],
  [
    'has an endless line',
    () => tailFile(file(`1\n${'x'.repeat(99)}`), (path) => jsonl(path, { maxRecordBytes: 9 }), EAGER),
    /in\.csv:2[^]*limit of 9/,
  ],
  ['is in a store', () => tailFile('s3://bucket/log', text), /use watchFiles/],
  [
    'its format does not name',
    () => tailFile('log', (path) => text(`${path}.txt`)),
    /was given log, but names log\.txt/,
  ],
  ['is not text', () => tailFile('log', wholeFiles), /must return text\(\)/],
])('a file that %s is refused', async (_, make, message) => {
  await expect((async () => elementsOf(make()))()).rejects.toThrow(message);
});

test('standard input flows to standard output as it comes, and its end ends the job', async () => {
  const project = new Project({
    'job.js': `
      const { csv, pipeline, tailFile } = require('millrace');
      module.exports = pipeline((p) => p.read(tailFile('-', csv)).map(({ n }) => ({ twice: n * 2 })).write(csv('-')));`,
  }).link();
  const { child, printed, ended } = project.start(process.execPath, [
    BIN,
    'run',
    'job.js',
    '--checkpoint-every',
    '10ms',
  ]);
  child.stdin.write('n\n1\n2');
  await printed(/twice\n2\n/);
  const many = Array.from({ length: 300_000 }, (_, n) => n);
  child.stdin.end(`1\n${many.join('\n')}`);
  expect(succeeded(await ended).stdout === `twice\n2\n42\n${many.map((n) => `${n * 2}\n`).join('')}`).toBe(true);
});

test('a stop in the middle of a line of standard input says so', async () => {
  const project = new Project({
    'job.js': `
      const { pipeline, tailFile, text } = require('millrace');
      module.exports = pipeline((p) => ({ lines: p.read(tailFile('-', text)) }));`,
  }).link();
  const { child, printed, ended } = project.start(process.execPath, [BIN, 'run', 'job.js', '--runner', 'direct']);
  child.stdin.write('whole\nhalf');
  await printed(/whole/);
  child.kill('SIGTERM');
  expect(succeeded(await ended).stderr).toContain('dropped the last 4 bytes');
});

test('skipped lines at the top count once, however many runs follow the file', async () => {
  const [log, copy] = [file('title\n1\n'), copying()];
  const source = tailFile(log, (path) => text(path, { skipLines: 1 }), ONCE);
  await copy.start(source).done;
  appendFileSync(log, '2\n');
  expect((await copy.start(source).done).metrics.counters).toEqual({ 'skipped.topLines': 1 });
  expect(copy.rows()).toEqual(['1', '2']);
});
