import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { csv, deadLetterFile, jsonl, pipeline, text, wholeFiles } from '../../../lib';
import { loadZstd, zstdCompress } from '../../../lib/base/zstd';
import { FileAccess } from '../../../lib/fs/systems/file-access';
import { SOURCE } from '../../../lib/plan/source';
import { file, files, folder, read, readEveryWay, readSplits, rowsOf, split } from '../driver';

const numbered = (count) => Array.from({ length: count }, (_, at) => `line ${at}`);
const hex = (digits) => Buffer.from(digits, 'hex');

beforeAll(() => loadZstd());

describe("a path's own characters", () => {
  const NAMES = ['export (2)', 'a[1]', '{a,b}', 'a+(b)', '(a|b)', '!a', 'a"b"', 'a?', '@(a)', '$a^'];
  const DECOYS = ['export 2', 'a1', 'a', 'b', 'ab', 'abb'];

  function tree(pathOf: (name: string) => string) {
    const root = folder();
    const paths = [...NAMES, ...DECOYS].map((name) => file(name, pathOf(name), root));
    const store = {
      stat: async () => undefined,
      async *read() {},
      async *list(prefix) {
        const urls = paths.map((path) => `store://bucket${path}`);
        for (const path of urls) if (path.startsWith(prefix)) yield { path, size: 1, version: '1' };
      },
    };
    return async (pattern: string) => {
      const local = (await files.match(`${root}/${pattern}`)).map(({ path }) => path.slice(root.length + 1));
      const listed = await new FileAccess({ store }).match(`store://bucket${root}/${pattern}`);
      expect(listed.map(({ path }) => path)).toEqual(local.map((path) => `store://bucket${root}/${path}`));
      return local;
    };
  }

  test.each(NAMES)('name the folder %s, on a disk and in a store', async (name) => {
    const match = tree((each) => `${each}/1.csv`);
    for (const glob of ['*.csv', '[0-9].{csv,tsv}', '**/*.csv']) {
      expect(await match(`${name}/${glob}`)).toEqual([`${name}/1.csv`]);
    }
  });

  test.each(NAMES.filter((name) => !name.includes('?')))('name the files %s-*, also below a wildcard', async (name) => {
    const match = tree((each) => `in/${each}-1.csv`);
    expect(await match(`in/${name}-*.csv`)).toEqual([`in/${name}-1.csv`]);
    expect(await match(`*/${name}-*.csv`)).toEqual([`in/${name}-1.csv`]);
  });

  test('are a pattern only where no such name exists, and parentheses alone never are', async () => {
    const match = tree((each) => `${each}/1.csv`);
    expect(await match('{b,ab}/*.csv')).toEqual(['ab/1.csv', 'b/1.csv']);
    expect(await match('(ab|b)/*.csv')).toEqual(['ab/1.csv', 'b/1.csv']);
    expect(await match('export \\(2\\)/*.csv')).toEqual(['export (2)/1.csv']);
    expect(await match('a(1)/*.csv')).toEqual([]);
  });
});

describe('a file that is not text', () => {
  const tar = () => execFileSync('tar', ['-c', '-C', join(file('a\n'), '..'), 'in.csv']);
  const XZ = hex('fd377a585a000004e6d6b4460200210116000000742fe5a3');

  test.each<[string, () => Buffer, RegExp]>([
    ['in.bz2', () => hex('425a683931415926535917724538509000000001'), /bzip2/],
    ['in.csv', () => XZ, /xz/],
    ['in.zip', () => hex('504b03040a0000000000'), /zip archive/],
    ['in.7z', () => hex('377abcaf271c0004'), /7z/],
    ['in.lz4', () => hex('04224d186440a7'), /lz4/],
    ['in.xls', () => hex('d0cf11e0a1b11ae10000'), /Excel/],
    ['in.csv', () => hex('504152311504150a'), /parquet\(\)/],
    ['in.tar', tar, /tar/],
    ['in.tar.gz', () => gzipSync(tar()), /tar/],
    ['in.gz', () => gzipSync(gzipSync('a\n')), /gzip/],
    ['in.zst', () => zstdCompress(XZ), /xz/],
    ['in.csv.br', () => brotliCompressSync(numbered(500).join('\n')), /Brotli/],
    ['in.csv', () => hex('fffe0000610000000a000000'), /UTF-32/],
    ['in.csv', () => hex('0000feff000000610000000a'), /UTF-32/],
  ])('%s is named for what it is, whatever the encoding: %#', async (name, content, type) => {
    const path = file(content(), name);
    for (const source of [text(path), csv(path), jsonl(path, { encoding: 'windows-1252' })]) {
      const fault = await read(source).catch((error) => error);
      expect(fault.message.replace(path, '')).toMatch(type);
      expect(fault.hint).not.toMatch(/encoding/);
    }
  });

  test('is named when it is read whole, too', async () => {
    const { rejected } = await read(wholeFiles(file(XZ), { as: 'text' }));
    expect(rejected).toMatchObject([{ message: expect.stringMatching(/is not text, but xz data/) }]);
  });

  test.each([
    ['BMW;München\n', 'windows-1252'],
    ['MZ\x01Mozambique\n', undefined],
    ['BZh is a name\n', undefined],
  ])('is not suspected in %j', async (line, encoding) => {
    expect(await rowsOf(text(file(Buffer.from(line, 'latin1'), 'in.zst'), { encoding }))).toEqual([line.trimEnd()]);
  });

  test('UTF-16 with no mark gets one warning, whose advice reads it', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const path = file(Buffer.from('a\nb', 'utf16le'));
    await read(text(path));
    expect(await rowsOf(text(path, { encoding: 'utf-16le' }))).toEqual(['a', 'b']);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/NUL.*'utf-16le'/), 'MillraceWarning']]);
    warn.mockRestore();
  });

  test('bytes that their encoding lacks are found by line, far into a file', async () => {
    const path = file(Buffer.from(`\ufeff${numbered(20_000).join('\r\n')}\r\n\ud800x\n`, 'utf16le'));
    await expect(read(text(path))).rejects.toMatchObject({ position: { file: path, line: 20_001 } });
  });
});

test.each([
  [1, 10],
  [30_000, 10],
  [30_000, 3_000_000],
])('gzip of %i lines may end with %i zeros, but a member after them is not lost unnoticed', async (count, zeros) => {
  const padded = Buffer.concat([gzipSync(numbered(count).join('\n')), Buffer.alloc(zeros)]);
  expect(await rowsOf(text(file(padded)))).toEqual(numbered(count));
  await expect(read(text(file(Buffer.concat([padded, gzipSync('more')]))))).rejects.toThrow('gzip data is damaged');
});

describe('zstd', () => {
  // "one\ntwo\n" as the zstd command writes it, with a checksum.
  const FRAME = hex('28b52ffd04584100006f6e650a74776f0ae6a60e40');

  test('is read under any name, in several frames, and whole', async () => {
    const skippable = hex('502a4d1802000000abcd');
    const path = file(Buffer.concat([skippable, FRAME, zstdCompress(Buffer.from('three'))]));
    expect(await readEveryWay(text(path))).toEqual({ rows: ['one', 'two', 'three'], rejected: [] });
    expect(await rowsOf(wholeFiles(path, { as: 'text' }))).toEqual([{ path, text: 'one\ntwo\nthree' }]);
  });

  test('that is cut short, or has a changed byte, is a fault', async () => {
    for (let length = 0; length < FRAME.length; length++) {
      await expect(read(text(file(FRAME.subarray(0, length), 'in.zst')))).rejects.toThrow('zstd data ends early');
    }
    const changed = Buffer.from(FRAME.toString('latin1').replace('two', 'too'), 'latin1');
    await expect(read(text(file(changed)))).rejects.toThrow('zstd data is damaged');
  });
});

describe('one packed file', () => {
  test('gives each record once, with its line, however many tasks share it', async () => {
    const cell = fc.string({ unit: fc.constantFrom('a', 'é', '\n', '\r\n', '"', ','), maxLength: 12 });
    const packs = [
      gzipSync,
      (text) => zstdCompress(Buffer.from(text)),
      (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    ];
    const record = fc.oneof(
      { weight: 20, arbitrary: fc.tuple(cell, cell) },
      { weight: 2, arbitrary: fc.constant(['a', 'b', 'one too many']) },
      { weight: 1, arbitrary: fc.constant(['too long to cut around\n'.repeat(30), 'b']) },
    );
    const sharing = [
      fc.constantFrom(...packs),
      fc.integer({ min: 5, max: 32 }),
      fc.integer({ min: 1, max: 4 }),
    ] as const;
    const property = fc.asyncProperty(
      fc.array(record, { minLength: 20, maxLength: 60 }),
      ...sharing,
      async (records, pack, desiredSplits, chunkBytes) => {
        const lines = records.map((cells) => cells.map((text) => `"${text.replaceAll('"', '""')}"`).join());
        const content = `a,b\n${lines.join('\r\n')}`;
        const expected = await read(csv(file(content), { delimiter: ',' }));
        const source = csv(file(pack(content)), { delimiter: ',' });
        const splits = await split(source, { desiredSplits });
        const { rows, rejected } = await readSplits(source, splits, { chunkBytes });
        expect(splits.length).toBeGreaterThan(1);
        expect([rows, rejected.map(({ line }) => line)]).toEqual([
          expected.rows,
          expected.rejected.map(({ line }) => line),
        ]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('is shared evenly though its trailer misleads, and is not copied', async () => {
    const [member, tempDir] = [gzipSync(`${numbered(50_000).join('\n')}\n`), folder()];
    const source = text(file(Buffer.concat(Array(20).fill(member)), 'in.gz'));
    const splits = await split(source, { desiredSplits: 8, tempDir });
    const counts = await Promise.all(splits.map(async (each) => (await readSplits(source, [each])).rows.length));
    expect(readdirSync(tempDir)).toEqual([]);
    expect(counts[0] + counts[1]).toBe(1_000_000);
    expect(Math.min(...counts)).toBeGreaterThan(350_000);
  });
});

describe('a line past the limit', () => {
  const LIMIT = { message: expect.stringMatching(/longer than the limit/) };
  const bomb = () => {
    const member = gzipSync(Buffer.alloc(2 ** 24, 'x'));
    return file(Buffer.concat([gzipSync('a\n'), ...Array(320).fill(member)]), 'in.gz');
  };

  test('is refused after reading little more than the limit', async () => {
    const path = file('a\nxxxx'.padEnd(5000, 'x'));
    truncateSync(path, 2 ** 30);
    const open = FileAccess.prototype.open;
    let bytes = 0;
    const spy = jest.spyOn(FileAccess.prototype, 'open').mockImplementation(function (this: FileAccess, ...args) {
      const opened = open.apply(this, args);
      return { ...opened, read: (target, position) => ((bytes += target.length), opened.read(target, position)) };
    });
    const reading = read(text(path, { maxRecordBytes: 2 ** 20 }), { desiredSplits: 8 });
    await expect(reading).rejects.toMatchObject({ ...LIMIT, position: { line: 2 } });
    spy.mockRestore();
    expect(bytes).toBeLessThan(2 ** 24);
  });

  test('of 5 GiB, in a small gzip file, is refused by one task and ends the others', async () => {
    const [source, tempDir] = [text(bomb(), { maxRecordBytes: 2 ** 20 }), folder()];
    const [first, second] = await split(source, { desiredSplits: 8, tempDir });
    await expect(readSplits(source, [first])).rejects.toMatchObject({ ...LIMIT, position: { line: 2 } });
    expect((await readSplits(source, [second])).rows).toEqual([]);
    expect(readdirSync(tempDir)).toEqual([]);
  });

  test('is refused where the driver skips it, or copies it for a stream', async () => {
    const [path, tempDir, options] = [bomb(), folder(), { maxRecordBytes: 2 ** 20 }];
    await expect(split(text(path, { ...options, skipLines: 2 }))).rejects.toMatchObject(LIMIT);
    const context = { desiredSplits: 1, maxSplitBytes: 2 ** 22, tempDir, files, signal: new AbortController().signal };
    const watched = text(path, options)[SOURCE].split({ ...context, isWatched: true, cleanUp() {} });
    await expect(watched).rejects.toMatchObject({ ...LIMIT, position: { line: 2 } });
    expect(readdirSync(tempDir)).toEqual([]);
  });
});

test('what readers skip is among the counters, once for each file', async () => {
  const root = folder();
  mkdirSync(join(root, 'in'));
  file(`title\n\n${numbered(100).join('\n')}`, 'in/a.txt', root);
  file(gzipSync('only a title'), 'in/b.txt', root);
  const job = pipeline((p) => {
    p.read(text(`${root}/in/*.txt`, { skipLines: 2 }));
    p.read(deadLetterFile(file('\n \n')));
  });
  const { metrics } = await job.run({}, { runner: 'direct' });
  expect(metrics.counters).toEqual({ 'skipped.topLines': 3, 'skipped.blankLines': 2 });
});
