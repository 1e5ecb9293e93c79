import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { outputsOf, range, run } from '../run';

/** By an id's last digit: 1 is refused once, 2 fails twice, 3 always fails and 4 is not found. */
async function startService() {
  const arrivals = new Map<number, number[]>();
  const held: (() => void)[] = [];
  let open = 0;
  let mostOpen = 0;
  const server = createServer((request, response) => {
    const id = Number(request.url!.slice(1));
    const attempt = (arrivals.get(id) ?? arrivals.set(id, []).get(id)!).push(performance.now());
    mostOpen = Math.max(mostOpen, ++open);
    const kind = id % 10;
    const status =
      kind === 1 && attempt === 1 ? 429 : (kind === 2 && attempt < 3) || kind === 3 ? 500 : kind === 4 ? 404 : 200;
    const answer = () => {
      open--;
      response.writeHead(status, status === 429 ? { 'retry-after': '0.2' } : {}).end(`user ${id}`);
    };
    // The first answers wait until as many calls are under way as are allowed.
    held.push(answer);
    if (mostOpen >= 4) for (const release of held.splice(0)) release();
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () => server.close().closeAllConnections();
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    arrivals,
    mostOpen: () => mostOpen,
    close,
  };
}

test.each([{ runner: 'direct' }, { workers: 3 }])(
  'enrichment keeps its limits and loses nothing: %j',
  async (settings) => {
    const service = await startService();
    const job = require('../fixtures/enrich.cjs');
    const { outputs } = await job.run({ url: service.url, count: 90 }, settings).finally(service.close);

    const lost = range(90).filter((id) => id % 10 === 3 || id % 10 === 4);
    expect(outputs.enriched).toEqual(range(90).flatMap((id) => (lost.includes(id) ? [] : `user ${id}`)));
    expect(outputs.failed.map((letter: any) => letter.element)).toEqual(lost);
    expect(outputs.failed.slice(0, 2).map(({ error }: any) => error.name + error.message)).toEqual([
      'Errorstatus 500',
      'Errorstatus 404',
    ]);
    expect(range(10).map((kind) => service.arrivals.get(80 + kind)!.length)).toEqual([1, 2, 3, 3, 1, 1, 1, 1, 1, 1]);
    expect(service.mostOpen()).toBe(4);

    // These are least gaps, which a slow machine can only widen.
    const [refused, retried] = service.arrivals.get(81)!;
    expect(retried - refused).toBeGreaterThan(195);
    // Calls that started 10 ms apart may arrive together, but no more than the 4 that can be under way.
    const times = [...service.arrivals.values()].flat().sort((a, b) => a - b);
    expect(Math.min(...times.slice(24).map((time, i) => time - times[i]))).toBeGreaterThan(190);
  },
);

test('results keep the order of their elements, and a stalled call stops the intake', async () => {
  let started = 0;
  let startedBehindFirst = 0;
  const call = async (n: number) => {
    started++;
    await sleep(n === 0 ? 150 : n % 3);
    if (n === 0) startedBehindFirst = started;
    return n;
  };
  const { out } = await outputsOf((p) => ({
    out: p
      .impulse()
      .flatMap(() => range(100))
      .mapConcurrent(call, { concurrency: 2 }),
  }));
  expect(out).toEqual(range(100));
  expect(startedBehindFirst).toBeLessThanOrEqual(16);
});

test('a failure without dead letters names its own element, and cancels the other calls', async () => {
  const signals: AbortSignal[] = [];
  const call = async (n: number, { signal }: { signal: AbortSignal }) => {
    if (n === 0) return sleep(20).then(() => Promise.reject(new Error('down')));
    signals.push(signal);
    return sleep(60_000, n, { signal });
  };
  const job = run(
    (p) =>
      void p
        .impulse()
        .flatMap(() => range(50))
        .mapConcurrent(call, { concurrency: 3 }),
  );
  await expect(job).rejects.toMatchObject({ step: 'mapConcurrent', element: '0', cause: { message: 'down' } });
  expect(signals.length).toBeGreaterThan(0);
  expect(signals.every((signal) => signal.aborted)).toBe(true);
});

test('aborting the job ends a wait between attempts', async () => {
  const controller = new AbortController();
  const call = () => {
    setTimeout(() => controller.abort(), 20);
    throw new Error('down');
  };
  const job = run((p) => void p.impulse().mapConcurrent(call, { retry: { backoff: '1h' } }), {
    signal: controller.signal,
  });
  await expect(job).rejects.toMatchObject({ name: 'AbortError' });
});

test('a call that times out is cancelled and tried again, and in the end is a dead letter', async () => {
  const attempts = [0, 0];
  const call = (id: number, { signal }) =>
    attempts[id]++ > 0 && id === 0 ? 'answer' : sleep(60_000, 'never', { signal });
  const { answers, failed } = await outputsOf((p) => {
    const deadLetters = p.deadLetters();
    const options = { timeout: 20, retry: { attempts: 3, backoff: 1 }, deadLetters };
    return { answers: p.create([0, 1]).mapConcurrent(call, options), failed: deadLetters };
  });
  expect([answers, attempts]).toEqual([['answer'], [2, 3]]);
  expect(failed.map(({ element, error }) => [element, error.name, error.message])).toEqual([
    [1, 'TimeoutError', 'The call took longer than its timeout of 20 ms.'],
  ]);
});

test('a call that ignores its timeout is given up', async () => {
  const job = run((p) => void p.impulse().mapConcurrent(() => new Promise(() => {}), { timeout: 10 }));
  await expect(job).rejects.toThrow('longer than its timeout of 10 ms');
});

test('mapBatches gives each element its result, and fails all of a bad batch', async () => {
  const call = async (batch: number[]) => {
    if (batch.includes(3)) throw new Error('down');
    return batch.includes(6) ? [] : batch.splice(0).map((n) => n * 10);
  };
  const { out, failed } = await outputsOf((p) => {
    const failed = p.deadLetters<number>();
    return {
      out: p
        .impulse()
        .flatMap(() => range(11))
        .mapBatches(call, { size: 3, deadLetters: failed }),
      failed,
    };
  });
  expect(out).toEqual([0, 10, 20, 90, 100]);
  expect(failed.map((letter: any) => letter.element)).toEqual([3, 4, 5, 6, 7, 8]);
  expect(failed[3].error.message).toBe('The callback was given a batch of 3, but returned an array of 0.');
});

test('a batch of promises is refused', async () => {
  const job = run(
    (p) => void p.create([1, 2]).mapBatches((ids) => ids.map(() => Promise.reject(new Error('no'))), { size: 2 }),
  );
  await expect(job).rejects.toThrow('Promise.all');
});
