import fc from 'fast-check';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { csv, pipeline, text, type FileSystem } from '../../../lib';
import { FileAccess } from '../../../lib/fs/systems/file-access';
import { planParts, streamedPartBytes } from '../../../lib/fs/systems/s3/multipart';
import { shown } from '../../../lib/fs/systems/url';
import { file, folder, rowsOf, write } from '../../connectors/driver';
import { Project, succeeded } from '../../package/project';

const files = new FileAccess();
const MIB = 2 ** 20;

test('a local file appears whole or not at all', async () => {
  const path = join(folder(), 'new/a.txt');
  await files.write(path, 'old');
  const writer = files.create(path);
  await writer.write(Buffer.alloc(3 * MIB));
  expect(await files.readText(path)).toBe('old');
  await writer.abort();
  expect([readdirSync(join(path, '..')), await files.readText(path)]).toEqual([['a.txt'], 'old']);
});

test('a writer reports a failure to one who waits, and at its close', async () => {
  const writer = files.create(join(file(''), 'a'));
  await expect(writer.write(Buffer.alloc(3 * MIB))).rejects.toThrow('Cannot write');
  await expect(writer.close()).rejects.toThrow('Cannot write');
});

test('a local read takes a range and a version', async () => {
  const path = file('0123456789');
  const { version } = (await files.stat(path))!;
  expect(String(await files.read(path, { start: 2, end: 4, version }))).toBe('23');
  writeFileSync(path, 'other');
  await expect(files.read(path, { version })).rejects.toThrow('changed while');
  await expect(files.read(path, { start: 3, end: 1 })).rejects.toThrow('rising offsets');
  await expect(files.read(`${path}x`)).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(files.readText(file(Buffer.of(0xff)))).rejects.toThrow('not valid UTF-8');
});

test('file:// URLs are local paths', async () => {
  const parent = folder();
  const url = `${pathToFileURL(parent)}/a%20b-*.txt`;
  expect((await write(text(url), ['x'])).files).toEqual([join(parent, 'a b-00000-of-00001.txt')]);
  expect(await rowsOf(text(url.replace('*', '0000?-*')))).toEqual(['x']);
});

test('staged content is put together from bytes, streams and ranges, and a lost part is an error', async () => {
  const path = join(folder(), 'out');
  const staging = await files.stage(path);
  const part = `${staging.folder}/part`;
  await files.write(part, 'abcdef');
  await staging.prepare([[{ path: part }, Buffer.from('-'), { path: part, start: 4 }, files.stream(part, { end: 1 })]]);
  await staging.commit();
  expect(readFileSync(path, 'utf8')).toBe('abcdef-efa');
  const next = await files.stage(path);
  await expect(next.prepare([[{ path: `${next.folder}/gone` }]])).rejects.toThrow('was changed or removed');
  await next.abort();
  expect(readdirSync(join(path, '..'))).toEqual(['out']);
});

test('a pipeline reads and writes a scheme of its own, which other pipelines do not see', async () => {
  const stored = new Map([['mem://in/a.csv', Buffer.from('a,b\n1,2\n')]]);
  const info = (path) => ({ path, size: stored.get(path)!.length, version: undefined });
  const mem: FileSystem = {
    stat: async (url) => (stored.has(url) ? info(url) : undefined),
    async *read(url, { start, end }) {
      yield stored.get(url)!.subarray(start, end);
    },
    async *list(prefix) {
      yield* [...stored.keys()].filter((url) => url.startsWith(prefix)).map(info);
    },
    write: async (url, chunks) => void stored.set(url, await require('node:stream/consumers').buffer(chunks)),
    remove: async (urls) => urls.forEach((url) => stored.delete(url)),
  };
  const build = (p) => {
    const rows = p.read(csv('mem://in/*.csv'));
    rows.write(csv('mem://out/a.tsv'));
    const sizes = { processElement: async (_, { files, emit }) => emit((await files.read('mem://in/a.csv')).length) };
    return { sizes: rows.parDo(sizes) };
  };
  const result = await pipeline({ fileSystems: { mem } }, build).run({}, { runner: 'direct' });
  expect(result).toMatchObject({ outputs: { sizes: [8] }, files: ['mem://out/a.tsv'] });
  expect([...stored].map(([url, bytes]) => [url, String(bytes)]).slice(1)).toEqual([
    ['mem://out/a.tsv', 'a\tb\n1\t2\n'],
  ]);
  await expect(pipeline(build).run({}, { runner: 'direct' })).rejects.toThrow('There is no file system for mem://');
  expect(() => pipeline({ fileSystems: { 'mem://': mem } }, build)).toThrow('cannot have the scheme');
  expect(() => pipeline({ fileSystems: { mem: {} as never } }, build)).toThrow('needs the functions stat and read');
});

test.each([
  ['https://me:pw@host:8/a@b.csv?sig=x#y', 'https://host:8/a@b.csv'],
  ['https://me:p/w@host/a?sig=x', 'https://host/a'],
  ['https://me:pw@host/a?to=a@b&sig=x', 'https://host/a'],
  ['https://token@host/a', 'https://host/a'],
  ['https://host:8/a@b', 'https://host:8/a@b'],
  ['https://[::1]:8/a@b', 'https://[::1]:8/a@b'],
  ['sftp://me:p/w@d@host/a?.csv', 'sftp://host/a?.csv'],
  ['az://box/a.csv?sv=1&sig=x', 'az://box/a.csv'],
  ['a?b=c@d', 'a?b=c@d'],
])('%s is shown as %s', (url, expected) => expect(shown(url)).toBe(expected));

test("a join's parts cover its ranges in order, within S3's limits", () => {
  const length = fc.oneof(
    ...[100, 12 * MIB, 2 ** 32, 2 ** 37].map((max) => fc.double({ min: 1, max, noNaN: true }).map(Math.ceil)),
    fc.integer({ min: 4 * MIB, max: 11 * MIB }),
  );
  const property = fc.property(fc.array(length, { minLength: 1, maxLength: 30 }), (lengths) => {
    const ranges = lengths.map((size, index) => ({ path: String(index), start: 7, end: size + 7, size: size + 7 }));
    const parts = planParts(ranges).map((part) => ('copy' in part ? [part.copy] : part.gather));
    const sizes = parts.map((part) => part.reduce((sum, { start, end }) => sum + end - start, 0));
    expect(parts.length).toBeLessThanOrEqual(10_000);
    expect(Math.min(...sizes.slice(0, -1))).toBeGreaterThanOrEqual(5 * MIB);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(5 * 1024 * MIB);
    const merged: typeof ranges = [];
    for (const piece of parts.flat()) {
      const last = merged.at(-1);
      if (last?.path === piece.path && last.end === piece.start) last.end = piece.end;
      else merged.push({ ...piece });
    }
    expect(merged).toEqual(ranges);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
  expect(
    planParts(Array(20_000).fill({ path: 'a', start: 0, end: 6 * MIB, size: 6 * MIB })).length,
  ).toBeLessThanOrEqual(10_000);
  expect(
    Array.from({ length: 10_000 }, (_, index) => streamedPartBytes(index)).reduce((a, b) => a + b),
  ).toBeGreaterThan(3 * 2 ** 40);
});

test('a job on local files loads no file system', async () => {
  const script = `
    const { pipeline, text } = require('millrace');
    pipeline((p) => void p.read(text('in.txt')).map((line) => line).write(text('out.txt')))
      .run({}, { runner: 'direct' })
      .then(() => console.log(Object.keys(require.cache).filter((path) => /fs.systems|whole-files|url-s|aws|google/.test(path))));`;
  const project = new Project({ 'job.cjs': script, 'in.txt': 'a\n' }).link();
  expect(succeeded(await project.node('job.cjs')).stdout).toBe('[]\n');
});
