import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { runJob, testStream } from 'millrace/testing';
import sessions from '../../samples/sessions';
import { BIN, Project, ROOT, succeeded } from '../package/project';
import { describeWithPostgres } from '../servers/postgres';
import { range } from '../transforms/run';
import { randomInts } from '../transforms/time/panes';

const SAMPLE = join(ROOT, 'samples/sessions.ts');
const [MINUTE, START] = [60_000, Date.UTC(2024, 2, 1)];

test('a test of the sessions sample needs no database, and sees the rows that are left', async () => {
  const click = (minute: number) => ({ time: new Date(START + minute * MINUTE), user: 'ada', page: '/' });
  const clicks = testStream()
    .add(click(0), click(40))
    .advanceWatermarkTo(START + 120 * MINUTE)
    .add(click(20));
  const { written } = await runJob(
    sessions,
    { input: 'in.csv', database: 'postgres://localhost/none' },
    { sources: { 'in.csv': clicks }, sinks: ['visits', 'days'] },
  );
  expect(written.visits).toEqual([{ user: 'ada', start: click(0).time, end: click(40).time, clicks: 3 }]);
  expect(written.days).toEqual([{ day: new Date(START), visits: 1, longest: 3 }]);
});

describeWithPostgres('the sessions sample', (db) => {
  const tables = async () => ({
    visits: await db.sql(`SELECT "user", start::text, "end"::text, clicks FROM visits ORDER BY 1, 2`),
    days: await db.sql('SELECT day::text, visits, longest FROM days ORDER BY 1'),
  });

  test('finds the visits in its own data', async () => {
    succeeded(await new Project().millrace('run', SAMPLE, '--database', db.url));
    expect(await db.sql('SELECT "user", clicks FROM visits ORDER BY 1, start')).toEqual([
      ['ada', 3],
      ['ada', 2],
      ['bo', 2],
      ['bo', 1],
      ['cy', 1],
    ]);
    expect(await db.sql('SELECT visits, longest FROM days ORDER BY day')).toEqual([
      [3, 3],
      [2, 2],
    ]);
  });

  test('has the tables of a batch after late clicks, kills, and a resume with a changed pipeline', async () => {
    const random = randomInts(16);
    // Each file is six hours further on, and reaches twelve hours back.
    const files = range(8).map((file) => {
      const time = () => new Date(START + (file * 360 + random(720)) * MINUTE).toISOString();
      return `time,user,page\n${range(120)
        .map(() => `${time()},u${random(6)},/\n`)
        .join('')}`;
    });
    const project = new Project(Object.fromEntries(files.map((text, file) => [`all/${file}.csv`, text])));
    succeeded(await project.millrace('run', SAMPLE, '--database', db.url, '--input', 'all/*.csv'));
    const expected = await tables();
    await db.sql('DROP TABLE visits, days');

    mkdirSync(project.path('inbox'));
    const deliver = (file: number, extra = '') => {
      writeFileSync(project.path('next'), files[file] + extra);
      renameSync(project.path('next'), project.path(`inbox/${file}.csv`));
    };
    const clicks = async () => Number((await db.sql('SELECT sum(clicks) FROM visits').catch(() => [[0]]))[0][0]);
    const flags = '--input inbox/*.csv --watch --checkpoint-dir state --checkpoint-every 20ms --workers 2'.split(' ');
    function start(...more: string[]) {
      const { child, ended } = project.start(process.execPath, [
        BIN,
        'run',
        SAMPLE,
        '--database',
        db.url,
        ...flags,
        ...more,
      ]);
      async function until(holds: () => Promise<boolean>) {
        while (!(await holds())) {
          if (child.exitCode !== null) throw new Error((await ended).stderr);
          await sleep(20);
        }
      }
      return { until, end: (signal: NodeJS.Signals) => (child.kill(signal), ended) };
    }

    // A run is killed once some of its second file shows, while the rest waits for its early pane.
    for (const first of [0, 2, 4]) {
      const job = start();
      deliver(first);
      await job.until(async () => (await clicks()) === 120 * (first + 1));
      deliver(first + 1);
      await job.until(async () => (await clicks()) > 120 * (first + 1));
      await job.end('SIGKILL');
    }
    const changed = start(...'--lateness 2d --changes changes.jsonl --rejects rejects.jsonl'.split(' '));
    deliver(6, 'yesterday,u1,/\n');
    await changed.until(async () => (await clicks()) === 120 * 7);
    deliver(7);
    await changed.until(async () => isDeepStrictEqual(await tables(), expected));
    succeeded(await changed.end('SIGTERM'));

    expect(await tables()).toEqual(expected);
    expect(expected.visits.length).toBeGreaterThan(50);
    expect(project.lines('changes.jsonl').some((line) => line.startsWith('["retract"'))).toBe(true);
    expect(existsSync(project.path('rejects.jsonl')) && project.lines('rejects.jsonl')).toHaveLength(1);
  }, 120_000);
});
