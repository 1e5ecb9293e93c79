// A job with every kind of stage, which says on stdout what phase it has reached.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { csv, defineSink, field, isWorker, jsonl, option, pipeline, schema, text } from 'millrace';

const Sale = schema({ id: field.int32(), shop: field.int32(), cents: field.int32() });

async function lingerIn(phase: string): Promise<void> {
  console.log(`phase ${phase}`);
  await sleep(40);
}

/** Sits between two file sinks, so that a kill can land after one has committed and before the other has. */
const pause = defineSink({
  name: 'pause',
  begin: () => ({
    ticket: null,
    prepare: (): Promise<void> => lingerIn('prepare'),
    commit: (): Promise<void> => lingerIn('commit'),
    abort(): void {},
  }),
  open: () => ({ write(): void {}, finish: (): null => null }),
});

const job = pipeline({ options: { folder: option.string() } }, (p, { folder }) => {
  const failed = p.deadLetters<string>();
  const sales = p.read(csv(join(folder, 'sales.csv'), { schema: Sale }), { deadLetters: failed });
  const shares = sales.map(
    (sale, { sides, metrics }) => {
      metrics.counter('sales').inc();
      metrics.distribution('cents').update(sale.cents);
      return { ...sale, share: sale.cents / sides.total };
    },
    { sides: { total: sales.sum((sale) => sale.cents).asSingleton() } },
  );
  shares.write(jsonl(join(folder, 'out/ordered.jsonl')));
  p.impulse().write(pause);
  const byShop = shares.keyBy((sale) => sale.shop);
  byShop
    .join(byShop.countByKey())
    .tap((_, { metrics }) => metrics.counter('joined').inc())
    .map(([shop, [sale, count]]) => `${shop} ${sale.id} ${count}`)
    .write(text(join(folder, 'out/joined.txt')));
  failed.map(({ element, position }) => `${position?.line} ${element}`).write(text(join(folder, 'out/failed.txt')));
});

async function main(folder: string): Promise<void> {
  console.log('phase start');
  const { metrics, deadLetters, tasks } = await job.run(
    { folder },
    {
      workers: 2,
      tempDir: join(folder, 'temp'),
      checkpointDir: join(folder, 'checkpoint'),
      onProgress: ({ stages }) =>
        console.log(`phase ${stages.every(({ state }) => state === 'done') ? 'teardown' : 'tasks'}`),
    },
  );
  console.log(`result ${JSON.stringify({ counts: { metrics, deadLetters }, tasks })}`);
}

if (!isWorker) void main(process.argv[2]);
