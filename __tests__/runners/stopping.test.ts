import { AbortError } from 'millrace';
import { Scene, until } from './fixtures/scene';
import { stuck } from './fixtures/stuck';
import { chatty, troubled } from './fixtures/troubled';

test.concurrent.each([
  ['begin', 'direct'],
  ['split', 'direct'],
  ['setup', 'direct'],
  ['teardown', 'direct'],
  ['teardown', 'local'],
  ['cleanUp', 'direct'],
  ['prepare', 'direct'],
] as const)('an abort ends a job whose %s never returns, on %s', async (at, runner) => {
  const [scene, controller] = [new Scene(), new AbortController()];
  const settings = { runner, workers: 1, tempDir: scene.tempDir, signal: controller.signal };
  const job = stuck.run({ folder: scene.folder, at }, settings).catch((error) => error);
  await until(() => scene.noted('stuck').length > 0);
  controller.abort();
  expect(await job).toBeInstanceOf(AbortError);
  scene.expectNoTrace();
});

const throwing = () => {
  throw new Error('the listener broke');
};
const rejecting = async () => throwing();

test.each([throwing, rejecting])('an onProgress that is %p fails the job, and not the host', async (onProgress) => {
  const scene = new Scene();
  const job = troubled.run({ folder: scene.folder }, { runner: 'direct', tempDir: scene.tempDir, onProgress });
  await expect(job).rejects.toThrow('the listener broke');
  scene.expectNoTrace();
});

test.each([throwing, rejecting])('an onLog that is %p fails the job, and not the host', async (onLog) => {
  await expect(chatty.run({ token: 'x1' }, { workers: 1, onLog })).rejects.toThrow('the listener broke');
});

test('a task that always kills its worker fails the job before the tasks behind it run', async () => {
  const scene = new Scene();
  const job = troubled.run({ folder: scene.folder, trouble: 'exit', at: 0 }, { workers: 1, attempts: 2 });
  await expect(job).rejects.toThrow('was lost 2 times');
  expect(scene.noted('bundle')).toHaveLength(2);
});
