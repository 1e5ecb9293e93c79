import { chaos } from '../../bench/stress/chaos';
import { Project } from '../package/project';

// It finds workers through /proc. `npm run stress -- chaos` makes a hundred runs.
(process.platform === 'linux' ? test : test.skip)(
  'with workers and the driver killed at random moments, output and counters equal those of a clean run',
  async () => {
    // Most of these seeds kill the driver after tasks have finished, however fast the machine is.
    const { kills, resumed } = await chaos(new Project().folder, [1, 3, 5, 8, 10]);
    expect(Object.keys(kills)).toEqual(
      expect.arrayContaining([expect.stringMatching(/^worker/), expect.stringMatching(/^driver/)]),
    );
    expect(resumed).toBeGreaterThan(0);
  },
  300_000,
);
