// Times Nexmark-shaped queries as streams, and checks every answer. `--soak 10` watches memory for ten minutes instead.
import { program } from 'commander';
import { createPool } from 'millrace';
import { answerTo } from './nexmark/answers';
import type { Load } from './nexmark/events';
import { latencies, throughput, type Rig } from './nexmark/measure';
import { QUERIES, type QueryName } from './nexmark/queries';
import { soak } from './nexmark/soak';

interface Flags {
  readonly workers: number;
  readonly events: number;
  readonly rate: number;
  readonly seconds: number;
  readonly soak?: number;
}

const RATIO_RUNS = 3;
/** These are compared with a batch, and not timed for latency. */
const COUNTS: readonly QueryName[] = ['count', 'many-keys'];

const whole = (value: number): string => Math.round(value).toLocaleString('en');
const percentile = (sorted: readonly number[], share: number): number => sorted[Math.ceil(share * sorted.length) - 1];

async function time(queries: QueryName[], { events, rate, seconds }: Flags, rig: Rig): Promise<void> {
  const load = { events, perSecond: 100_000, start: Date.UTC(2026, 0) };
  const small = { ...load, events: 10_000 };
  await throughput('count', small, 'backlog', rig, answerTo('count', small));
  console.log(`${whole(events)} events on ${rig.workers} workers; latency at ${whole(rate)} events a second, in ms\n`);
  console.log('| query | events a second | p50 | p95 | p99 | rows timed |\n|-|-|-|-|-|-|');
  for (const query of queries.filter((name) => !COUNTS.includes(name))) {
    const speed = await throughput(query, load, 'backlog', rig, answerTo(query, load));
    const samples = await latencies(query, rate, seconds, rig);
    const cells = [speed, ...[0.5, 0.95, 0.99].map((share) => percentile(samples, share)), samples.length];
    console.log(`| ${query} | ${cells.map(whole).join(' | ')} |`);
  }
  for (const query of queries.filter((name) => COUNTS.includes(name))) await compare(query, load, rig);
}

async function compare(query: QueryName, load: Load, rig: Rig): Promise<void> {
  const answer = answerTo(query, load);
  const speeds = { batch: [] as number[], backlog: [] as number[] };
  for (let run = 0; run < RATIO_RUNS; run++) {
    for (const mode of ['batch', 'backlog'] as const)
      speeds[mode].push(await throughput(query, load, mode, rig, answer));
  }
  const [batch, stream] = [speeds.batch, speeds.backlog].map((runs) =>
    percentile(
      runs.sort((a, b) => a - b),
      0.5,
    ),
  );
  console.log(
    `\n${query}, median of ${RATIO_RUNS}: ${whole(stream)} events a second as a stream and ${whole(batch)} as a batch, a ratio of ${(stream / batch).toFixed(2)}`,
  );
}

async function main(names: QueryName[], flags: Flags): Promise<void> {
  const rig = { pool: createPool({ workers: flags.workers }), workers: flags.workers };
  const queries = names.length > 0 ? names : (Object.keys(QUERIES) as QueryName[]);
  await (flags.soak ? soak(flags.soak, flags.rate, rig) : time(queries, flags, rig)).finally(() => rig.pool.close());
}

void program
  .addArgument(program.createArgument('[queries...]').choices(Object.keys(QUERIES)))
  .option('--workers <count>', 'worker processes', Number, 2)
  .option('--events <count>', 'for throughput', Number, 6_000_000)
  .option('--rate <count>', 'events a second, for latency and memory', Number, 50_000)
  .option('--seconds <count>', 'of each latency run', Number, 9)
  .option('--soak <minutes>', 'watch memory and disk instead', Number)
  .action(main)
  .parseAsync();
