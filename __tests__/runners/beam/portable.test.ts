import { appendFileSync, existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { JobError, UsageError, type Progress, type RunSettings } from 'millrace';
import { upTo } from '../../conformance/feature';
import { FEATURES } from '../../conformance/features';
import { outcomeOf } from '../../conformance/suite';
import { prism, pythonJobService } from '../../servers/beam';
import { describeWith } from '../../servers/describe-with';
import { expectSums, waiting } from '../cluster/waiting';
import { dying, hourly, printing, tornDown, unpacking, words } from './fixtures';

const workerCommand = join(__dirname, '../../../dist/millrace-worker.cjs');

let folder: string;
beforeEach(() => void (folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-portable-')))));
afterEach(() => rmSync(folder, { recursive: true, force: true }));

const on = ({ endpoint }: { endpoint: string }, beam = {}): RunSettings => ({
  runner: 'portable',
  workers: 2,
  beam: { jobEndpoint: endpoint, ...beam },
});

test('a job service must be named, and so must the image of containers', async () => {
  await expect(printing.run({}, { runner: 'portable' })).rejects.toThrow(/needs a job service: --job-endpoint/);
  const inContainers = on({ endpoint: '127.0.0.1:1' }, { environment: 'container' });
  await expect(printing.run({}, inContainers)).rejects.toThrow(/need an image: --worker-image/);
});

describeWith(pythonJobService(), "the job service of Beam's Python SDK", (server) => {
  test.each(FEATURES.filter(({ title }) => /^(Side inputs|Joins|Metrics|Errors)/.test(title)))(
    '$title',
    async (feature) => {
      expect(await outcomeOf(feature, on(server))).toBe('yes');
    },
  );
});

describeWith(prism(), 'Prism', (server) => {
  const inProcesses = () => on(server, { workerCommand, driverHost: '127.0.0.1' });

  test('process workers send the parts that belong on the driver', async () => {
    const sinks = FEATURES.find(({ title }) => title === 'Standard output as a sink')!;
    expect(await outcomeOf(sinks, inProcesses())).toBe('yes');
  });

  test('process workers read compressed files that the driver has unpacked, piece by piece', async () => {
    const lines = (digit: number) => `${String(digit).padStart(999)}\n`.repeat(10_000);
    for (const digit of [1, 2]) writeFileSync(join(folder, `${digit}.gz`), gzipSync(lines(digit)));
    const { metrics } = await unpacking.run({ folder }, inProcesses());
    expect(metrics.counters).toEqual({ first: 30_000, second: 30_000 });
  });

  test('a missing input is reported before anything is submitted', async () => {
    const error = await words.run({ input: join(folder, 'none.txt') }, on(server)).catch((thrown) => thrown);
    expect(error.message).toMatch(/^Step "read none.txt".*\n.*none\.txt/);
  });

  test('a task whose worker always dies fails the job, and says how', async () => {
    const error = await dying.run({}, { ...on(server), attempts: 2 }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(JobError);
    expect(error.message).toMatch(/was lost 2 times\. The last time, its worker on .* exited with code 3/);
  });

  test('a teardown that fails keeps the job from committing', async () => {
    await expect(tornDown.run({ folder }, on(server))).rejects.toThrow(/could not flush/);
    expect(['torn-down', 'out.txt'].map((name) => existsSync(join(folder, name)))).toEqual([true, false]);
  });

  test('a stream with open windows moves from the local runner to a job service, and back', async () => {
    writeFileSync(join(folder, 'in.txt'), '');
    const runners = [{}, inProcesses(), {}];
    for (const [at, runner] of runners.entries()) {
      appendFileSync(
        join(folder, 'in.txt'),
        upTo(500)
          .map((n) => `${500 * at + n}\n`)
          .join(''),
      );
      const end = new AbortController();
      const onProgress = ({ stream }: Progress) => void (stream?.recordsRead === 500 && end.abort());
      const ending = { [at < runners.length - 1 ? 'stop' : 'drain']: end.signal };
      await hourly.run({ folder }, { ...runner, ...ending, onProgress, checkpointDir: join(folder, 'checkpoint') });
    }
    const rows = readFileSync(join(folder, 'out.jsonl'), 'utf8')
      .trim()
      .split('\n')
      .map((row) => JSON.parse(row));
    expect(rows.sort(([a], [b]) => a - b)).toEqual(upTo(50).map((key) => [key, 30]));
  });

  test('a job service that has gone is named', async () => {
    await server.stop();
    const error = await printing.run({}, on(server)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toContain(`No Beam job service answers at ${server.endpoint}`);
  });
});

describeWith(prism('-log_level=debug', '-log_kind=text'), 'Prism, which splits a bundle that is stuck', (server) => {
  test('the result is exact', async () => {
    const split = server.logs(/split elements/);
    const running = waiting.run({ folder }, on(server));
    await Promise.race([running, split]);
    writeFileSync(join(folder, 'go'), '');
    expectSums(await running);
  });
});
