import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { ownerTag } from '../../lib/base/process-identity';
import { csv } from '../../lib/connectors/files/csv';
import { text } from '../../lib/connectors/files/text';
import { wholeFiles } from '../../lib/connectors/whole-files/whole-files';
import { SINK } from '../../lib/plan/sink';
import { begin, file, folder, rowsOf, stage, write } from './driver';

const numbered = (from, to) => Array.from({ length: to - from }, (_, at) => `line ${from + at}`);
const contentOf = (path) => fs.readFileSync(path, 'utf8');
const visible = (parent) => fs.readdirSync(parent).filter((name) => !name.startsWith('.'));

test('parts join in order into exactly one file, in folders made for it', async () => {
  const path = join(folder(), 'a', 'b', 'out.txt');
  expect((await write(text(path), ['a'], [], ['b', 'c'])).files).toEqual([path]);
  expect(contentOf(path)).toBe('a\nb\nc\n');
  expect(fs.readdirSync(join(path, '..'))).toEqual(['out.txt']);
});

test('a .gz path is compressed, even with nothing in it', async () => {
  const path = join(folder(), 'out.csv.gz');
  await write(csv(path), [{ a: 1 }], [{ b: 2 }]);
  expect(gunzipSync(fs.readFileSync(path)).toString()).toBe('a,b\n1,\n,2\n');
  await write(csv(path));
  expect(gunzipSync(fs.readFileSync(path))).toHaveLength(0);
});

describe("a sink's name", () => {
  const ZSTD_FRAME = '28b52ffd';

  test.each([
    ['out.csv.zst', {}],
    ['OUT.ZSTD', {}],
    ['out.csv', { compression: 'zstd' }],
  ] as const)('%s with %j gives zstd, even with nothing in it', async (name, options) => {
    const path = join(folder(), name);
    await write(csv(path, options), [{ a: 'x' }], [{ b: 'y' }]);
    expect(fs.readFileSync(path).toString('hex', 0, 4)).toBe(ZSTD_FRAME);
    expect(await rowsOf(text(path))).toEqual(['a,b', 'x,', ',y']);
    await write(csv(path, options));
    expect([fs.readFileSync(path).toString('hex', 0, 4), await rowsOf(text(path))]).toEqual([ZSTD_FRAME, []]);
  });

  test.each([
    ['out.csv.bz2', 'bzip2'],
    ['out.zip', 'zip'],
    ['out.tar.gz', 'tar'],
    ['part-*.xz', 'xz'],
    ['out.xlsx', 'Excel'],
    ['out.parquet', 'Parquet'],
  ])('%s is refused, as it promises %s', async (name, format) => {
    const parent = folder();
    await expect(begin(csv(join(parent, name)))).rejects.toThrow(`promises the ${format} format`);
    expect(fs.readdirSync(parent)).toEqual([]);
  });

  test('must agree with its compression, and may be kept for plain text on request', async () => {
    const parent = folder();
    await expect(begin(text(join(parent, 'a.gz'), { compression: 'zstd' }))).rejects.toThrow('its name says gzip');
    await write(text(join(parent, 'example.zip'), { compression: 'none' }), ['a']);
    expect(contentOf(join(parent, 'example.zip'))).toBe('a\n');
  });

  test('counts for whole files of text, and not for bytes', async () => {
    const parent = folder();
    const elements = [
      { path: 'a.zst', text: 'a' },
      { path: 'b.zip', text: 'b' },
      { path: 'c.zip', bytes: Buffer.from('c') },
    ];
    const { refused } = await write(wholeFiles(parent), elements);
    expect(refused).toEqual([expect.stringContaining('b.zip promises the zip format')]);
    expect(fs.readFileSync(join(parent, 'a.zst')).toString('hex', 0, 4)).toBe(ZSTD_FRAME);
    expect(contentOf(join(parent, 'c.zip'))).toBe('c');
  });
});

test.each([3, 10, 20_000])('%i records go in order to exactly the shards asked for, about evenly', async (count) => {
  const pattern = join(folder(), 'out-*.txt.gz');
  const { files } = await write(text(pattern, { shards: 5 }), numbered(0, 2), numbered(2, count));
  expect(files.map((path) => basename(path))).toEqual([0, 1, 2, 3, 4].map((at) => `out-0000${at}-of-00005.txt.gz`));
  const shards = await Promise.all(files.map((path) => rowsOf(text(path))));
  expect(shards.flat()).toEqual(numbered(0, count));
  expect(Math.max(...shards.map((rows) => rows.length))).toBeLessThanOrEqual(Math.ceil(count / 4));
});

test('a later run removes its own earlier shards, and no other file', async () => {
  const parent = folder();
  const pattern = join(parent, 'out-*.csv');
  file('mine', 'out-00007-of-00009.csv', parent);
  await write(csv(pattern), [{ a: 1 }], [{ a: 2 }], [{ a: 3 }]);
  fs.appendFileSync(join(parent, '.out-@.csv.shards'), 'notes.txt\n');
  file('mine', 'notes.txt', parent);
  const { files } = await write(csv(pattern, { shards: 2 }), [{ a: 4 }, { a: 5 }]);
  expect(files.map(contentOf)).toEqual(['a\n4\n', 'a\n5\n']);
  expect(visible(parent)).toEqual(['notes.txt', ...files.map((path) => basename(path)), 'out-00007-of-00009.csv']);
});

test('shards that cannot all be moved into place leave the earlier ones', async () => {
  const parent = folder();
  const sink = text(join(parent, '*'), { shards: 2 });
  const { files } = await write(sink, ['a', 'b']);
  const { transaction, parts } = await stage(sink, ['c', 'd']);
  await transaction.prepare(parts);
  fs.rmSync(files[1]);
  fs.mkdirSync(files[1]);
  await expect(transaction.commit()).rejects.toThrow(/Cannot write/);
  await transaction.abort();
  expect(contentOf(files[0])).toBe('a\n');
});

test('an abort leaves earlier output as it was, and no trace', async () => {
  const path = file('earlier');
  for (const target of [path, join(path, '..', 'new', 'deep', 'out')]) {
    const { transaction, parts } = await stage(text(target), ['a']);
    await transaction.prepare(parts);
    await transaction.abort();
  }
  expect(fs.readdirSync(join(path, '..'))).toEqual(['in.csv']);
  expect(contentOf(path)).toBe('earlier');
});

test('a replaced file keeps its mode, and a link to it stays a link', async () => {
  const [path, link] = [file('earlier'), join(folder(), 'link')];
  fs.chmodSync(path, 0o640);
  fs.symlinkSync(path, link);
  await write(text(link), ['a']);
  expect([contentOf(path), fs.statSync(path).mode & 0o777, fs.lstatSync(link).isSymbolicLink()]).toEqual([
    'a\n',
    0o640,
    true,
  ]);
});

test('begin reports a target that cannot be written', async () => {
  await expect(begin(text(folder()))).rejects.toThrow(/it is a folder/);
  await expect(begin(text(join(file(''), 'out')))).rejects.toThrow(/not a folder/);
  await expect(begin(text(join(folder(), '*', 'out')))).rejects.toThrow(/one \*/);
  await expect(begin(text(join(folder(), 'out'), { encoding: 'latin1' }))).rejects.toThrow(/output is UTF-8/);
});

test('staging is private, and that of a dead process on this host is cleared', async () => {
  const parent = folder();
  const [host] = ownerTag().split('-');
  const { pid } = spawnSync(process.execPath, ['--version']);
  const [dead, ...kept] = [`${host}-${pid}`, ownerTag(), `abc-${pid}`].map((owner) => `.millrace-${owner}-abcdef`);
  for (const name of [dead, ...kept]) file('x', `${name}/part`, parent);
  const { transaction, parts } = await stage(text(join(parent, 'out')), ['a']);
  expect(fs.statSync(join(parts[0].path, '..')).mode & 0o777).toBe(0o700);
  await transaction.abort();
  expect(fs.readdirSync(parent)).toEqual(kept.sort());
});

test('a full disk rejects the write, and says so', async () => {
  const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  const writeSync = jest.spyOn(require('node:fs'), 'writeSync').mockImplementation(() => {
    throw full;
  });
  const staged = stage(text(join(folder(), 'out')), ['a'.repeat(100_000)]).finally(() => writeSync.mockRestore());
  await expect(staged).rejects.toMatchObject({ message: expect.stringMatching(/out: the disk is full/), fatal: true });
});

test('a part that was cut short is not published', async () => {
  const { transaction, parts } = await stage(text(join(folder(), 'out')), ['a', 'b']);
  fs.truncateSync(parts[0].path, 2);
  await expect(transaction.prepare(parts)).rejects.toThrow(/changed or removed/);
});

test('parts kept for a checkpoint outlive an abort, and join those of a later run', async () => {
  const [keepPartsIn, path] = [folder(), join(folder(), 'out')];
  const connector = text(path)[SINK];
  const run = async (line) => {
    const transaction = await begin(text(path), { keepPartsIn });
    const writer = connector.open(transaction.ticket, { attemptId: 'same', count() {} });
    writer.write(line);
    return { transaction, part: await writer.finish() };
  };
  const first = await run('a');
  await first.transaction.prepare([first.part]);
  await first.transaction.abort();
  const { transaction, part } = await run('b');
  expect(transaction.filesOf(first.part)).toEqual([first.part.path]);
  await transaction.prepare([first.part, part]);
  await transaction.commit();
  expect(contentOf(path)).toBe('a\nb\n');
  fs.truncateSync(part.path, 1);
});

test('- reads standard input and writes standard output', () => {
  const script = `
    const { csv, jsonl, pipeline } = require('millrace');
    const job = pipeline((p) => p.read(csv('-')).write(jsonl('-')));
    job.run({}, { runner: 'direct' }).then(() => job.run({}, { runner: 'direct' })).catch((error) => console.error(error.message));`;
  const { stdout, stderr } = spawnSync(process.execPath, ['--eval', script], { input: 'a;b\n1;2\n', encoding: 'utf8' });
  expect({ stdout, stderr }).toEqual({
    stdout: '{"a":"1","b":"2"}\n',
    stderr: expect.stringContaining('Standard input can be read only once.\n'),
  });
});
