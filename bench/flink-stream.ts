// What a stream with much state costs on a standalone Flink: npx tsx bench/flink-stream.ts [early]
// The first third of the events fills the state and warms the JVM up, and is left out of the figures.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterProcessingTime, globalWindow, isWorker, jsonl, option, pipeline, type Progress } from 'millrace';
import { Daemons } from './cluster/daemons';
import { LOOPBACK, startFlink } from './cluster/flink';
import { DISORDER_MS, visitorOf } from './nexmark/events';
import { QUERIES } from './nexmark/queries';
import { eventStream } from './nexmark/sources';

const SLOTS = 2;
const IS_EARLY = process.argv[2] === 'early';
const EVENTS = 30_000_000;
/** In event time, so that all of them fall in one window. */
const PER_SECOND = 1_000_000;

/** A count for each of 634,000 keys: in a window that stays open throughout, or with `early` panes every ten seconds. */
const totals = pipeline({ options: { output: option.string(), early: option.boolean() } }, (p, { output, early }) => {
  const events = p
    .read(eventStream({ events: 2 ** 31, perSecond: PER_SECOND, start: 1000 }, SLOTS, false))
    .withTimestamps((event) => event.time, { maxDelay: DISORDER_MS });
  if (!early) return void QUERIES['many-keys'](events).write(jsonl(output));
  events
    .window(globalWindow(), { trigger: afterProcessingTime('10s'), panes: 'accumulating' })
    .map(visitorOf)
    .countByValue()
    .write(jsonl(output));
});

/** Seconds of CPU so far, of the cluster's processes with that word in their command. */
function cpuOf(folder: string, word: string): number {
  const lines = execFileSync('ps', ['-ww', '-eo', 'cputimes=,args='], { encoding: 'utf8' }).split('\n');
  return lines.reduce((sum, line) => sum + (line.includes(folder) && line.includes(word) ? parseInt(line, 10) : 0), 0);
}

function sample({ stream }: Progress, folder: string): Record<string, number> {
  const { user, system } = process.cpuUsage();
  return {
    events: stream!.recordsRead,
    rounds: stream!.rounds,
    checkpoints: stream!.checkpoint,
    seconds: performance.now() / 1000,
    'CPU of the workers': cpuOf(folder, 'worker.cjs'),
    'CPU of the harness': cpuOf(folder, 'beam/worker/main.js'),
    'CPU of the task manager': cpuOf(folder, 'TaskManagerRunner'),
    'CPU of the driver': (user + system) / 1e6,
  };
}

async function main(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  const daemons = new Daemons(folder);
  try {
    const shape = { machines: [LOOPBACK], slots: SLOTS, heapMb: 2048, jvmOptions: ['-XX:+UseParallelGC'] };
    const { FLINK_MASTER: master } = await startFlink(daemons, shape);
    const stop = new AbortController();
    const samples: Record<string, number>[] = [];
    await totals.run(
      { output: join(folder, 'totals.jsonl'), early: IS_EARLY },
      {
        runner: 'flink',
        flink: { master, stateDir: join(folder, 'flink') },
        beam: { driverHost: LOOPBACK.host },
        checkpointDir: join(folder, 'checkpoint'),
        checkpointEvery: '10s',
        memory: '2G',
        stop: stop.signal,
        onProgress(progress) {
          const due = [EVENTS / 3, EVENTS, Infinity][samples.length];
          if ((progress.stream?.recordsRead ?? 0) >= due && samples.push(sample(progress, folder)) === 2) stop.abort();
        },
      },
    );
    for (const [name, last] of Object.entries(samples[1])) console.log(name, +(last - samples[0][name]).toFixed(2));
    const get = async <Answer>(path: string): Promise<Answer> =>
      (await fetch(`http://${master}/${path}`)).json() as Promise<Answer>;
    const { jobs } = await get<{ jobs: { id: string }[] }>('jobs');
    const { history } = await get<{ history: object[] }>(`jobs/${jobs[0].id}/checkpoints`);
    console.table(history, ['checkpoint_type', 'state_size', 'end_to_end_duration']);
  } finally {
    await daemons.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

if (!isWorker) void main();
