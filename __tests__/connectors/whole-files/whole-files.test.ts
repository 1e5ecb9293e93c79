import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { csv, filesByKey, jsonl, pipeline, text, wholeFiles } from '../../../lib';
import { checkSource } from '../../../lib/testing';
import { file, folder, read, readSplits, split, stage, write } from '../driver';

const run = (build) => pipeline(build).run({}, { runner: 'direct' });
const tree = (root: string) => readdirSync(root, { recursive: true }).map(String).sort();
const textAt = (...names: string[]) => readFileSync(join(...names), 'utf8');

describe('reading', () => {
  test('each file is one element, however the work is split', async () => {
    const root = folder();
    const expected = Array.from({ length: 40 }, (_, n) => ({
      path: file('x'.repeat(n), `${n}.txt`, root),
      text: 'x'.repeat(n),
    }));
    await checkSource(wholeFiles(join(root, '*'), { as: 'text' }), { expected });
    expect((await split(wholeFiles(join(root, '*')), { desiredSplits: 8 })).length).toBeGreaterThanOrEqual(8);
  });

  test('a file that cannot be decoded is rejected by its path, and bytes stay as they are', async () => {
    const root = folder();
    const packed = gzipSync('\ufeff[12345678901234567890]');
    const contents = { 'a.gz': packed, 'b.gz': packed.subarray(0, 20), c: Buffer.of(0xff), d: '{' };
    for (const [name, content] of Object.entries(contents)) file(content, name, root);
    const { rows, rejected } = await read(wholeFiles(join(root, '*'), { as: 'json' }));
    expect(rows).toEqual([{ path: join(root, 'a.gz'), json: [12345678901234567890n] }]);
    expect(rejected.map(({ file }) => file)).toEqual(['b.gz', 'c', 'd'].map((name) => join(root, name)));
    expect(rejected.map(({ message }) => message).join()).toMatch(/ends early.*not valid UTF-8.*not valid JSON/s);
    expect((await read(wholeFiles(join(root, 'a.gz')))).rows[0].bytes).toEqual(packed);
  });

  test('a forbidden file is a dead letter, but an outage fails the job', async () => {
    const runWith = (code: string) => {
      const stat = async (path) => ({ path, size: 1, version: '1' });
      async function* read() {
        throw Object.assign(new Error('no'), { code });
      }
      return pipeline({ fileSystems: { mem: { stat, read } } }, (p) => {
        const failed = p.deadLetters();
        return { all: p.read(wholeFiles('mem://a'), { deadLetters: failed }), failed };
      }).run({}, { runner: 'direct' });
    };
    expect((await runWith('EACCES')).outputs.failed).toMatchObject([{ element: 'mem://a' }]);
    await expect(runWith('EIO')).rejects.toThrow('Cannot read mem://a: no.');
  });

  test('a changed file, a pattern with no match and a wrong option are errors', async () => {
    const path = file('a');
    const splits = await split(wholeFiles(path));
    writeFileSync(path, 'bb');
    await expect(readSplits(wholeFiles(path), splits)).rejects.toThrow('changed while');
    await expect(split(wholeFiles(`${path}*x`))).rejects.toThrow('No file matches');
    expect(() => wholeFiles(path, { as: 'xml' } as never)).toThrow("'bytes', 'text' or 'json'");
  });
});

describe('writing', () => {
  test('bytes, text and JSON appear at the commit, beside what was there', async () => {
    const root = join(file('mine', 'mine'), '..');
    const elements = [
      { path: 'a/b.bin', bytes: Uint8Array.of(1) },
      { path: 'c.txt.gz', text: 'é' },
      { path: 'd.json', json: null },
    ];
    const { transaction, parts } = await stage(wholeFiles(root), elements);
    await transaction.prepare(parts);
    expect(tree(root).filter((name) => !name.startsWith('.'))).toEqual(['mine']);
    await transaction.commit();
    expect(tree(root)).toEqual(['a', 'a/b.bin', 'c.txt.gz', 'd.json', 'mine']);
    expect(String(gunzipSync(readFileSync(join(root, 'c.txt.gz'))))).toBe('é');
    expect([textAt(root, 'a/b.bin'), textAt(root, 'd.json')]).toEqual(['\x01', 'null\n']);
  });

  test('a name that could leave the folder is refused, and so is an element of another shape', async () => {
    const parent = folder();
    const names = [
      '../x',
      'a/../../x',
      '..',
      '.',
      '.. /x',
      join(parent, 'x'),
      'C:x',
      '..\\x',
      'a\0b',
      'a\nb',
      '',
      'a//b',
      'a/',
      '.millrace-1/x',
      'x'.repeat(256),
    ];
    const whole = await write(
      wholeFiles(join(parent, 'out')),
      [...names, 'a..b'].map((path) => ({ path, text: '' })),
    );
    const keyed = await write(
      filesByKey(join(parent, 'out'), text),
      names.map((name) => [name, '']),
    );
    for (const { refused } of [whole, keyed])
      expect(refused).toEqual(names.map(() => expect.stringContaining('cannot name')));
    expect(tree(parent)).toEqual(['out', 'out/a..b']);
    const shapes = [
      null,
      { path: 'a' },
      { path: 'a', text: '', json: 1 },
      { path: 'a', bytes: 'x' },
      { path: 'a', text: 1 },
    ];
    expect((await write(wholeFiles(parent), shapes)).refused).toHaveLength(shapes.length);
  });

  test.each(['link/x', 'file-link'])('the name %s does not follow a symbolic link', async (path) => {
    const [root, outside] = [folder(), folder()];
    symlinkSync(outside, join(root, 'link'));
    symlinkSync(join(outside, 'x'), join(root, 'file-link'));
    await expect(run((p) => void p.create([{ path, text: '' }]).write(wholeFiles(root)))).rejects.toThrow(
      'symbolic link',
    );
    expect([tree(outside), readdirSync(root).sort()]).toEqual([[], ['file-link', 'link']]);
  });

  test.each([
    [
      'Two elements',
      (p, root) =>
        p
          .create(['a', 'a'])
          .map((path) => ({ path, text: '' }))
          .write(wholeFiles(root)),
    ],
    [
      'both a file and the folder',
      (p, root) =>
        p
          .create(['a', 'a/b'])
          .map((path) => ({ path, text: '' }))
          .write(wholeFiles(root)),
    ],
    [
      'Two sinks',
      (p, root) => [p.create([['a', '']]).write(filesByKey(root, text)), p.create(['']).write(text(join(root, 'a')))],
    ],
    ['Two sinks', (p, root) => [1, 2].map(() => p.create([{ path: 'a', json: 1 }]).write(wholeFiles(root)))],
  ])('a clash of names fails the job, and leaves nothing: %s', async (message, build) => {
    const root = join(folder(), 'out');
    await expect(run((p) => void build(p, root))).rejects.toThrow(message);
    expect(existsSync(root) ? tree(root) : []).toEqual([]);
  });

  test('a commit that fails halfway puts the earlier files back', async () => {
    const root = join(file('old', 'a'), '..');
    const { transaction, parts } = await stage(
      wholeFiles(root),
      ['a', 'b/c', 'd'].map((path) => ({ path, text: 'new' })),
    );
    await transaction.prepare(parts);
    mkdirSync(join(root, 'd'));
    await expect(transaction.commit()).rejects.toThrow('not a file');
    await transaction.abort();
    expect([tree(root), textAt(root, 'a')]).toEqual([['a', 'd'], 'old']);
  });
});

describe('files by key', () => {
  test('each name has its own format and columns, and keeps its order', async () => {
    const root = folder();
    const format = (path) => (path.endsWith('.jsonl') ? jsonl<object>(path) : csv(path));
    const first = [['a.csv', { x: 1 }], ['b.tsv.gz', { y: 1, z: 2 }], ['a.csv', { x: 2 }], ['bad.csv', 5], 'no pair'];
    const { files, refused } = await write(filesByKey(root, format), first, [
      ['c.jsonl', { x: 3 }],
      ['a.csv', { w: 0, x: 3 }],
    ]);
    expect(files).toEqual(['a.csv', 'b.tsv.gz', 'c.jsonl'].map((name) => join(root, name)));
    expect(refused).toHaveLength(2);
    expect([textAt(root, 'a.csv'), textAt(root, 'c.jsonl')]).toEqual(['x,w\n1,\n2,\n3,0\n', '{"x":3}\n']);
    expect(String(gunzipSync(readFileSync(join(root, 'b.tsv.gz'))))).toBe('y\tz\n1\t2\n');
  });

  test('more names than stay open, and blocks of any size, lose nothing', async () => {
    const root = folder();
    const pairs = Array.from({ length: 2200 }, (_, n) => [
      String(n % 1100),
      n % 550 ? String(n) : String(n).padEnd(2 ** 20),
    ]);
    await write(filesByKey(root, text), pairs);
    expect(
      pairs.slice(0, 1100).filter(([name, line], n) => textAt(root, name) !== `${line}\n${pairs[n + 1100][1]}\n`),
    ).toEqual([]);
  });

  test('a format that is no text format fails the job', async () => {
    const job = run((p) => void p.create([['a', {}]]).write(filesByKey(folder(), wholeFiles as never)));
    await expect(job).rejects.toThrow('must return text(), csv()');
  });
});
