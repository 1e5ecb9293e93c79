import { csv, field, fixedWindows, schema } from '../../../lib';
import { Project } from '../../package/project';
import { outputsOf } from '../run';

test.each([true, false])('rows that are read by column get their timestamps, with optimize: %s', async (optimize) => {
  const project = new Project({ 'times.csv': 'time\n1\n2\n15\n' });
  const { counts } = await outputsOf(
    (p) => ({
      counts: p
        .read(csv(project.path('times.csv'), { schema: schema({ time: field.int32() }) }))
        .withTimestamps((row) => row.time)
        .window(fixedWindows(10))
        .count()
        .map((count, { window }) => `${window.start}: ${count}`),
    }),
    { optimize },
  );
  expect(counts.sort()).toEqual(['0: 2', '10: 1']);
});
