import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import {
  afterCount,
  afterWatermark,
  csv,
  deadLetterFile,
  field,
  filesByKey,
  fixedWindows,
  jsonl,
  pipeline,
  schema,
  slidingWindows,
  text,
  wholeFiles,
} from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { testStream } from '../../../lib/testing';
import { Project, succeeded } from '../../package/project';
import { describeWithDuckdb, duckdb } from '../../servers/duckdb';
import { describeWith } from '../../servers/describe-with';
import { S3Server } from '../../servers/s3';
import { folder } from '../driver';
import { elementsOf, linesOf, QUICKLY, textsIn } from '../live';

const [FIRST, SECOND] = ['19700101T000000Z-19700101T000100Z', '19700101T000100Z-19700101T000200Z'];
const Event = schema({ at: field.int32() });
const EVENTS = [{ at: 1000 }, { at: 61_000 }, { at: 2000 }];
const run = (build: (p: any) => void) => pipeline((p) => void build(p)).run({}, QUICKLY);
const INPUTS: Record<string, (p: any) => any> = {
  batch: (p) => p.create(EVENTS).withTimestamps((event: any) => event.at),
  stream: (p) => p.read(EVENTS.reduce((script, event) => script.addAt(event.at, event), testStream<any>())),
};

describe.each(Object.entries(INPUTS))('windows of a %s', (_, input) => {
  const minutes = (p: any) => input(p).window(fixedWindows('1m'));

  test('are a file each, named from the window, in every text format', async () => {
    const out = folder();
    const { files } = await run((p) => {
      const events = minutes(p);
      events.write(csv(join(out, 'a-*.csv'), { schema: Event }));
      events.write(jsonl(join(out, 'b-*.jsonl')));
      events
        .count()
        .map(String)
        .write(text(join(out, 'c-*.txt')));
    });
    expect(textsIn(out)).toEqual({
      [`a-${FIRST}.csv`]: 'at\n1000\n2000\n',
      [`a-${SECOND}.csv`]: 'at\n61000\n',
      [`b-${FIRST}.jsonl`]: '{"at":1000}\n{"at":2000}\n',
      [`b-${SECOND}.jsonl`]: '{"at":61000}\n',
      [`c-${FIRST}.txt`]: '2\n',
      [`c-${SECOND}.txt`]: '1\n',
    });
    expect(files.toSorted()).toEqual(readdirSync(out).map((name) => join(out, name)));
  });

  test('that slide each have their own copy, and .gz compresses', async () => {
    const out = folder();
    await run((p) =>
      input(p)
        .window(slidingWindows('2m', '1m'))
        .write(jsonl(join(out, '*.gz'))),
    );
    const lengths = readdirSync(out).map(
      (name) => String(gunzipSync(readFileSync(join(out, name)))).split('\n').length - 1,
    );
    expect(lengths).toEqual([2, 3, 1]);
  });

  test('share one file if its name has no *', async () => {
    const path = join(folder(), 'new/all.csv');
    await run((p) => minutes(p).write(csv(path)));
    expect(linesOf(path)).toEqual(['at', '1000', '61000', '2000']);
  });

  test('cannot be sharded', async () => {
    const sink = jsonl(join(folder(), '*'), { shards: 2 });
    await expect(run((p) => minutes(p).write(sink))).rejects.toThrow(/is one file\. Leave out shards/);
  });

  describeWithDuckdb('as Parquet', () => {
    test('are files that DuckDB reads', async () => {
      const out = folder();
      await run((p) => minutes(p).write(parquet(join(out, '*.parquet'), { schema: Event, rowGroupRows: 1 })));
      expect(
        duckdb(
          `SELECT parse_filename(filename, true) AS name, list("at" ORDER BY file_row_number) AS times FROM read_parquet('${out}/*', filename = true, file_row_number = true) GROUP BY 1 ORDER BY 1`,
        ),
      ).toEqual([
        { name: FIRST, times: [1000, 2000] },
        { name: SECOND, times: [61_000] },
      ]);
    });
  });
});

test('early and late panes have files of their own', async () => {
  const out = folder();
  const script = testStream<number>().addAt(1, 1).addAt(2, 2).advanceWatermarkTo(60_000).addAt(3, 4);
  const options = { trigger: afterWatermark({ early: afterCount(1) }), panes: 'accumulating', allowedLateness: '1m' };
  await run((p) =>
    p
      .read(script)
      .window(fixedWindows('1m'), options)
      .sum()
      .write(jsonl(join(out, '*.jsonl'))),
  );
  const texts = Object.entries(textsIn(out));
  const joined = (pattern: string) =>
    texts
      .filter(([name]) => new RegExp(`^${FIRST}${pattern}\\.jsonl$`).test(name))
      .map(([, content]) => content)
      .join('');
  expect(['-early-\\d{10}', '', '-late-\\d{10}'].map(joined)).toEqual(['1\n3\n', '3\n', '7\n']);
});

test('a stream with no windows is a file for each checkpoint, and a later job does not overwrite them', async () => {
  const out = folder();
  for (const word of ['one', 'two'])
    await run((p) => p.read(testStream().add(word)).write(text(join(out, 'part-*.txt'))));
  expect(readdirSync(out)).toEqual(Array(2).fill(expect.stringMatching(/^part-[a-z\d]{8}-\d{10}\.txt$/)));
  expect(Object.values(textsIn(out)).sort()).toEqual(['one\n', 'two\n']);
});

test('what a format cannot hold becomes a dead letter, in a file that can be replayed', async () => {
  const out = folder();
  await run((p) => {
    const failed = p.deadLetters();
    p.read(testStream().add('fine', 7n)).write(text(join(out, 'all.txt')), { deadLetters: failed });
    failed.write(deadLetterFile(join(out, 'failed-*.jsonl')));
  });
  expect(linesOf(join(out, 'all.txt'))).toEqual(['fine']);
  expect(await elementsOf(deadLetterFile(join(out, 'failed-*.jsonl')))).toMatchObject([{ element: 7n }]);
});

test('filesByKey gives each key of a stream its own windows, and refuses a name that leaves no room for one', async () => {
  const out = folder();
  const script = testStream()
    .addAt(1, ['a.b/c.tar.txt', 'x'], ['.d', 'y'], ['e'.repeat(250), ''], ['../f', ''])
    .addAt(60_000, ['.d', 'z']);
  const { outputs } = await pipeline((p) => {
    const failed = p.deadLetters();
    p.read<any>(script).window(fixedWindows('1m')).write(filesByKey(out, text), { deadLetters: failed });
    return { failed };
  }).run({}, QUICKLY);
  expect(outputs.failed.map(({ error }) => error.message)).toEqual([
    expect.stringMatching(/over 255 bytes/),
    expect.stringMatching(/only dots/),
  ]);
  const names = [`.d-${FIRST}`, `.d-${SECOND}`, `a.b/c-${FIRST}.tar.txt`];
  expect(readdirSync(out, { recursive: true }).sort()).toEqual([...names, 'a.b'].sort());
  expect(names.flatMap((name) => linesOf(join(out, name)))).toEqual(['y', 'z', 'x']);
});

test('wholeFiles takes a stream, in which the last element with a path wins, and follows no link', async () => {
  const [out, elsewhere] = [folder(), folder()];
  const write = (script: unknown) => run((p) => p.read(script).write(wholeFiles(out)));
  await write(testStream().add({ path: 'a', text: 'old' }, { path: 'empty', text: '' }).add({ path: 'a', json: 1 }));
  expect(textsIn(out)).toEqual({ a: '1\n', empty: '' });
  symlinkSync(elsewhere, join(out, 'link'));
  await expect(write(testStream().add({ path: 'link/b', text: '' }))).rejects.toThrow(/is a symbolic link/);
  expect(readdirSync(elsewhere)).toEqual([]);
});

test('filesByKey refuses a format that changes its path', async () => {
  const sink = filesByKey(folder(), (path) => text(`${path}.txt`));
  await expect(run((p) => p.create([['a', 'b']]).write(sink))).rejects.toThrow(/put the extension in the key/);
});

test('filesByKey writes Parquet too', async () => {
  const out = folder();
  const format = (path: string) => parquet(path, { schema: Event });
  await run((p) =>
    p
      .create(EVENTS)
      .keyBy(({ at }: any) => `${at > 60_000}.parquet`)
      .write(filesByKey(out, format)),
  );
  expect(await elementsOf(format(join(out, 'false.parquet')))).toEqual([{ at: 1000 }, { at: 2000 }]);
});

test.each<[string, (out: string) => unknown, RegExp]>([
  ['one Parquet file', (out) => parquet(join(out, 'all.parquet'), { schema: Event }), /as in all-\*\.parquet/],
  ['Parquet with no schema', (out) => parquet(join(out, '*.parquet')), /Give parquet\(\) a schema/],
  ['one object in a store', () => jsonl('s3://bucket/all.jsonl.gz'), /as in all-\*\.jsonl\.gz/],
  ['a folder', (out) => jsonl(out), /it is a folder/],
  ['a * in a folder', (out) => jsonl(join(out, '*/a')), /one \*, in the name of the file/],
])('a stream to %s is refused before anything is read', async (_, sink, message) => {
  const [out, seen] = [folder(), jest.fn()];
  await expect(run((p) => p.read(testStream().add(EVENTS[0])).tap(seen).write(sink(out)))).rejects.toThrow(message);
  expect([seen.mock.calls, readdirSync(out)]).toEqual([[], []]);
});

describeWith(new S3Server(), 'on S3', (server) => {
  test('a watched prefix is counted into an object for each window, as a stream and as a batch', async () => {
    await server.put('windows/in/a.txt', '1000\n61000\n');
    await server.put('windows/in/b.txt', '62000\n');
    const project = new Project({
      'job.js': `
        const { fixedWindows, jsonl, pipeline, text, watchFiles } = require('millrace');
        const root = 's3://${server.bucket}/windows/';
        const count = (times, name) =>
          times.withTimestamps(Number).window(fixedWindows('1m')).count().write(jsonl(root + 'out/' + name));
        module.exports = pipeline((p) => {
          count(p.read(watchFiles(root + 'in/', text, { pollEvery: 10, endAfterIdle: 0 })), 'stream-*');
          count(p.read(text(root + 'in/*')), 'batch-*');
        });
        module.exports.run({}, { workers: 1 });`,
    }).link();
    succeeded(await project.run(process.execPath, ['job.js'], server.env));
    const keys = await server.keys('windows/out/');
    expect(keys).toEqual(
      ['batch', 'stream'].flatMap((mode) => [FIRST, SECOND].map((name) => `windows/out/${mode}-${name}`)),
    );
    expect((await Promise.all(keys.map((key) => server.get(key)))).join('')).toBe('1\n2\n1\n2\n');
  });
});
