import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { csv, deadLetterFile, field, filesByKey, jsonl, pipeline, schema, text, wholeFiles } from '../../../lib';
import { FileAccess } from '../../../lib/fs/systems/file-access';
import { mapLimited } from '../../../lib/base/map-limited';
import { file, folder, read, readSplits, rowsOf, split, stage, write } from '../../connectors/driver';
import type { FaultyProxy } from '../../servers/faulty-proxy';

export interface Store {
  readonly bucket: string;
  readonly proxy: FaultyProxy;
  put(key: string, content: string | Buffer): Promise<void>;
  get(key: string): Promise<Buffer>;
  keys(prefix: string): Promise<string[]>;
}

export const MIB = 2 ** 20;
export const run = (build) => pipeline(build).run({}, { runner: 'direct' });
export const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
/** Lines of 1 KiB that differ. */
export const longLines = (tag: string, mebibytes: number) =>
  Array.from({ length: mebibytes * 1024 }, (_, n) => `${tag}${n}`.padEnd(1023, '.'));
export const joined = (lines: string[]) => lines.map((line) => `${line}\n`).join('');

let cases = 0;

/** A prefix of its own for one test. */
export function placeIn(store: Store, scheme: string) {
  const prefix = `case-${cases++}/`;
  return {
    url: (name: string) => `${scheme}://${store.bucket}/${prefix}${name}`,
    put: (name: string, content: string | Buffer) => store.put(prefix + name, content),
    get: (name: string) => store.get(prefix + name),
    text: async (name: string) => (await store.get(prefix + name)).toString(),
    names: async () => (await store.keys(prefix)).map((key) => key.slice(prefix.length)),
  };
}

/** What every object store must do. `throttling` is its answer to too many requests. */
export function storeContract(store: Store, scheme: string, throttling: { status: number; body: string }) {
  const files = new FileAccess();
  const Row = schema({ id: field.int32(), note: field.string() });
  const table = (count: number, isBad = (_: number) => false) =>
    `id,note\n${Array.from({ length: count }, (_, id) => `${isBad(id) ? 'x' : id},"a\r\nb ${id} é"\n`).join('')}`;
  let at: ReturnType<typeof placeIn>;
  beforeEach(() => void (at = placeIn(store, scheme)));

  test('files are written, read in ranges and removed, whatever their names', async () => {
    for (const name of ['plain', 'a b+c%20d#e&f=é.txt', 'what?.txt']) {
      await files.write(at.url(name), '0123456789');
      expect(await files.stat(at.url(name))).toEqual({ path: at.url(name), size: 10, version: expect.any(String) });
      expect(String(await files.read(at.url(name), { start: 2, end: 5 }))).toBe('234');
      expect(String(await files.read(at.url(name), { start: 8, end: 50 }))).toBe('89');
      expect(await files.read(at.url(name), { start: 10 })).toHaveLength(0);
      expect(await at.names()).toEqual([name]);
      await files.remove(at.url(name));
    }
    await files.write(at.url('empty'), '');
    expect(await files.readText(at.url('empty'))).toBe('');
    expect(await files.stat(at.url('plain'))).toBeUndefined();
    await expect(files.read(at.url('plain'))).rejects.toMatchObject({ code: 'ENOENT' });
    await files.remove(at.url('plain'));
  });

  test('a glob matches what it does on a disk, and a literal name comes first', async () => {
    const names = ['a.csv', 'b.csv', 'b.txt', '.hidden.csv', 'x/c.csv', 'x/y/d.csv', '.millrace-1/e.csv', '[a].csv'];
    const local = folder();
    for (const name of names) await at.put(name, readFileSync(file('1', name, local)));
    for (const glob of ['*.csv', '**/*.csv', '*/*.csv', 'x/**', '{a,b}.*', '[a].csv', '[ab].csv', '?.txt', 'z*']) {
      const found = (await files.match(at.url(glob))).map(({ path }) => path.slice(at.url('').length));
      const expected = (await files.match(join(local, glob))).map(({ path }) => path.slice(local.length + 1));
      expect([glob, found]).toEqual([glob, expected]);
    }
    expect(await files.match(at.url('**/*.csv'))).toHaveLength(5);
  });

  test('a listing goes on past 1,000 objects, and asks only for the prefix', async () => {
    const names = Array.from({ length: 1010 }, (_, n) => `log-${String(n).padStart(4, '0')}`);
    await mapLimited(names, (name) => at.put(name, ''));
    expect((await files.match(at.url('log-*'))).map(({ path }) => basename(path))).toEqual(names);
    expect(store.proxy.seen.filter(({ url }) => /prefix=case-\d+\/log-(&|$)/.test(url))).toHaveLength(2);
  });

  test.each([
    ['rows.csv', (content) => Buffer.from(`\ufeff${content}`)],
    ['rows.csv.gz', (content) => gzipSync(content)],
    ['wide.csv', (content) => Buffer.from(`\ufeff${content}`, 'utf16le')],
  ])('%s gives the rows and line numbers that it does on a disk', async (name, encode) => {
    const bytes = encode(table(9000, (id) => id % 2000 === 1999));
    await at.put(name, bytes);
    const local = await read(csv(file(bytes, name), { schema: Row }));
    const remote = await read(csv(at.url(name), { schema: Row }), { desiredSplits: 5 });
    expect(digest(JSON.stringify(remote.rows))).toBe(digest(JSON.stringify(local.rows)));
    expect(remote.rejected).toEqual(local.rejected.map((letter) => ({ ...letter, file: at.url(name) })));
    expect(remote.rejected.map(({ line }) => line)).toEqual([4000, 8000, 12000, 16000]);
  });

  test('the driver reads little of a file to cut it, and keeps no copy', async () => {
    const lines = longLines('a', 4);
    await at.put('big.txt', joined(lines));
    await at.put('big.txt.gz', gzipSync(joined(lines)));
    const tempDir = folder();
    const splits = await split(text(at.url('big.txt')), { desiredSplits: 4, tempDir });
    const asked = store.proxy.seen.flatMap(({ headers }) => [/(\d+)-(\d+)/.exec(headers.range ?? '0-0')!]);
    expect(asked.reduce((sum, [, from, to]) => sum + Number(to) - Number(from), 0)).toBeLessThan(MIB / 2);
    expect(splits).toHaveLength(4);
    expect(digest(joined((await readSplits(text(at.url('big.txt')), splits)).rows))).toBe(digest(joined(lines)));
    expect(await split(text(at.url('big.txt.gz')), { desiredSplits: 4, tempDir })).toHaveLength(1);
    expect(readdirSync(tempDir)).toEqual([]);
  });

  test('an object that is replaced or removed after the split is an error', async () => {
    await at.put('in.txt', 'a\nb\n');
    const source = text(at.url('in.txt'));
    const splits = await split(source);
    await at.put('in.txt', 'c\nd\n');
    await expect(readSplits(source, splits)).rejects.toThrow(`${at.url('in.txt')} changed while the job was reading`);
    await files.remove(at.url('in.txt'));
    await expect(readSplits(source, splits)).rejects.toThrow('changed while');
  });

  test('a body that keeps breaking off is resumed where it stopped, but not from another version', async () => {
    const content = joined(longLines('a', 1));
    await at.put('in.txt', content);
    store.proxy.trouble = () => ({ cutAfter: 100_000 });
    expect(digest(await files.read(at.url('in.txt')))).toBe(digest(content));
    expect(store.proxy.troubled).toBeGreaterThanOrEqual(10);
    store.proxy.reset();
    store.proxy.trouble = () => !store.proxy.troubled && { cutAfter: 100_000, cleanly: true };
    expect(digest(await files.read(at.url('in.txt')))).toBe(digest(content));
    expect(store.proxy.seen.at(-1)!.headers.range).toMatch(/^bytes=[1-9]/);

    let requests = 0;
    store.proxy.trouble = async () =>
      (++requests === 3 ? at.put('in.txt', `${content}!`) : { cutAfter: 100_000 }) as never;
    await expect(files.read(at.url('in.txt'))).rejects.toThrow('changed while');
  });

  test.each([
    ['throttled', throttling],
    ['dropped', 'drop' as const],
    ['carried out with its answer lost', 'lose-answer' as const],
  ])('a job gives the same output when every request is first %s', async (_, trouble) => {
    await at.put('in-1.csv', table(3));
    const tries = new Map<string, number>();
    store.proxy.trouble = ({ method, url, headers }) => {
      const key = `${method} ${url} ${headers.range} ${headers['content-length']}`;
      return tries.set(key, (tries.get(key) ?? 0) + 1).get(key) === 1 && trouble;
    };
    await run((p) => void p.read(csv(at.url('in-*.csv'), { schema: Row })).write(csv(at.url('out.csv'))));
    expect(store.proxy.troubled).toBeGreaterThan(8);
    expect(await at.text('out.csv')).toBe(table(3));
    expect(await at.names()).toEqual(['in-1.csv', 'out.csv']);
  });

  test('nothing is visible before the commit, and large parts are joined by the store', async () => {
    const lists = [longLines('a', 17), longLines('b', 1), longLines('c', 10)];
    await at.put('out.txt', 'earlier\n');
    const { transaction, parts } = await stage(text(at.url('out.txt')), ...lists);
    await transaction.prepare(parts);
    expect((await files.match(at.url('**'))).map(({ size }) => size)).toEqual([8]);
    store.proxy.reset();
    expect(await transaction.commit()).toEqual([at.url('out.txt')]);
    const sent = store.proxy.seen.reduce((sum, { headers }) => sum + Number(headers['content-length'] ?? 0), 0);
    expect(sent).toBeLessThan(11 * MIB);
    expect(digest(await at.get('out.txt'))).toBe(digest(joined(lists.flat())));
    expect(await at.names()).toEqual(['out.txt']);
  });

  test.each(['out.csv', 'out.csv.gz', 'part-*.csv', 'part-*.csv.gz'])('%s is written as on a disk', async (name) => {
    const lists = [[{ a: 1 }, { a: 2 }, { a: 3 }], [], [{ b: 'x', a: 4 }], ...Array(40).fill([{ a: 5, b: 'y' }])];
    const options = name.includes('*') ? { shards: 3 } : {};
    const local = await write(csv(join(folder(), name), options), ...lists);
    const remote = await write(csv(at.url(name), options), ...lists);
    expect(remote.files).toEqual(local.files.map((path) => at.url(basename(path))));
    const unpacked = (bytes) => String(name.endsWith('.gz') ? gunzipSync(bytes) : bytes);
    for (const path of local.files) expect(unpacked(await at.get(basename(path)))).toBe(unpacked(readFileSync(path)));
  });

  test('stale shards go, other files stay, and no records give an empty file', async () => {
    await at.put('part-mine.txt', 'mine');
    await write(text(at.url('part-*.txt'), { shards: 3 }), ['a', 'b', 'c', 'd']);
    await write(text(at.url('part-*.txt')), []);
    expect(await at.names()).toEqual(['.part-@.txt.shards', 'part-00000-of-00001.txt', 'part-mine.txt']);
    expect(await at.text('part-00000-of-00001.txt')).toBe('');
  });

  test('when one shard cannot be put in place, the others are put back', async () => {
    await write(text(at.url('part-*.txt')), ['old 0'], ['old 1'], ['old 2']);
    const before = await at.names();
    const { transaction, parts } = await stage(text(at.url('part-*.txt')), ['new 0'], ['new 1'], ['new 2']);
    await transaction.prepare(parts);
    store.proxy.trouble = ({ url }) => /case-\d+\/part-00002/.test(url) && !store.proxy.troubled && { status: 403 };
    await expect(transaction.commit()).rejects.toThrow(/permission is denied/);
    await transaction.abort();
    expect(await at.names()).toEqual(before);
    expect(await rowsOf(text(at.url('part-*.txt')))).toEqual(['old 0', 'old 1', 'old 2']);
  });

  test('a job that fails in the middle of a large part leaves only the earlier output', async () => {
    await at.put('out.txt', 'earlier\n');
    const job = run((p) => {
      const lines = p.impulse().flatMap(function* () {
        yield* longLines('a', 19);
        throw new Error('late');
      });
      lines.write(text(at.url('out.txt')));
    });
    await expect(job).rejects.toThrow('late');
    expect(await at.names()).toEqual(['out.txt']);
    expect(await at.text('out.txt')).toBe('earlier\n');
  });

  test('a wrong target or input is reported before any work', async () => {
    const begin = (url) => stage(text(url));
    await expect(begin(`${scheme}://absent/out.txt`)).rejects.toThrow(/Cannot write .*absent.*no such bucket/);
    await expect(begin(at.url(''))).rejects.toThrow('it is a folder');
    await expect(begin(at.url('*/out'))).rejects.toThrow('one *');
    await expect(begin(at.url('../out'))).rejects.toThrow('. or ..');
    await expect(split(text(at.url('in.txt')))).rejects.toThrow('there is no such file');
    await expect(split(text(at.url('*.txt')))).rejects.toThrow('No file matches');
    await expect(split(text(`${scheme}://me:pass/word@tests/a`))).rejects.toThrow(
      `Cannot read ${scheme}://tests/a: credentials do not go in this kind of URL`,
    );
    store.proxy.trouble = ({ method }) => method !== 'GET' && { status: 403 };
    await expect(begin(at.url('out.txt'))).rejects.toThrow('permission is denied');
    expect(await at.names()).toEqual([]);
  });

  test('whole files, files by key and dead letters go through the store', async () => {
    for (const name of ['a', 'b', 'c']) await at.put(`in/${name}.json`, name === 'b' ? '{' : `{"name":"${name}"}`);
    await run((p) => {
      const failed = p.deadLetters();
      const read = p.read(wholeFiles<object>(at.url('in/*.json'), { as: 'json' }), { deadLetters: failed });
      read.map(({ path, json }) => ({ path: `copy/${basename(path)}`, json })).write(wholeFiles(at.url('out')));
      read
        .flatMap(({ json }) => [['x.jsonl', json] as const, ['y/z.jsonl', json] as const])
        .write(filesByKey(at.url('out/'), jsonl));
      failed.write(deadLetterFile(at.url('failed.jsonl')));
    });
    const written = ['out/copy/a.json', 'out/copy/c.json', 'out/x.jsonl', 'out/y/z.jsonl'];
    expect((await at.names()).filter((name) => name.startsWith('out'))).toEqual(written);
    expect(await at.text('out/copy/c.json')).toBe('{"name":"c"}\n');
    expect(await at.text('out/y/z.jsonl')).toBe('{"name":"a"}\n{"name":"c"}\n');
    expect(await rowsOf(deadLetterFile(at.url('failed.jsonl')))).toMatchObject([{ element: at.url('in/b.json') }]);
  });
}
