// An unbounded job with windows, state and dead letters, which says on stdout what phase it has reached.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  defineSink,
  defineUnboundedSource,
  field,
  fixedWindows,
  isWorker,
  option,
  pipeline,
  schema,
  state,
  text,
} from 'millrace';
import { postgres } from 'millrace/postgres';
import { DISORDER_MS, isRefused, saleAt, SALES, SPLITS, WINDOW_MS, type Sale } from './stream-events';

const PAGE = 50;
const Line = schema({ line: field.string() });

const sales = defineUnboundedSource<Sale, null, number>({
  name: 'sales',
  fixedSplits: true,
  split: () => Array.from({ length: SPLITS }, (_, offset) => ({ id: String(offset), restriction: null, offset })),
  async read(_, from, { emit }) {
    const offset = from + PAGE * SPLITS;
    for (let id = from; id < Math.min(SALES, offset); id += SPLITS) await emit(saleAt(id));
    return { offset, ended: offset >= SALES };
  },
});

async function lingerIn(phase: string): Promise<void> {
  console.log(`phase ${phase}`);
  await sleep(10);
}

const lingering = {
  ticket: null,
  prepare: (): Promise<void> => lingerIn('prepare'),
  commit: (): Promise<void> => lingerIn('commit'),
};
const writer = { write(): void {}, finish: (): boolean => true };

/** Sits between the other sinks, so that a kill can land after some have committed and before the rest have. */
const pause = defineSink({
  name: 'pause',
  beginStream: () => lingering,
  open: () => writer,
});

const job = pipeline(
  { options: { folder: option.string(), url: option.secret().optional() } },
  (p, { folder, url }) => {
    const refused = p.deadLetters<Sale>();
    const good = p
      .read(sales)
      .withTimestamps((sale) => sale.time, { maxDelay: DISORDER_MS })
      .tap(
        (sale, { metrics }) => {
          if (isRefused(sale)) throw new Error('refused');
          metrics.counter('sales').inc();
        },
        { deadLetters: refused },
      );
    const lines = good.map(({ id, cents }) => `${id} ${cents}`);
    const totals = good
      .window(fixedWindows(WINDOW_MS))
      .map(({ shop, cents }) => [shop, cents])
      .sumByKey()
      .map(([shop, cents], { window }) => `${window.start} ${shop} ${cents}`);
    const ranks = good
      .keyBy((sale) => sale.shop)
      .stateful({
        state: { seen: state.value<number>() },
        *process([shop], { state: { seen } }) {
          seen.set((seen.get() ?? 0) + 1);
          yield `${shop} ${seen.get()}`;
        },
      });
    lines.write(text(join(folder, 'out/sales.txt')));
    if (url) lines.map((line) => ({ line })).write(postgres(url, { table: 'sales', schema: Line }));
    lines.write(pause);
    totals.write(text(join(folder, 'out/totals-*.txt')));
    if (url) totals.map((line) => ({ line })).write(postgres(url, { table: 'totals', schema: Line }));
    ranks.write(text(join(folder, 'out/ranks-*.txt')));
    refused.map(({ element }) => String(element.id)).write(text(join(folder, 'out/refused.txt')));
  },
);

async function main(folder: string, workers: number): Promise<void> {
  console.log('phase start');
  const { metrics, deadLetters, tasks } = await job.run(
    { folder, url: process.env.CHAOS_POSTGRES },
    {
      workers,
      tempDir: join(folder, 'temp'),
      checkpointDir: join(folder, 'checkpoint'),
      checkpointEvery: 50,
      onProgress: ({ stream }) => stream!.rounds > 0 && console.log('phase rounds'),
    },
  );
  console.log(`result ${JSON.stringify({ counts: { metrics, deadLetters }, tasks })}`);
}

if (!isWorker) void main(process.argv[2], Number(process.argv[3]));
