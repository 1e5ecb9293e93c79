import { createPool } from 'millrace';
import { modelOutputs } from './random/model';
import job from './random/pipeline';
import { canonical, programFor } from './random/program';

const SEEDS = Array.from({ length: Number(process.env.RANDOM_PIPELINES ?? 60) }, (_, seed) => seed);
const pools = [createPool({ workers: 1 }), createPool({ workers: 3 })];
afterAll(() => Promise.all(pools.map((pool) => pool.close())));

const comparable = (collections: unknown[][]) => collections.map((elements) => elements.map(canonical).sort());

test('the seeds cover every operation', () => {
  const names = SEEDS.flatMap((seed) => programFor(seed).operations.map(({ name }) => name));
  expect(new Set(names).size).toBe(35);
});

test.each([
  ['direct', { runner: 'direct' }],
  ['direct, unoptimised', { runner: 'direct', optimize: false }],
  ['one worker', { pool: pools[0] }],
  ['three workers', { pool: pools[1] }],
] as const)(
  'random pipelines give what the array model gives: %s',
  async (_, settings) => {
    for (const seed of SEEDS) {
      const { outputs } = await job.run({ seed }, settings);
      const { operations } = programFor(seed);
      expect({ seed, operations, outputs: comparable(Object.values(outputs)) }).toEqual({
        seed,
        operations,
        outputs: comparable(modelOutputs(seed)),
      });
    }
  },
  600_000,
);
