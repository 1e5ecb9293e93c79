// All on one standalone cluster and, but for word count, through one job server.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError, type RunSettings } from 'millrace';
import { startSeaweed } from '../../../bench/cluster/seaweed';
import { upTo } from '../../conformance/feature';
import { testConformance } from '../../conformance/suite';
import { BIN, Project, ROOT, succeeded, type Started } from '../../package/project';
import { describeWith } from '../../servers/describe-with';
import { FlinkCluster } from '../../servers/flink';
import { describeWithKafka, eventually } from '../../servers/kafka';
import { describeWithPostgres } from '../../servers/postgres';
import { useOnlyAws } from '../../servers/program';
import { AWS_VARIABLES, checkWordCount, testSamples, useBucket } from '../cluster/samples';
import { expectSums, waiting } from '../cluster/waiting';
import { counting, surroundings } from './pipelines';

const HOUR_MS = 3_600_000;

describeWith(new FlinkCluster(), 'on a standalone Flink cluster', (cluster) => {
  const quiet = (more?: RunSettings): RunSettings => ({ ...cluster.settings, onLog: () => {}, ...more });

  test("workers run on both task managers, apart from the checkout, and Flink's page names the steps", async () => {
    const logged: string[] = [];
    const settings = quiet({ onLog: ({ message }) => logged.push(message) });
    const { seen } = (await surroundings.run({ checkout: ROOT }, settings)).outputs;
    const addresses = new Set(seen.flatMap(({ addresses }) => addresses).filter((each) => /^(?!127)\d+\./.test(each)));
    expect([...addresses].sort()).toEqual(cluster.network.machines.slice(1).map(({ host }) => host));
    expect(seen.filter(({ hasCheckout }) => hasCheckout)).toEqual([]);
    const { jid, state, vertices } = await cluster.lastJob();
    expect([state, logged]).toEqual(['FINISHED', [`Flink's page: http://${cluster.master}/#/job/running/${jid}`]]);
    expect(vertices).toContainEqual(
      expect.objectContaining({ name: expect.stringContaining('1. create → look around'), parallelism: 2 }),
    );
  });

  describe('conformance', () => testConformance('flink', () => cluster.settings));

  describe('with S3', () => {
    let environment: Record<string, string>;
    beforeAll(async () => {
      useOnlyAws((environment = await startSeaweed(cluster.daemons)), cluster.folder);
      await cluster.network.share(new URL(environment.AWS_ENDPOINT_URL).port);
    });
    const bucket = useBucket(() => environment);

    testSamples(bucket, () => quiet({ shipEnv: AWS_VARIABLES }));

    test('word count gives the same from S3 to S3 as locally, from the command line and with a job server of its own', () =>
      checkWordCount(bucket, cluster.flags({ sharesServer: false })));
  });

  test('a bounded job is exact after a task manager is killed', async () => {
    const project = new Project();
    const running = waiting.run({ folder: project.folder }, quiet());
    await Promise.race([running, eventually(() => existsSync(project.path('waiting')))]);
    cluster.killTaskManager(1);
    await eventually(async () => (await cluster.restarts()) > 0);
    project.write({ go: '' });
    expectSums(await running);
  });

  describe('a job is refused', () => {
    test('with too few slots', async () => {
      const running = surroundings.run({ checkout: ROOT }, quiet({ workers: 3 }));
      await expect(running).rejects.toThrow(/needs 3 of Flink's slots, and 2 of the 2 .* free.\n.*--workers 2/);
    });

    test('if it has checkpoints, and the cluster no place for them', async () => {
      const project = new Project();
      const running = counting.run(
        { folder: project.folder },
        quiet({ flink: { master: cluster.master }, checkpointDir: project.path('state') }),
      );
      await expect(running).rejects.toBeInstanceOf(UsageError);
      await expect(running).rejects.toThrow(/has no place for checkpoints.*\n.*--flink-state-dir/);
    });

    test('if task managers lack the worker', async () => {
      const beam = { ...cluster.settings.beam, workerCommand: 'not-installed' };
      const running = surroundings.run({ checkout: ROOT }, quiet({ beam, attempts: 1 }));
      await expect(running).rejects.toThrow(/could not start its worker. Each needs Node and millrace-worker/);
    });
  });

  describeWithKafka('from Kafka', (kafka) =>
    describeWithPostgres('to PostgreSQL', (database) => {
      test('the leaderboard is exact after a task manager is killed, a rescaling, and a killed driver', async () => {
        const project = new Project();
        await Promise.all([kafka.newTopic(3, {}, 'scores'), kafka.newTopic(1, {}, 'times')]);
        await cluster.network.share(kafka.brokers.split(':')[1]);
        const start = (workers: number, ...more: string[]) =>
          project.start(process.execPath, [
            ...[BIN, 'run', join(__dirname, 'pipelines.ts'), ...cluster.flags(), '--workers', `${workers}`],
            ...['--checkpoint-dir', 'state', '--flink-state-dir', 'flink', '--checkpoint-every', '200ms'],
            ...['--brokers', kafka.brokers, '--database', database.url, '--files', 'files', ...more],
          ]);

        // Scores come all the while, five seconds apart in event time, so that hours close between the mishaps.
        const sent: { time: Date; player: string; team: string; points: number }[] = [];
        let isSending = true;
        const sending = (async () => {
          while (isSending) {
            const scores = upTo(12).map((at) => {
              const n = sent.length + at;
              const time = new Date(Date.UTC(2024, 2, 1) + n * 5000);
              return { time, player: `player-${(n * 7) % 53}`, team: `team-${n % 5}`, points: 1 + (n % 11) };
            });
            sent.push(...scores);
            await kafka.produce(
              'scores',
              scores.map((score, at) => ({ value: JSON.stringify(score), partition: at % 3 })),
            );
            await sleep(100);
          }
        })();
        const stored = () => database.sql('SELECT count(*) FROM scores').then(Number, () => 0);
        const caughtUp = async ({ child, ended }: Started) => {
          const wanted = sent.length;
          await eventually(async () => child.exitCode !== null || (await stored()) >= wanted);
          if (child.exitCode !== null) succeeded(await ended);
        };
        const snapshots = () =>
          readdirSync(project.path('flink')).map((job) =>
            readdirSync(project.path('flink', job)).filter((name) => /^(chk|savepoint)-/.test(name)),
          );

        try {
          const first = start(2);
          await first.printed(/Flink's page/);
          await caughtUp(first);
          cluster.killTaskManager(2);
          await first.printed(/goes on from its last checkpoint/);
          await caughtUp(first);
          first.child.kill('SIGTERM');
          const [, savepoint] = /Flink's savepoint is (\S+)/.exec(succeeded(await first.ended).stderr)!;
          expect((await cluster.lastJob()).state).toBe('CANCELED');

          const second = start(1);
          await second.printed(/Flink's page/);
          await caughtUp(second);
          const orphan = await cluster.lastJob();
          const { restored } = (await cluster.get(`jobs/${orphan.jid}/checkpoints`)).latest;
          expect(new URL(restored.external_path).pathname).toBe(new URL(savepoint).pathname);
          expect(Math.max(...orphan.vertices.map(({ parallelism }) => parallelism))).toBe(1);
          second.child.kill('SIGKILL');
          await second.ended;

          const third = start(2);
          await third.printed(/Flink's page/);
          expect((await cluster.get(`jobs/${orphan.jid}`)).state).toMatch(/CANCELED|FAILED/);
          await caughtUp(third);
          isSending = false;
          await sending;
          await caughtUp(third);
          expect(snapshots()).toHaveLength(1);
          expect(snapshots()[0].length).toBeLessThanOrEqual(5);
          third.child.kill('SIGUSR2');
          succeeded(await third.ended);
        } finally {
          isSending = false;
        }

        const totals = (keyOf: (score: (typeof sent)[number]) => string) => {
          const sums: Record<string, number> = {};
          for (const score of sent) sums[keyOf(score)] = (sums[keyOf(score)] ?? 0) + score.points;
          return sums;
        };
        const table = async (query: string) => Object.fromEntries(await database.sql(query));
        expect(await table('SELECT player, points FROM players')).toEqual(totals(({ player }) => player));
        expect(await table(`SELECT extract(epoch FROM hour)::int / 3600 || ' ' || team, points FROM teams`)).toEqual(
          totals(({ time, team }) => `${Math.floor(+time / HOUR_MS)} ${team}`),
        );
        const times = sent.map(({ time }) => time.toISOString());
        const inFiles = readdirSync(project.path('files')).flatMap((name) => project.lines(`files/${name}`));
        expect(await stored()).toBe(sent.length);
        expect(inFiles.map((line) => JSON.parse(line).time).sort()).toEqual(times);
        expect((await kafka.consume('times')).map(({ value }) => value).sort()).toEqual(times);
        expect([snapshots(), (await cluster.get('overview'))['jobs-running']]).toEqual([[], 0]);
      });
    }),
  );
});
