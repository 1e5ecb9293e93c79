// Flink's rollbacks are in its own suite. Here one comes at a chosen moment, after a round that no checkpoint has.
import { appendFileSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  defineSink,
  fixedWindows,
  pipeline,
  tailFile,
  text,
  ticker,
  type JobStatistics,
  type Progress,
} from '../../../lib';
import { RolledBack } from '../../../lib/driver/runner';
import { directRunner } from '../../../lib/runners/direct/direct-runner';

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-rollback-')));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
afterEach(() => jest.restoreAllMocks());

const copying = pipeline((p) => {
  p.create(['once']).write(text(join(folder, 'once.txt')));
  p.read(tailFile(join(folder, 'in.txt'), text))
    .withTimestamps((line) => Number(line) * 1000)
    .window(fixedWindows('1s'))
    .tap((_, { metrics }) => metrics.counter('lines').inc())
    .write(text(join(folder, 'out-*.txt')));
});

test('a stream that is rolled back is one job to its host: in its result, and to its monitors', async () => {
  writeFileSync(join(folder, 'in.txt'), '1\n2\n3\n');
  const open = jest.spyOn(directRunner, 'open');
  const drain = new AbortController();
  const seen: JobStatistics[] = [];
  let step = 0;
  const onProgress = ({ stream }: Progress) => {
    const { recordsRead = 0, checkpoint = 0 } = stream ?? {};
    if (step === 0 && recordsRead === 3 && checkpoint > 0 && ++step) appendFileSync(join(folder, 'in.txt'), '4\n5\n');
    if (step === 1 && recordsRead === 5 && ++step) open.mock.calls[0][0].fail(new RolledBack('A machine was lost.'));
    if (open.mock.calls.length === 2 && recordsRead === 5) drain.abort();
  };
  const monitor = { everyMs: 10, update: (statistics: JobStatistics) => void seen.push(statistics) };
  const settings = { checkpointDir: join(folder, 'state'), checkpointEvery: '1h', drain: drain.signal };
  const { files, stream, metrics } = await copying.run({}, { ...settings, runner: 'direct', onProgress, monitor });

  expect([stream?.recordsRead, metrics.counters.lines]).toEqual([5, 5]);
  expect(files.map((file) => readFileSync(file, 'utf8').trim()).sort()).toEqual(['1', '2', '3', '4', '5', 'once']);
  expect(new Set(seen.map(({ id, startedAt }) => `${id} ${startedAt}`)).size).toBe(1);
  expect(seen.filter(({ state }) => state !== 'running')).toMatchObject([
    { state: 'done', problems: [{ kind: 'lost', message: 'A machine was lost.' }] },
  ]);
});

test('a bounded sink that has committed is not written again, although no checkpoint records that yet', async () => {
  const open = jest.spyOn(directRunner, 'open');
  const drain = new AbortController();
  const table: string[] = [];
  const appending = defineSink<string, null, string[]>({
    name: 'table',
    begin: () => ({ ticket: null, commit: (parts) => void table.push(...parts.flat()), abort() {} }),
    open: () => {
      const rows: string[] = [];
      return { write: (row) => void rows.push(row), finish: () => rows };
    },
  });
  const job = pipeline((p) => {
    p.create(['once']).write(appending);
    p.read(ticker(1)).tap(() => {
      if (open.mock.calls.length === 1) open.mock.calls[0][0].fail(new RolledBack('A machine was lost.'));
      else drain.abort();
    });
  });
  await job.run({}, { runner: 'direct', checkpointDir: join(folder, 'early'), drain: drain.signal });
  expect([table, open.mock.calls.length]).toEqual([['once'], 2]);
});

test('a rollback waits for a bounded sink that is committing, and does not write it again', async () => {
  const open = jest.spyOn(directRunner, 'open');
  const drain = new AbortController();
  const calls: string[] = [];
  const commit = async () => {
    open.mock.calls[0][0].fail(new RolledBack('A machine was lost.'));
    await sleep(200);
    calls.push(`commit in run ${open.mock.calls.length}`);
  };
  const slow = defineSink<string, null, null>({
    name: 'table',
    begin: () => ({ ticket: null, commit, abort() {} }),
    open: () => ({ write() {}, finish: () => null }),
  });
  const job = pipeline((p) => {
    p.create(['once']).write(slow);
    p.read(ticker(1)).tap(() => drain.abort());
  });
  await job.run({}, { runner: 'direct', checkpointDir: join(folder, 'slow'), drain: drain.signal });
  expect(calls).toEqual(['commit in run 1']);
});
