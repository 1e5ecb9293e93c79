import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { BIN, Project, type Started } from '../../package/project';
import { eventually, type KafkaCluster, PASSWORD } from '../../servers/kafka';
import { CODECS } from './topics';

const SEED = Number(process.env.SEED ?? 17);
const VICTIMS = [...Array(32).fill('worker'), ...Array(13).fill('driver'), ...Array(5).fill('broker')];
const COMPACTING = { 'cleanup.policy': 'compact', 'segment.ms': 5000, 'min.cleanable.dirty.ratio': 0 };

const JOB = `
  const { readFileSync } = require('node:fs');
  const { fixedWindows, option, pipeline } = require('millrace');
  const { kafka } = require('millrace/kafka');

  module.exports = pipeline({ options: { brokers: option.string(), compression: option.string() } }, (p, options) => {
    const sasl = { mechanism: 'SCRAM-SHA-512', username: 'ann', password: '${PASSWORD}' };
    const common = { tls: { ca: readFileSync('ca.pem') }, sasl, format: 'json' };
    p.read(kafka(options.brokers, { ...common, topic: 'sales', group: 'totals', maxDelay: 0, idleAfter: '1h' }))
      .filter(({ key }) => key !== 'overwritten')
      .window(fixedWindows('1s'))
      .map(({ value }) => [value.shop, value.cents])
      .sumByKey()
      .map(([shop, cents], { window }) => ({ key: shop + ' ' + window.start, value: cents }))
      .write(kafka(options.brokers, { ...common, topic: 'totals', compression: options.compression, delivery: 'exactly-once' }));
  });`;

export function testKills(cluster: KafkaCluster): void {
  let partitions = 3;
  let second = 0;

  /** One second's sales in each partition. The codecs take turns, and some seconds are in transactions, or aborted. Returns the first offset. */
  async function sell(): Promise<number | undefined> {
    const step = second++;
    const sales = Array.from({ length: 8 * partitions }, (_, n) => ({
      partition: n % partitions,
      key: n < partitions ? 'overwritten' : `${step} ${n}`,
      value: JSON.stringify({ shop: `shop-${n % 7}`, cents: step * 100 + n }),
      timestamp: step * 1000 + n,
    }));
    const codec = CODECS[step % CODECS.length];
    const ending = [undefined, 'commit', 'abort'][step % 3];
    const settings = {
      'compression.type': codec,
      'metadata.max.age.ms': 1000,
      ...(ending && { 'transactional.id': `sales-${codec}` }),
    };
    try {
      if (ending) await cluster.ask('begin', { settings });
      const [offset] = await cluster.produce('sales', sales, settings);
      if (ending) await cluster.ask(ending, { settings });
      return offset;
    } catch {
      // What counts is what Java's consumer finds in the end.
      await cluster.ask('dropProducer', { settings });
      return undefined;
    }
  }

  async function totalsByJava(before: number): Promise<string[]> {
    const sales = await cluster.consume('sales');
    const totals = new Map<string, number>();
    for (const { key, value, timestamp } of sales) {
      if (key === 'overwritten' || timestamp >= before * 1000) continue;
      const { shop, cents } = JSON.parse(value!);
      const name = `${shop} ${timestamp - (timestamp % 1000)}`;
      totals.set(name, (totals.get(name) ?? 0) + cents);
    }
    // Compaction has been at work.
    expect(sales.filter(({ key, partition }) => key === 'overwritten' && partition === 0).length).toBeLessThan(
      before / 2,
    );
    return [...totals].map(([name, cents]) => `${name} ${cents}`).sort();
  }

  test('Kafka to windows to Kafka is exact through 50 kills of workers, the driver and brokers', async () => {
    await cluster.newTopic(partitions, COMPACTING, 'sales');
    await cluster.newTopic(3, {}, 'totals');
    const project = new Project({ 'job.js': JOB, 'ca.pem': cluster.ca }).link();
    let runs = 0;
    const launch = () =>
      project.start(process.execPath, [
        ...[BIN, 'run', 'job.js', '--checkpoint-dir', 'checkpoint', '--checkpoint-every', '20ms', '--workers', '2'],
        ...['--brokers', cluster.secureBrokers, '--compression', CODECS[runs++ % CODECS.length]],
      ]);
    let job: Started = launch();

    const whileRunning = (holds: () => unknown) =>
      eventually(async () => {
        if (job.child.exitCode !== null) throw new Error(`The job ended:\n${(await job.ended).stderr}`);
        return holds();
      });
    const progress = (): Promise<Record<string, number>> => cluster.ask('groupOffsets', { group: 'totals' });
    const workers = () =>
      execFileSync('ps', ['-e', '-o', 'ppid=,pid='], { encoding: 'utf8' }).match(
        new RegExp(`(?<=^ *${job.child.pid} +)\\d+`, 'gm'),
      ) ?? [];
    const isWhole = async (topic: string) =>
      (await cluster.ask('inSync', { topic })).every((count: number) => count === 3);

    /** Resolves once a checkpoint holds a sale that is made now. */
    async function untilAtWork(): Promise<void> {
      await selling;
      let offset: number | undefined;
      while (offset === undefined) offset = await sell();
      await whileRunning(async () => (await progress())['sales/0'] > offset);
    }
    let selling: Promise<unknown> = Promise.resolve();
    let recovery: Promise<unknown> = Promise.resolve();
    const [order] = fc.sample(fc.shuffledSubarray(VICTIMS, { minLength: VICTIMS.length }), { seed: SEED, numRuns: 1 });
    const dice = fc.sample(fc.noBias(fc.nat(299)), { seed: SEED, numRuns: VICTIMS.length });
    try {
      for (const [turn, victim] of order.entries()) {
        await untilAtWork();
        if (turn === 15 || turn === 30) {
          const count = partitions + 1;
          await cluster.ask('grow', { topic: 'sales', count });
          await cluster.ask('grow', { topic: 'totals', count });
          await whileRunning(async () => `sales/${count - 1}` in (await progress()));
          partitions = count;
        }
        if (victim === 'broker') await recovery;
        // The kill falls somewhere in the work on these.
        await sell();
        selling = sell().then(sell);
        await sleep(dice[turn]);
        if (victim === 'worker') {
          let pids: string[] = [];
          await whileRunning(() => (pids = workers()).length > 0);
          process.kill(Number(pids[dice[turn] % pids.length]), 'SIGKILL');
        } else if (victim === 'driver') {
          job.child.kill('SIGKILL');
          await job.ended;
          job = launch();
        } else {
          const id = cluster.ids[dice[turn] % 3];
          await cluster.kill(id);
          recovery = (async () => {
            await cluster.revive(id);
            for (const topic of ['sales', 'totals', '__transaction_state', '__consumer_offsets']) {
              await eventually(() => isWhole(topic));
              await cluster.ask('elect', { topic, type: 'PREFERRED', partition: id - 1 });
            }
          })();
        }
      }
      await selling;
      const last = second;
      // Sales that are not aborted close the windows before them.
      for (let count = 0; count < 3; count++) await untilAtWork();
      const expected = await totalsByJava(last);
      const totals = async () =>
        (await cluster.consume('totals')).filter(({ key }) => Number(key!.split(' ')[1]) < last * 1000);
      await whileRunning(async () => new Set((await totals()).map(({ key }) => key)).size >= expected.length);
      job.child.kill('SIGTERM');
      expect((await job.ended).stderr).not.toMatch(/late|Warning: A crash/);
      expect((await totals()).map(({ key, value }) => `${key} ${value}`).sort()).toEqual(expected);
      expect(expected.length).toBeGreaterThan(7 * 25);
    } finally {
      await Promise.allSettled([selling, recovery]);
    }
  }, 1_200_000);
}
