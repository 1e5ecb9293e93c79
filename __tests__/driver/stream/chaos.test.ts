import { streamChaos } from '../../../bench/stress/stream-chaos';
import { Project } from '../../package/project';
import { describeWithPostgres } from '../../servers/postgres';

describeWithPostgres('streams under fire', (server) => {
  // It finds workers through /proc. `npm run stress -- streams` makes fifty runs.
  (process.platform === 'linux' ? test : test.skip)(
    'with workers and the driver killed at random moments, files and tables lose and repeat nothing',
    async () => {
      const hits = await streamChaos(new Project().folder, [1, 2, 3], server);
      expect(Object.keys(hits)).toEqual(
        expect.arrayContaining([expect.stringMatching(/^worker/), expect.stringMatching(/^driver/)]),
      );
    },
    300_000,
  );
});
