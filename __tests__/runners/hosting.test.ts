import { AbortError, createPool } from 'millrace';
import { Project, succeeded } from '../package/project';
import { Scene } from './fixtures/scene';
import { troubled } from './fixtures/troubled';

const SUM = `module.exports = require('millrace').pipeline((p) => ({ n: p.create([1, 2]).sum() }));`;

/** A host script with `job`, whose module first runs `inWorker` in each worker, and `other`, which is sound. */
function host(script: string, inWorker = '') {
  return new Project({
    'other.cjs': SUM,
    'job.mjs': `
      import fs from 'node:fs';
      import { isWorker, pipeline } from 'millrace';
      if (isWorker) { ${inWorker} }
      export default pipeline((p) => ({ n: p.create([1, 2]).sum() }));`,
    'host.mjs': `
      import fs from 'node:fs';
      import { setTimeout as sleep } from 'node:timers/promises';
      import { createPool } from 'millrace';
      import job from './job.mjs';
      import other from './other.cjs';
      const show = (run) => run.then(({ outputs }) => console.log(outputs.n[0]), (e) => console.log(e.name, e.message));
      ${script}`,
  }).link();
}
const printedBy = async (project: Project) => succeeded(await project.node('host.mjs')).stdout;

test.concurrent.each([
  ['awaits', 'await new Promise(() => {})'],
  ['spins', `Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)`],
])('a module that %s for ever as it loads holds up no other job once its own is aborted', async (_, hang) => {
  const project = host(
    `const [pool, controller] = [createPool({ workers: 1 }), new AbortController()];
    const first = job.run({}, { pool, signal: controller.signal }).catch((error) => error.name);
    while (!fs.existsSync('loading')) await sleep(20);
    const second = other.run({}, { pool, attempts: 1 });
    controller.abort();
    await show(second);
    console.log(await first);`,
    `fs.writeFileSync('loading', ''); ${hang};`,
  );
  expect(await printedBy(project)).toBe(`3\n${AbortError.name}\n`);
});

test.concurrent('the task timeout catches a module that never finishes loading', async () => {
  const project = host(
    'await show(job.run({}, { workers: 1, attempts: 1, taskTimeout: 100 }));',
    'await new Promise(() => {});',
  );
  expect(await printedBy(project)).toMatch(/^JobError .*was still loading job.mjs/);
});

test('a module that failed to load once loads for the next job of the pool', async () => {
  const project = host(
    `const pool = createPool({ workers: 1 });
    await show(job.run({}, { pool }));
    fs.writeFileSync('settings', '');
    await show(job.run({}, { pool }));`,
    `fs.readFileSync('settings');`,
  );
  expect(await printedBy(project)).toMatch(/^PipelineError [^]*ENOENT[^]*\n3\n$/);
});

test('a worker that cannot be started fails the job, and neither the host nor the pool', async () => {
  // No program can be started with a variable this long.
  const project = host(
    `const pool = createPool({ workers: 1 });
    process.env.HUGE = 'x'.repeat(2 ** 22);
    await show(job.run({}, { pool }));
    delete process.env.HUGE;
    await show(other.run({}, { pool }));`,
    'process.exit(1);',
  );
  expect(await printedBy(project)).toMatch(/^JobError .*could not be started: .*E2BIG[^]*\n3\n$/);
});

test('many jobs may share one signal without a warning', async () => {
  const project = host(
    `const { signal } = new AbortController();
    await Promise.all(Array.from({ length: 12 }, () => other.run({}, { runner: 'direct', signal })));`,
  );
  expect(succeeded(await project.node('host.mjs')).stderr).toBe('');
});

test('once close resolves, however often it is called, the jobs of the pool have committed and cleared up', async () => {
  const [scene, pool] = [new Scene(), createPool({ workers: 1 })];
  const job = troubled.run({ folder: scene.folder }, { pool, tempDir: scene.tempDir });
  await Promise.race([pool.close(), pool.close()]);
  scene.expectOutput();
  await job;
});

test('a worker that logs faster than the host listens waits for it', async () => {
  const project = new Project({
    'job.cjs': `
      const { pipeline } = require('millrace');
      module.exports = pipeline((p) => void p.create(Array.from({ length: 40000 }, (_, n) => n)).tap((n) => {
        console.log('x'.repeat(1000));
        if (n === 9999) require('node:fs').writeFileSync('far', '');
      }));`,
    'host.cjs': `
      let first = true;
      require('./job.cjs').run({}, { workers: 1, onLog() {
        if (!first) return;
        first = false;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
        console.log(require('node:fs').existsSync('far'));
      } });`,
  }).link();
  expect(succeeded(await project.node('host.cjs')).stdout).toBe('false\n');
});
