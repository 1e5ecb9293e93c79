import { createPool } from 'millrace';
import { answerTo } from '../../bench/nexmark/answers';
import { throughput } from '../../bench/nexmark/measure';
import { QUERIES, type QueryName } from '../../bench/nexmark/queries';

const load = { events: 30_000, perSecond: 10_000, start: Date.UTC(2026, 0) };
const rig = { pool: createPool({ workers: 2 }), workers: 2 };
afterAll(() => rig.pool.close());

test.each(Object.keys(QUERIES) as QueryName[])('%s gives the answer of a plain loop', async (query) => {
  await expect(throughput(query, load, 'backlog', rig, answerTo(query, load))).resolves.toBeGreaterThan(0);
});

test('a wrong answer is not timed', async () => {
  const other = answerTo('count', { ...load, events: load.events - 1 });
  await expect(throughput('count', load, 'batch', rig, other)).rejects.toThrow('are not the');
});
