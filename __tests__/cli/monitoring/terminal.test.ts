import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { formatBytes, formatDuration } from '../../../lib/base/quantity';
import { compact, percent } from '../../../lib/cli/monitoring/figures';
import { progressBlock, progressLines } from '../../../lib/cli/monitoring/progress';
import { BIN, Project, succeeded } from '../../package/project';

const project = new Project({
  'job.ts': `import { existsSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { option, pipeline, text } from 'millrace';
    type Kept = number[];
    function crunch(n: number): number {
      let sum = 0;
      for (let i = 0; i < 4e6; i++) sum += Math.sqrt(i + n);
      return sum;
    }
    function hoard(n: number): Kept {
      return Array.from({ length: 50_000 }, () => n + 0.5);
    }
    const options = { mode: option.string().default('quick'), until: option.string().optional() };
    export default pipeline({ name: 'chores', options }, (p, { mode, until }) => {
      const deadLetters = p.deadLetters();
      p.create(Array.from({ length: 40 }, (_, n) => n))
        .tap(async (n) => {
          if (n === 39 && mode !== 'heavy') console.log('at the last');
          while (n === 39 && until && !existsSync(until)) await sleep(20);
          if (n === 39 && mode === 'fail') throw new Error('gave up');
        }).named('wait\\x1b[2J')
        .map((n) => (n === 3 ? BigInt(0.5) : mode === 'heavy' ? crunch(n) + hoard(n).length : n), { deadLetters })
        .named('work')
        .map(String)
        .write(text(mode + '.txt'));
      deadLetters.map(String).write(text('bad.txt'));
    });`,
}).link();
const run = (...flags: string[]) => project.millrace('run', 'job.ts', '--workers', '2', ...flags);
const eventsIn = (stderr: string) =>
  stderr
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

test('off a terminal, progress is plain lines, and the summary has outputs, counts and the slowest step', async () => {
  const { printed, ended } = project.start(process.execPath, [BIN, 'run', 'job.ts', '--until', 'plain.go']);
  await printed(/^chores 0:\d\d stage 1 of 1 \(create → write quick.txt\): \d+%, 40 records, [\d.]+\/s, \d+ s left$/m);
  project.write({ 'plain.go': '' });
  const { stderr } = succeeded(await ended);
  expect(stderr.slice(stderr.indexOf('chores finished')).split('\n').slice(1)).toEqual([
    '  wrote quick.txt',
    '  wrote bad.txt',
    '  records: 40 read, 40 written',
    '  dead letters from "work": 1',
    expect.stringMatching(/^ {2}slowest step: "wait \[2J" \(job.ts:17\), [\d.]+ m?s, \d+% of the workers' time$/),
    '',
  ]);
});

test('--quiet leaves only what steps print, and errors', async () => {
  const [done, failed] = await Promise.all([run('--quiet'), run('--quiet', '--mode', 'fail')]);
  expect(succeeded(done).stderr).toMatch(/^\[wait.*\] at the last\n$/);
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining('gave up') });
});

test('with --json every line of stderr is an event, for a job that fails too', async () => {
  const [done, failed] = await Promise.all([run('--json'), run('--json', '--quiet', '--mode', 'fail')]);
  const events = eventsIn(succeeded(done).stderr);
  expect(events[0]).toMatchObject({ version: 1, type: 'progress', stages: [{ state: 'waiting', share: 0 }] });
  expect(events).toContainEqual(expect.objectContaining({ type: 'log', message: 'at the last' }));
  expect(events.at(-1)).toMatchObject({
    type: 'summary',
    state: 'done',
    records: { read: 40, written: 40 },
    deadLetters: { work: 1 },
    files: ['quick.txt', 'bad.txt'],
  });
  expect(failed.code).toBe(1);
  expect(eventsIn(failed.stderr)).toMatchObject([
    { type: 'log' },
    { type: 'summary', state: 'failed' },
    { type: 'error', exitCode: 1, message: expect.stringContaining('gave up') },
  ]);
});

const hasScript = /util-linux/.test(String(spawnSync('script', ['--version']).stdout));

(hasScript ? describe : describe.skip)('on a terminal', () => {
  const start = (flags: string, env: Record<string, string> = {}) => {
    const command = `exec "${process.execPath}" "${BIN}" run job.ts --workers 1 ${flags}`;
    return project.start('script', ['-qec', command, '/dev/null'], { TERM: 'xterm', NO_COLOR: '', ...env });
  };
  // eslint-disable-next-line no-control-regex
  const COLOUR = /\x1b\[\d+m/;

  test.each([
    ['with colour', ''],
    ['without colour under NO_COLOR', '1'],
  ])('stages are drawn in place %s, and erased before anything else is printed', async (_, NO_COLOR) => {
    const { printed, ended } = start(`--until go${NO_COLOR}`, { NO_COLOR });
    await printed(/█+░+\S* +\d+% 40 records, [\d.]+\/s, \d+ s left/);
    project.write({ [`go${NO_COLOR}`]: '' });
    const { stdout } = succeeded(await ended);
    expect(COLOUR.test(stdout)).toBe(NO_COLOR === '');
    expect(stdout).toContain('\x1b[2K\x1b[Gchores finished');
  });

  test("--ui keeps its page up until Ctrl-C, and then exits with the job's code", async () => {
    const { child, printed, ended } = start('--ui --mode fail');
    const [, address] = await printed(/gave up[^]*The page stays at (\S+) until/);
    expect(await (await fetch(address)).text()).toContain('"state":"failed"');
    child.stdin.write('\x03');
    expect((await ended).code).toBe(1);
  });
});

test("profiles cover all workers in one file each, and the summary has the user's hottest functions", async () => {
  const flags = ['--cpu-profile', 'p/job.cpuprofile', '--heap-profile', 'p/job.heapprofile'];
  const { stderr } = succeeded(await run('--mode', 'heavy', ...flags));
  expect(stderr).toMatch(/CPU profile of 2 workers: p\/job.cpuprofile\n +[\d.]+ m?s {2}crunch \(job.ts:5\)\n/);
  expect(stderr).toMatch(/heap profile of 2 workers: p\/job.heapprofile\n[^]*MiB {2}hoard \(job.ts:10\)\n/);

  const { nodes, samples, timeDeltas, startTime, endTime } = JSON.parse(project.read('p/job.cpuprofile'));
  const ids = nodes.map(({ id }: any) => id);
  expect(nodes[0].callFrame.functionName).toBe('(root)');
  expect(nodes.flatMap(({ children }: any) => children).sort()).toEqual(ids.slice(1).sort());
  expect(samples.filter((id: number) => !ids.includes(id))).toEqual([]);
  expect(timeDeltas).toHaveLength(samples.length);
  expect(timeDeltas.reduce((sum: number, delta: number) => sum + delta, startTime)).toBe(endTime);
  expect(JSON.parse(project.read('p/job.heapprofile')).head).toMatchObject({ callFrame: { functionName: '(root)' } });
});

test.each([
  ['--report .', /--report cannot write \.: it is a folder/],
  ['--report job.ts/x.html', /--report cannot write job.ts\/x.html/],
  ['--report s3://bucket/x.html', /not a local path/],
  ['--cpu-profile a --heap-profile ./a', /Two flags name \.\/a/],
  ['--show-data', /Add --report job.html or --ui/],
  ['--ui-port 70000', /must be a port/],
])('%s is refused before anything runs', async (flags, message) => {
  expect(await run('--mode', 'refused', ...flags.split(' '))).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
  expect(existsSync(project.path('refused.txt'))).toBe(false);
});

describe('progress text', () => {
  const stage = { share: 0.5, records: 12_345, recordsPerSecond: 2.5e6, millisecondsLeft: 61_200, milliseconds: 900 };
  const stages = Array.from({ length: 30 }, (_, id) => ({
    ...stage,
    name: `\x1b[31m${'long '.repeat(30)}`,
    state: id < 20 ? 'done' : id === 25 ? 'running' : 'waiting',
  }));
  const job: any = { name: 'job', milliseconds: 3_725_000, stages };

  test.each([60, 80, 200])('fits a screen of %i columns, and keeps the running stage in sight', (columns) => {
    const lines = progressBlock(job, { columns, rows: 4, colour: false });
    expect(lines).toHaveLength(4);
    expect(lines[0]).toBe('job 1:02:05, 20 of 30 stages done');
    expect(lines[3]).toMatch(/^ 26 .* 50% 12.3k records, 2.5M\/s, 1 min 2 s left$/);
    expect(lines.join('')).not.toContain('\x1b');
    expect(lines[3].length).toBeLessThanOrEqual(columns);
  });

  test('gives a stream its watermark and lag, and no time left', () => {
    const stream = { watermark: 0, lagMs: 2500, checkpoint: 7, backlog: true };
    expect(progressLines({ ...job, stream, stages: [{ ...stage, name: 'read', state: 'running' }] })).toEqual([
      'job 1:02:05 watermark 1970-01-01T00:00:00.000Z, lag 2.5 s, checkpoint 7, catching up',
      'job 1:02:05 stage 1 of 1 (read): 12.3k records, 2.5M/s',
    ]);
  });

  test('rounds across units, and never up to done', () => {
    expect([9999, 999_600, 1.234e9].map(compact)).toEqual(['9,999', '1M', '1.23B']);
    expect([999.7, 59_990, 3_600_000, 90_000_000].map(formatDuration)).toEqual(['1 s', '1 min', '1 h', '1 d 1 h']);
    expect([0, 1536].map(formatBytes)).toEqual(['0 B', '1.5 KiB']);
    expect([0, 0.001, 0.29, 0.999, 1].map(percent)).toEqual(['0%', '<1%', '29%', '99%', '100%']);
  });
});
