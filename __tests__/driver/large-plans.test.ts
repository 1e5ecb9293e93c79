import { join } from 'node:path';
import { Project, succeeded } from '../package/project';

async function run(shape: string, steps: number): Promise<{ out: number[]; blocks: number }> {
  const ended = await new Project().node(join(__dirname, 'fixtures/large-plans.cjs'), shape, String(steps));
  return JSON.parse(succeeded(ended).stdout);
}

// V8 counts the blocks of code that run, which unlike time does not depend on the machine's load.
test.each([
  ['branches', 2000],
  ['unions', 2500],
  ['chain', 5000],
])('planning, running and monitoring %s take work in proportion to the steps, up to 5,000', async (shape, out) => {
  const [small, large] = [await run(shape, 500), await run(shape, 5000)];
  expect(large.out).toEqual([out]);
  expect(large.blocks / small.blocks).toBeLessThan(12);
});
