// All on one standalone cluster and, but for the command line, in one Spark application.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSparkRunner, JobError, type RunSettings, type SparkRunner } from 'millrace';
import { freePorts } from '../../../bench/cluster/daemons';
import { upTo } from '../../conformance/feature';
import { testConformance } from '../../conformance/suite';
import { Project } from '../../package/project';
import { describeWithCluster } from '../../servers/spark';
import { AWS_VARIABLES, checkWordCount, S3, testSamples, useBucket } from '../cluster/samples';
import { exiting, losingAnExecutor, NUMBERS, straggling, surroundings } from './fixtures';

const QUICK_JVM = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC';
const SMALL = {
  ...{ 'spark.driver.memory': '512m', 'spark.executor.memory': '512m', 'spark.cores.max': 2 },
  ...{ 'spark.driver.extraJavaOptions': QUICK_JVM, 'spark.executor.extraJavaOptions': QUICK_JVM },
};

jest.setTimeout(240_000);

describeWithCluster('on a standalone Spark cluster', (cluster) => {
  const bucket = useBucket(() => cluster.environment);
  const { get, keys } = bucket;

  function inOneApplication(conf: object) {
    const application = { ui: '', settings: {} as RunSettings };
    let runner: SparkRunner;
    beforeAll(async () => {
      const [port] = await freePorts(1);
      runner = createSparkRunner({ master: cluster.master, conf: { ...SMALL, ...conf, 'spark.ui.port': port } });
      Object.assign(application, {
        ui: `http://127.0.0.1:${port}/api/v1`,
        settings: { runner, shipEnv: AWS_VARIABLES },
      });
    });
    afterAll(() => runner.close());
    return application;
  }

  describe('in one application', () => {
    const spark = inOneApplication({});

    describe('conformance', () => testConformance('spark', () => spark.settings));

    test("executors load nothing from outside their worker's folder, and get only the variables that are named", async () => {
      process.env.NOT_FOR_EXECUTORS = 'secret';
      const { seen } = (await surroundings.run({}, spark.settings)).outputs;
      const paths = seen.flatMap(({ files, folder }) => [...files, folder]);
      expect(paths.length).toBeGreaterThan(20);
      expect(paths.filter((path) => !path.startsWith(join(cluster.folder, 'worker-')))).toEqual([]);
      expect(seen[0].variables).toEqual(expect.arrayContaining(AWS_VARIABLES));
      expect(seen[0].variables).not.toContain('NOT_FOR_EXECUTORS');
    });

    test("Spark's UI shows the names of the steps", async () => {
      const read = async (path: string) => (await fetch(`${spark.ui}/${path}`)).json() as Promise<any[]>;
      await surroundings.run({}, spark.settings);
      const [{ id }] = await read('applications');
      expect(await read(`applications/${id}/stages`)).toContainEqual(
        expect.objectContaining({
          name: expect.stringMatching(/^create → look around/),
          description: expect.stringMatching(/^fixtures: /),
        }),
      );
    });

    testSamples(bucket, () => spark.settings);

    test('with an executor killed mid-job, output and counters are exact', async () => {
      const { folder } = new Project();
      const { outputs, metrics, tasks } = await losingAnExecutor.run(
        { folder, output: `${S3}/killed` },
        spark.settings,
      );
      const lines = (all: unknown[]) => all.map((line) => `${line}\n`).join('');
      const sumOf = (key: number) => upTo(NUMBERS / 100).reduce((sum, n) => sum + n * 100 + key, 0);
      expect(String(await get('killed/numbers.txt'))).toBe(lines(upTo(NUMBERS)));
      expect(String(await get('killed/sums.txt'))).toBe(lines(upTo(100).map((key) => `${key} ${sumOf(key)}`)));
      expect(await keys('killed')).toEqual(['killed/numbers.txt', 'killed/sums.txt']);
      expect([outputs.count, metrics.counters]).toEqual([[NUMBERS], { numbers: NUMBERS, groups: 100 }]);
      expect(tasks.retried).toBeGreaterThan(0);
      // Spark made the lost blocks again: the first stage has 8 tasks, and more than that have run.
      expect(readFileSync(join(folder, 'executors'), 'utf8').trim().split('\n').length).toBeGreaterThan(8);
    });

    test('random keys fail a job that has to make lost blocks again, and nothing is written', async () => {
      const running = losingAnExecutor.run(
        { folder: new Project().folder, output: `${S3}/random`, random: true },
        spark.settings,
      );
      await expect(running).rejects.toThrow(/ran again because its output was lost, and gave other keys/);
      expect(await keys('random')).toEqual([]);
    });

    test('a worker that always dies fails the job with how it died', async () => {
      const running = exiting.run({}, spark.settings);
      await expect(running).rejects.toBeInstanceOf(JobError);
      await expect(running).rejects.toThrow(/failed 4 times\.\nThe last time, its worker on \S+ exited with code 3/);
    });
  });

  describe('with speculation', () => {
    const spark = inOneApplication({
      'spark.speculation': true,
      'spark.speculation.quantile': 0.5,
      'spark.speculation.multiplier': 1.5,
    });

    test('a stalled attempt is overtaken, and its part is not committed', async () => {
      const { metrics } = await straggling.run(
        { folder: new Project().folder, output: `${S3}/raced/out.txt` },
        spark.settings,
      );
      expect(
        String(await get('raced/out.txt'))
          .split('\n')
          .slice(0, -1)
          .map(Number),
      ).toEqual(upTo(NUMBERS));
      expect([metrics.counters, await keys('raced')]).toEqual([{ numbers: NUMBERS }, ['raced/out.txt']]);
    });
  });

  test('word count gives the same from S3 to S3 as locally, from the command line', async () => {
    const conf = Object.entries(SMALL).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
    await checkWordCount(bucket, [
      '--runner',
      'spark',
      '--master',
      cluster.master,
      ...conf,
      '--executor-memory',
      '600m',
    ]);
    const { completedapps, activeapps } = (await (
      await fetch(`${cluster.environment.SPARK_MASTER_UI}/json/`)
    ).json()) as any;
    expect([...completedapps, ...activeapps]).toContainEqual(
      expect.objectContaining({ name: 'wordcount', memoryperexecutor: 600 }),
    );
  });
});
