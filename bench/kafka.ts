// Times reading and counting JSON from a real broker, against a plain consumer loop with the same client.
import { deepStrictEqual } from 'node:assert';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { program } from 'commander';
import { ABSENCE, IS_INSTALLED, KafkaCluster } from '../__tests__/servers/kafka/cluster';
import { measure } from './harness/measure';
import { median } from './harness/statistics';

interface Flags {
  readonly records: number;
  readonly runs: number;
}

const ROOT = join(__dirname, '..');

function order(id: number): string {
  const at = new Date(Date.UTC(2026, 0) + id * 997).toISOString();
  return JSON.stringify({ id, shop: `shop-${id % 1000}`, cents: (id * 7919) % 100_000, at, tags: ['web', 'paid'] });
}

async function compare(cluster: KafkaCluster, scratch: string, { records, runs }: Flags): Promise<void> {
  const [payloads, output] = [join(scratch, 'orders.jsonl'), join(scratch, 'counts.jsonl')];
  writeFileSync(payloads, Array.from({ length: 10_000 }, (_, id) => order(id)).join('\n'));
  await cluster.newTopic(4, {}, 'orders');
  const load = ['--topic', 'orders', '--num-records', `${records}`, '--throughput', '-1', '--payload-file', payloads];
  await cluster.tool('ProducerPerformance', ...load);

  const { brokers } = cluster;
  const job = [
    'bin/millrace.js',
    'run',
    'bench/kafka/count.ts',
    '--workers',
    '2',
    '--brokers',
    brokers,
    '--output',
    output,
  ];
  const contenders = [
    { label: 'a plain consumer loop', args: ['bench/peers/kafka-loop.mjs', brokers, `${records}`, output] },
    { label: 'Millrace, as a stream', args: [...job, '--as', 'stream'] },
    { label: 'Millrace, as a batch', args: [...job, '--as', 'batch'] },
  ].map((contender) => ({ ...contender, seconds: [] as number[] }));
  let answer: string[] | undefined;
  for (let run = 0; run < runs; run++) {
    for (const { args, seconds } of contenders) {
      rmSync(output, { force: true });
      seconds.push((await measure([process.execPath, ...args], ROOT)).seconds);
      const counts = readFileSync(output, 'utf8').split('\n').sort();
      deepStrictEqual(counts, (answer ??= counts));
    }
  }
  console.log(`${records.toLocaleString('en')} records, from start to exit; the median of ${runs} runs\n`);
  console.log('| reader | seconds | records a second |\n|-|-|-|');
  for (const { label, seconds } of contenders) {
    const time = median(seconds);
    console.log(`| ${label} | ${time.toFixed(1)} | ${Math.round(records / time).toLocaleString('en')} |`);
  }
}

void program
  .option('--records <count>', 'records in the topic', Number, 3_000_000)
  .option('--runs <count>', 'runs of each reader', Number, 3)
  .action(async (flags: Flags) => {
    if (!IS_INSTALLED) program.error(ABSENCE);
    const [cluster, scratch] = [new KafkaCluster(), mkdtempSync(join(tmpdir(), 'millrace-bench-'))];
    try {
      await cluster.start();
      await compare(cluster, scratch, flags);
    } finally {
      await cluster.stop();
      rmSync(scratch, { recursive: true, force: true });
    }
  })
  .parseAsync();
