import { chaos } from '../../bench/stress/chaos';
import { Project } from '../package/project';

// It finds workers through /proc. `npm run stress -- chaos` makes a hundred runs.
(process.platform === 'linux' ? test : test.skip)(
  'with workers and the driver killed at random moments, output and counters equal those of a clean run',
  async () => {
    const { kills, resumed } = await chaos(new Project().folder, [0, 1, 2, 3, 4]);
    expect(Object.keys(kills)).toEqual(
      expect.arrayContaining([expect.stringMatching(/^worker/), expect.stringMatching(/^driver/)]),
    );
    expect(resumed).toBeGreaterThan(0);
  },
  300_000,
);
