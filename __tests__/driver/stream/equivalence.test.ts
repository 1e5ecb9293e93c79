import { createPool, type RunSettings } from 'millrace';
import { shuffledEvents } from './shuffled-events';
import { range } from './topic';

type Outputs = Awaited<ReturnType<typeof shuffledEvents.run>>['outputs'];

/** The last pane of each key and window, without the sessions that a later one has swallowed. */
function finalResults(outputs: Outputs): Record<string, string[]> {
  const finals = Object.entries(outputs).map(([name, panes]) => {
    const kept = panes.filter(
      (a, at) => !panes.slice(at + 1).some((b) => b.key === a.key && b.start <= a.start && b.end >= a.end),
    );
    return [name, kept.map(({ key, start, end, value }) => `${key} ${start} ${end} ${value}`).sort()];
  });
  return Object.fromEntries(finals);
}

/** Returns how many panes were late. */
async function compare(seed: number, maxDelay: number | undefined, settings: RunSettings): Promise<number> {
  const batch = await shuffledEvents.run({ seed, maxDelay, streams: false }, { runner: 'direct' });
  const stream = await shuffledEvents.run({ seed, maxDelay, streams: true }, settings);
  expect({ seed, ...finalResults(stream.outputs) }).toEqual({ seed, ...finalResults(batch.outputs) });
  expect(stream.metrics.counters).toEqual({});
  expect(batch.outputs.fixed.length).toBeGreaterThan(0);
  return Object.values(stream.outputs)
    .flat()
    .filter(({ timing }) => timing === 'late').length;
}

const SEEDS = Number(process.env.MILLRACE_SEEDS ?? 12);

test('with a watermark that allows for their disorder, events give the results of a batch, all on time', async () => {
  for (const seed of range(SEEDS)) expect(await compare(seed, undefined, { runner: 'direct' })).toBe(0);
}, 600_000);

test('events that are late, within the allowed lateness, give them too in the end', async () => {
  let late = 0;
  for (const seed of range(SEEDS, 1000)) late += await compare(seed, (seed % 3) * 20, { runner: 'direct' });
  expect(late).toBeGreaterThan(SEEDS);
}, 600_000);

test('so do streams that share the workers of a pool', async () => {
  const pool = createPool({ workers: 2 });
  try {
    await Promise.all(range(4, 2000).map((seed) => compare(seed, seed % 2 ? 10 : undefined, { pool })));
  } finally {
    await pool.close();
  }
});
