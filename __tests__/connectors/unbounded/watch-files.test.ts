import { appendFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import {
  csv,
  defineSource,
  field,
  fixedWindows,
  jsonl,
  pipeline,
  schema,
  text,
  watchFiles,
  wholeFiles,
  type FileSystem,
} from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { file, folder } from '../driver';
import { copying, elementsOf, QUICKLY } from '../live';

const EAGER = { settle: 0, pollEvery: 5 };
const ONCE = { ...EAGER, endAfterIdle: 0 };
const Item = schema({ id: field.int32() });

function drop(inbox: string, name: string, content: string | Buffer) {
  renameSync(file(content), join(inbox, name));
}

test('each file is read once, whether it comes before, during or between runs', async () => {
  const [inbox, copy] = [folder(), copying()];
  const source = watchFiles(join(inbox, '*.txt'), text, EAGER);
  drop(inbox, 'a.txt', 'a1\na2\n');
  drop(inbox, 'other.csv', 'no\n');
  const first = copy.start(source);
  await first.has(2);
  drop(inbox, 'b.txt', 'b1');
  await first.has(3);
  await first.stop();

  drop(inbox, '0.txt', 'earlier by name\n');
  const second = copy.start(source);
  await second.has(4);
  await second.drain();
  expect(copy.rows()).toEqual(['a1', 'a2', 'b1', 'earlier by name']);
});

test('a job that is aborted in the middle of large files resumes there', async () => {
  const inbox = folder();
  const lines = (name: string) => Array.from({ length: 900 }, (_, n) => `${name}${n}`);
  const content = (name: string) =>
    lines(name)
      .map((line) => `${line} ${'x'.repeat(10_000)}\n`)
      .join('');
  drop(inbox, 'a.txt', content('a'));
  drop(inbox, 'b.txt.gz', gzipSync(content('b')));
  let abort: (() => unknown) | undefined;
  const copy = copying((all) =>
    all.map(async (line: string) => {
      // The first checkpoint has then committed.
      if (line.startsWith('a600 ') && abort) await run.has(1).then(abort);
      return line.split(' ')[0];
    }),
  );
  const run = copy.start(watchFiles(inbox, text, EAGER), { checkpointEvery: 1 });
  abort = () => void run.abort();
  await expect(run.done).rejects.toThrow(/abort/i);
  abort = undefined;
  const { stream } = await copy.start(watchFiles(inbox, text, ONCE)).done;
  expect(stream.recordsRead).toBeLessThan(1800);
  expect(copy.rows().sort()).toEqual([...lines('a'), ...lines('b')].sort());
});

test('runs that end when idle each read what is new', async () => {
  const [inbox, copy] = [folder(), copying()];
  for (const name of ['a', 'b']) {
    drop(inbox, name, name);
    await copy.start(watchFiles(inbox, text, ONCE)).done;
  }
  expect(copy.rows()).toEqual(['a', 'b']);
});

test('any bounded source can be the format', async () => {
  const inbox = folder();
  await pipeline((p) => p.create([{ id: 1 }]).write(parquet(join(inbox, 'a.parquet'), { schema: Item }))).run(
    {},
    QUICKLY,
  );
  drop(inbox, 'b.csv', '\ufeffname;id\r\nx;2\r\n');
  drop(inbox, 'c.jsonl.gz', gzipSync('{"id":3}\n'));
  drop(inbox, 'd.json', '{\n"id":4}');
  drop(inbox, 'e.own', 'anything');
  drop(inbox, 'empty.csv', '');
  drop(inbox, '.hidden.csv', 'id\n6\n');
  const format = (path: string): any => {
    if (path.endsWith('.parquet')) return parquet(path, { schema: Item });
    if (path.endsWith('.csv')) return csv(path, { schema: Item });
    if (path.endsWith('.json')) return wholeFiles(path, { as: 'json' });
    if (!path.endsWith('.own')) return jsonl(path);
    return defineSource({ name: path, split: () => [{ restriction: 5 }], read: (id) => [{ id }] });
  };
  const rows = await elementsOf(watchFiles(inbox, format, ONCE));
  expect(rows.map((row) => (row.json ?? row).id).sort()).toEqual([1, 2, 3, 4, 5]);
});

test('a backlog in any order makes nothing late', async () => {
  const inbox = folder();
  for (let n = 0; n < 60; n++) drop(inbox, `${String(n).padStart(2, '0')}.txt`, `${(60 - n) * 1000}\n`);
  const counts = await elementsOf(watchFiles(inbox, text, ONCE), (all) =>
    all.withTimestamps(Number).window(fixedWindows('1s')).count(),
  );
  expect(counts).toEqual(Array(60).fill(1));
});

test('a file that has not settled is left alone', async () => {
  const [inbox, copy] = [folder(), copying()];
  writeFileSync(join(inbox, 'a.txt'), 'ha');
  let rounds = 0;
  const first = copy.start(watchFiles(inbox, (path) => (rounds++, text(path)), { settle: '1h', pollEvery: 5 }));
  await first.until(() => rounds > 0);
  await first.stop();
  appendFileSync(join(inbox, 'a.txt'), 'lf\n');
  await copy.start(watchFiles(inbox, text, { ...ONCE, settle: 30 })).done;
  expect(copy.rows()).toEqual(['half']);
});

test('a bad record becomes a dead letter with its file and line', async () => {
  const [inbox, copy] = [folder(), copying()];
  drop(inbox, 'a.csv', 'id\n1\nx\n');
  await copy.start(watchFiles(inbox, (path) => csv(path, { schema: Item }), ONCE)).done;
  expect(copy.rows()).toEqual([{ id: 1 }]);
  expect(copy.bad()).toMatchObject([{ element: 'x', file: join(inbox, 'a.csv'), line: 3 }]);
});

describe('a file that changes after it was read', () => {
  async function changed() {
    const [inbox, copy] = [folder(), copying()];
    drop(inbox, 'a.txt', 'old\n');
    const run = copy.start(watchFiles(inbox, text, EAGER));
    await run.has(1);
    await run.stop();
    drop(inbox, 'a.txt', 'new one\n');
    return { inbox, copy };
  }

  test('fails the job, with the ways out', async () => {
    const { inbox, copy } = await changed();
    await expect(copy.start(watchFiles(inbox, text, ONCE)).done).rejects.toThrow(
      /a\.txt changed after[^]*tailFile[^]*ifChanged/,
    );
  });

  test.each([
    ['skip', ['old']],
    ['reread', ['old', 'new one']],
  ] as const)('is dealt with by ifChanged: %s', async (ifChanged, expected) => {
    const { inbox, copy } = await changed();
    const { metrics } = await copy.start(watchFiles(inbox, text, { ...ONCE, ifChanged })).done;
    expect(metrics.counters).toEqual(ifChanged === 'skip' ? { 'skipped.changedFiles': 1 } : {});
    expect(copy.rows()).toEqual(expected);
  });
});

test('a file that has been seen to go is forgotten, and its name is free', async () => {
  const [inbox, copy] = [folder(), copying()];
  const run = copy.start(watchFiles(inbox, text, EAGER));
  drop(inbox, 'a.txt', 'first\n');
  await run.has(1);
  rmSync(join(inbox, 'a.txt'));
  drop(inbox, 'b.txt', 'second\n');
  await run.has(2);
  drop(inbox, 'a.txt', 'third\n');
  await run.has(3);
  expect(copy.rows()).toEqual(['first', 'second', 'third']);
});

test('a folder may have glob signs in its name, and a glob may reach into folders that come later', async () => {
  const root = folder();
  mkdirSync(join(root, 'in [1]'));
  drop(join(root, 'in [1]'), 'a', 'a\n');
  expect(await elementsOf(watchFiles(join(root, 'in [1]'), text, ONCE))).toEqual(['a']);
  const copy = copying();
  const run = copy.start(watchFiles(join(root, '**/*.log'), (path) => wholeFiles(path, { as: 'text' }), EAGER));
  renameSync(join(file('b', '2024/03/b.log'), '../..'), join(root, '2024'));
  await run.has(1);
  expect(basename(copy.rows()[0].path)).toBe('b.log');
});

test('a folder that is not there is an error, not an empty stream', async () => {
  await expect(elementsOf(watchFiles(join(folder(), 'tpyo/*.csv'), csv))).rejects.toThrow(/there is no folder .*tpyo/);
  await expect(elementsOf(watchFiles(join(folder(), 'tpyo/'), csv))).rejects.toThrow(/there is no folder .*tpyo/);
});

test.each<[() => unknown, RegExp]>([
  [() => watchFiles(text('in/*') as any, text), /takes a path/],
  [() => watchFiles('in/*', undefined as any), /a function that makes a source of one file/],
  [() => watchFiles('in/*', (path) => watchFiles(path, text)), /a function that makes a source of one file/],
  [() => watchFiles('in/*', (path) => csv(path, { delimter: ';' } as any)), /csv\(\) has no option delimter/],
  [() => watchFiles('in/*', text, { pollEvery: 'often' }), /pollEvery of watchFiles\(\) must be a duration/],
  [() => watchFiles('in/*', text, { poll: 1 } as any), /has no option poll/],
])('wrong arguments are refused while the pipeline is built: %#', (make, message) => {
  expect(make).toThrow(message);
});

test("the checkpoint has no URL's password, and a new one reads no file again", async () => {
  const [names, checkpointDir] = [['a'], folder()];
  async function read(password: string) {
    const root = `vault://me:${password}@host/`;
    const info = (path: string) => ({ path, size: 1, version: '1' });
    const vault: FileSystem = {
      stat: async (url) => (names.some((name) => root + name === url) ? info(url) : undefined),
      async *list() {
        yield* names.map((name) => info(root + name));
      },
      async *read(url, { start, end }) {
        yield Buffer.from(url.replace(root, '')).subarray(start, end);
      },
    };
    const job = pipeline({ fileSystems: { vault } }, (p) => ({ all: p.read(watchFiles(root, text, ONCE)) }));
    return (await job.run({}, { ...QUICKLY, checkpointDir })).outputs.all;
  }
  expect(await read('first-secret')).toEqual(['a']);
  expect(readFileSync(join(checkpointDir, 'millrace-stream/checkpoint.json'), 'utf8')).not.toContain('first-secret');
  names.push('b');
  expect(await read('second-secret')).toEqual(['b']);
});
