import { readdirSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { UsageError } from 'millrace';
import { ownerTag } from '../../../lib/base/process-identity';
import { BIN, Project, succeeded } from '../../package/project';
import { ROWS, Scene, TROUBLED, until } from '../../runners/fixtures/scene';
import { troubled } from '../../runners/fixtures/troubled';

let scene: Scene;
beforeEach(() => void (scene = new Scene()));

const inside = (...names: string[]) => scene.path('checkpoint/millrace-checkpoint', ...names);
/** Fails on the last row the first time, and so leaves three of four reading tasks in the checkpoint. */
const run = (options: object = {}, settings: object = {}) =>
  troubled.run(
    { folder: scene.folder, trouble: 'throw', at: 299, times: 1, ...options },
    { workers: 1, tempDir: scene.tempDir, checkpointDir: scene.path('checkpoint'), ...settings },
  );
const interrupt = () => expect(run()).rejects.toThrow('no room for 299');

test('a job that failed skips its finished tasks, with any number of workers, and then clears its checkpoint', async () => {
  scene.write({ 'checkpoint/notes.txt': 'mine' });
  await interrupt();
  scene.expectNoTrace();
  const result = await run({}, { workers: 3 });
  expect(result.tasks.resumed).toBe(3);
  expect(scene.noted('bundle')).toHaveLength(5);
  expect(result.metrics.counters).toEqual({ rows: 300 });
  scene.expectOutput();
  expect(readdirSync(scene.path('checkpoint'))).toEqual(['notes.txt']);
});

test('a job whose driver was killed resumes, but not while that driver lives', async () => {
  const flags = ['--folder', scene.folder, '--trouble', 'stall', '--at', '299', '--times', '1', '--workers', '1'];
  const args = [BIN, 'run', TROUBLED, ...flags, '--temp-dir', scene.tempDir, '--checkpoint-dir', 'checkpoint'];
  const { child, ended } = scene.start(process.execPath, args);
  await until(
    () => scene.noted('troubled').length > 0 && readFileSync(inside('journal'), 'utf8').trim().split('\n').length === 3,
  );
  expect(await scene.node(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining('Another job is using') });
  child.kill('SIGKILL');
  await ended;
  succeeded(await scene.node(...args));
  expect(scene.noted('bundle')).toHaveLength(5);
  scene.expectOutput();
});

test('changed input of the same size is read again', async () => {
  await interrupt();
  scene.write({ 'rows.csv': scene.read('rows.csv').replace('row 0', 'new 0') });
  expect((await run()).tasks.resumed).toBe(0);
  scene.expectOutput([{ id: 0, name: 'new 0' }, ...ROWS.slice(1)]);
});

test('changed options start over', async () => {
  await interrupt();
  expect((await run({ at: 1000 })).tasks.resumed).toBe(0);
  scene.expectOutput();
});

test('changed code starts over, and no secret is stored', async () => {
  const project = new Project({
    'rate.cjs': 'exports.rate = 2;',
    'job.cjs': `
      const { option, pipeline } = require('millrace');
      const { rate } = require('./rate.cjs');
      module.exports = pipeline({ options: { token: option.secret() } }, (p) => ({
        n: p.create([1, 2, 3]).map((n) => n * rate).sum().tap(() => require('node:fs').readFileSync('ready')),
      }));`,
  }).link();
  const args = ['run', 'job.cjs', '--token', 'hunter2', '--checkpoint-dir', 'kept'];
  expect((await project.millrace(...args)).code).toBe(1);
  const kept = readdirSync(project.path('kept'), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  expect(kept.length).toBeGreaterThan(2);
  expect(kept.filter(({ parentPath, name }) => readFileSync(`${parentPath}/${name}`).includes('hunter2'))).toEqual([]);
  project.write({ 'rate.cjs': 'exports.rate = 10;', ready: '' });
  expect(succeeded(await project.millrace(...args)).stdout).toContain('60');
});

test.each([
  ['the journal is torn', () => truncateSync(inside('journal'), readFileSync(inside('journal')).length - 20)],
  ['a shuffle file is gone', () => rmSync(inside('tasks', readdirSync(inside('tasks')).sort()[0]))],
  ['a shuffle file is damaged', () => flipByte('tasks')],
  [
    "a part of a sink's output is damaged",
    () =>
      flipByte(
        readdirSync(inside())
          .sort()
          .find((name) => name.startsWith('parts'))!,
      ),
  ],
])('when %s, that task runs again', async (_, damage) => {
  await interrupt();
  damage();
  expect((await run()).tasks.resumed).toBe(2);
  scene.expectOutput();
});

function flipByte(folder: string) {
  const path = inside(folder, readdirSync(inside(folder)).sort()[0]);
  const bytes = readFileSync(path);
  bytes[30] ^= 1;
  writeFileSync(path, bytes);
}

test('a checkpoint of a later format is refused, and kept', async () => {
  await interrupt();
  writeFileSync(inside('manifest.json'), '{"format": 99}');
  await expect(run()).rejects.toThrow(/has format 99, and this Millrace reads format 2/);
  await expect(run()).rejects.toBeInstanceOf(UsageError);
  expect(readdirSync(inside('tasks')).length).toBeGreaterThan(0);
});

test('a lock that an earlier process with the same id left does not keep a job from resuming', async () => {
  await interrupt();
  writeFileSync(inside(`lock-0-${ownerTag()}`), String(Date.now()));
  await expect(run()).rejects.toThrow('Another job is using');
  writeFileSync(inside(`lock-0-${ownerTag()}`), String(Date.now() - process.uptime() * 1000 - 5000));
  expect((await run()).tasks.resumed).toBe(3);
});

describe('a job that shows the keys of an option and a value from a workspace', () => {
  async function interrupted() {
    const project = new Project({
      'units/package.json': JSON.stringify({ exports: { import: './index.mjs' } }),
      'units/index.mjs': `export default 'cm';`,
      'job.mjs': `
        import { readFileSync } from 'node:fs';
        import { option, pipeline } from 'millrace';
        import unit from 'units';
        export default pipeline({ options: { sizes: option.json() } }, (p, { sizes }) => ({
          shown: p.impulse().map(() => Object.keys(sizes).join('') + unit).reshuffle().tap(() => readFileSync('ready')),
        }));`,
    }).link();
    symlinkSync(project.path('units'), project.path('node_modules/units'));
    const start = (sizes: string) =>
      project.millrace('run', 'job.mjs', '--sizes', sizes, '--workers', '1', '--checkpoint-dir', 'kept');
    expect((await start('{"a":1,"b":2}')).stderr).toContain('ENOENT');
    project.write({ ready: '' });
    return { project, start };
  }

  test('starts over if the keys come in another order', async () => {
    const { start } = await interrupted();
    expect(succeeded(await start('{"b":2,"a":1}')).stdout).toContain('bacm');
  });

  test('starts over if the package, which only import can load, has changed', async () => {
    const { project, start } = await interrupted();
    project.write({ 'units/index.mjs': `export default 'mm';` });
    expect(succeeded(await start('{"a":1,"b":2}')).stdout).toContain('abmm');
  });
});
