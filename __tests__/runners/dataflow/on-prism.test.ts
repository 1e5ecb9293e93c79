import { Project, BIN, succeeded } from '../../package/project';
import { prism } from '../../servers/beam';
import { describeWith } from '../../servers/describe-with';
import { PIPELINES } from './pipelines';
import { DataflowStandIn } from './stand-in';

describeWith(new DataflowStandIn(prism()), "Dataflow's stand-in runs the staged pipeline", (service) => {
  const { gcs } = service;
  const project = new Project(PIPELINES).link();
  const begin = (...args: string[]) =>
    project.start(process.execPath, [BIN, ...args], { ...service.env, MILLRACE_HOME: project.path('home') });
  const millrace = (...args: string[]) => begin(...args).ended;

  async function countWords(name: string, lines: string, ...flags: string[]) {
    await gcs.put(`${name}/in.txt`, lines);
    const files = ['--input', `gs://tests/${name}/in.txt`, '--output', `gs://tests/${name}/out.txt`];
    return begin('run', 'words.ts', ...files, ...service.flags, '--workers', '2', ...flags);
  }

  afterEach(async () => expect(await gcs.keys('staging/')).toEqual([]));

  // After a test that failed.
  afterAll(async () => {
    const jobs = (await millrace('jobs', '--json')).stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    for (const { id, exitCode } of jobs) if (exitCode === undefined) await millrace('cancel', id, '--force');
  });

  test('a bounded job, whose workers get their secrets through the mailbox', async () => {
    const run = await countWords('batch', 'mill race\nmill pond\n', '--token', 'open-sesame');
    const { stdout, stderr } = succeeded(await run.ended);
    const [job] = service.jobs;
    expect(`${await gcs.get('batch/out.txt')}`.trim().split('\n').sort()).toEqual(['mill 2', 'pond 1', 'race 1']);
    expect(stdout).toBe('11\n');
    expect(stderr).toContain(`https://console.cloud.google.com/dataflow/jobs/us-central1/${job.id}?project=tests`);
    expect(job).toMatchObject({ state: 'DONE', requested: [] });
    expect(job.container!.starts).toHaveLength(1);
    expect(gcs.proxy.seen.some(({ url }) => url.includes('/mailbox/answers/'))).toBe(true);
    expect(JSON.stringify(job.request)).not.toContain('open-sesame');
  });

  test("a step's failure names its line, and cancels the job", async () => {
    const run = await countWords('failure', 'good\nbad\n', '--driver-host', '127.0.0.1');
    const { code, stderr } = await run.ended;
    expect([code, stderr]).toEqual([1, expect.stringMatching(/words\.ts:5\b.*in\.txt:2\n.*a bad line/)]);
    expect(service.jobs[0].state).toMatch(/CANCELLED|FAILED/);
    expect(await gcs.keys('failure/')).toEqual(['failure/in.txt']);
    expect(gcs.proxy.seen.filter(({ url }) => url.includes('/mailbox'))).toEqual([]);
  });

  test('millrace cancel ends a detached job on Dataflow too', async () => {
    const id = succeeded(await (await countWords('cancel', 'endless\n', '--detach')).ended).stdout.trim();
    await begin('logs', id, '--follow').printed(/waiting/);
    expect(succeeded(await millrace('status', id)).stdout).toMatch(/^state +running/m);
    expect(succeeded(await millrace('cancel', id)).stderr).toContain('has ended: cancelled');
    const [job] = service.jobs;
    expect(job).toMatchObject({ state: 'CANCELLED', requested: ['CANCELLED'] });
    expect((await millrace('logs', id)).stdout).toContain(`Dataflow job ${job.id}: cancelled`);
    expect(await gcs.keys('cancel/')).toEqual(['cancel/in.txt']);
  });

  test('a detached stream stops at a checkpoint, resumes as a new job, and is drained', async () => {
    async function runAndCancel(flags: string[], how: string[]) {
      const started = await millrace(
        'run',
        'ticks.ts',
        ...service.flags,
        '--checkpoint-dir',
        'kept',
        '--detach',
        ...flags,
      );
      const id = succeeded(started).stdout.trim();
      const log = begin('logs', id, '--follow');
      await log.printed(/tick$/m);
      succeeded(await millrace('cancel', id, ...how));
      const { state } = JSON.parse((await millrace('status', id, '--json')).stdout);
      const ticks = (await log.ended).stdout.match(/tick$/gm)!.length;
      return { state, ticks, output: (await millrace('logs', id, '--stdout')).stdout };
    }
    const first = await runAndCancel(['--driver-host', '127.0.0.1'], []);
    expect(first).toMatchObject({ state: 'cancelled', output: '' });
    const second = await runAndCancel([], ['--drain']);
    expect(second).toMatchObject({ state: 'drained', output: `["ticks",${first.ticks + second.ticks}]\n` });
    expect(service.jobs.map(({ state }) => state)).toEqual(['CANCELLED', 'DRAINED']);
  });
});
