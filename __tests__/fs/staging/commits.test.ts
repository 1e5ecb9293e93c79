import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as millrace from '../../../lib';
import { Project, succeeded } from '../../package/project';

const { storeIn, versionedJob } = require('../fixtures/versioned-job.cjs');
const { pipeline, text, wholeFiles } = millrace;

const direct = { runner: 'direct' } as const;
const fixture = (name: string) => readFileSync(join(__dirname, '../fixtures', name));
const linesOf = (version: string) => [0, 1, 2, 3].map((n) => `${version} ${n}`);
const REFUSAL = /a job is replacing these files, or was killed while it did/;

function newProject(files: Record<string, string> = {}) {
  const scripts = { 'commit.cjs': fixture('commit.cjs'), 'versioned-job.cjs': fixture('versioned-job.cjs') };
  const project = new Project({ ...scripts, ...files }).link();
  mkdirSync(project.path('store'));
  return project;
}

const write = (project: Project, output: string, version: string, count: number) =>
  versionedJob(millrace, project.folder, output, version, count).run({}, direct);

async function read(project: Project, pattern: string): Promise<string[]> {
  const source = text(pattern.includes('://') ? pattern : project.path(pattern));
  const job = pipeline({ fileSystems: { box: storeIn(project.folder) } }, (p) => ({ lines: p.read(source) }));
  return [...(await job.run({}, direct)).outputs.lines].sort();
}

describe('a driver that is killed at any step of its commit', () => {
  test.each([
    ['one file', 'out/all.txt', 'out/*.txt', 1, 1],
    ['fewer shards than before', 'out/part-*.txt', 'out/part-*.txt', 3, 2],
    ['as many shards as before', 'out/part-*.txt', 'out/*', 2, 2],
    ['files by key', 'out', 'out/**/*.txt', 1, 1],
    ['shards in a store', 'box://store/part-*.txt', 'box://store/part-*.txt', 1, 2],
  ])(
    'leaves %s old, new or refused, and the next run repairs that',
    async (_, output, pattern, before, after) => {
      const project = newProject();
      const hidden = () =>
        ['out', 'store'].flatMap((folder) => {
          mkdirSync(project.path(folder), { recursive: true });
          return readdirSync(project.path(folder)).filter((name) => name.includes('.millrace-'));
        });
      const seen: string[] = [];
      await write(project, output, 'old', before);
      for (let step = 0; ; step++) {
        const { code } = await project.node('commit.cjs', output, 'new', `${after}`, 'kill', `${step}`);
        const lines = await read(project, pattern).catch((error) => expect(error.message).toMatch(REFUSAL));
        const state = lines ? lines[0].split(' ')[0] : 'refused';
        if (lines) expect(lines).toEqual(linesOf(state));
        if (seen.at(-1) !== state) seen.push(state);
        if (code !== null) break;
        await write(project, output, 'old', before);
        expect([await read(project, pattern), hidden()]).toEqual([linesOf('old'), []]);
      }
      expect(seen).toEqual(output === 'out/all.txt' ? ['old', 'new'] : ['old', 'refused', 'new']);
      expect(hidden()).toEqual([]);
    },
    300_000,
  );

  test('is repaired even by a run that fails', async () => {
    const project = newProject();
    await write(project, 'out/part-*.txt', 'old', 3);
    const run = project.start(process.execPath, ['commit.cjs', 'out/part-*.txt', 'new', '3', 'pause']);
    await run.printed(/paused/);
    run.child.kill('SIGKILL');
    await run.ended;
    const whole = pipeline((p) => void p.read(wholeFiles(project.path('out/*.txt'))));
    await expect(whole.run({}, direct)).rejects.toThrow(REFUSAL);

    const failing = pipeline((p) => p.create([1]).write(text(project.path('out/part-*.txt')) as any));
    await expect(failing.run({}, direct)).rejects.toThrow('writes strings');
    expect(await read(project, 'out/*.txt')).toEqual(linesOf('old'));
  });
});

describe('two runs on one output', () => {
  test.each([
    ['out/part-*.txt', 'out'],
    ['box://store/part-*.txt', 'store'],
  ])('take turns at %s, and the later one leaves only its own shards', async (output, folder) => {
    const project = newProject();
    const first = project.start(process.execPath, ['commit.cjs', output, 'first', '4', 'pause']);
    await first.printed(/paused/);
    const second = project.start(process.execPath, ['commit.cjs', output, 'second', '2']);
    await second.printed(/waiting/);
    await expect(read(project, output)).rejects.toThrow(REFUSAL);
    first.child.stdin.end();
    (await Promise.all([first.ended, second.ended])).forEach(succeeded);
    expect(await read(project, output)).toEqual(linesOf('second'));
    expect(readdirSync(project.path(folder))).toHaveLength(3);
  });

  test('that start together leave the shards of one', async () => {
    const project = newProject();
    const counts = [200, 200, 199];
    const runs = counts.map((count, run) => project.node('commit.cjs', 'out/*.txt', `${run}`, `${count}`));
    (await Promise.all(runs)).forEach(succeeded);
    const lines = await read(project, 'out/*.txt');
    expect(lines).toEqual(linesOf(lines[0][0]));
    expect(readdirSync(project.path('out'))).toHaveLength(counts[Number(lines[0][0])] + 1);
  });

  test('are refused while a stream adds to the file, and not once that has been killed', async () => {
    const project = newProject({
      'in.log': 'one\n',
      'stream.cjs': `
        const { pipeline, tailFile, text } = require('millrace');
        const onProgress = () => require('fs').existsSync('all.txt') && console.log('written');
        pipeline((p) => void p.read(tailFile('in.log', text)).write(text('all.txt')))
          .run({}, { runner: 'direct', checkpointEvery: '10ms', onProgress });`,
    });
    const stream = project.start(process.execPath, ['stream.cjs']);
    await stream.printed(/written/);
    expect((await project.node('stream.cjs')).stderr).toMatch('all.txt: another job is writing to it');
    await expect(write(project, 'all.txt', 'batch', 1)).rejects.toThrow('another job is writing to it');
    stream.child.kill('SIGKILL');
    await stream.ended;
    await write(project, 'all.txt', 'batch', 1);
    expect(project.lines('all.txt')).toEqual(linesOf('batch'));
  });
});

test.each([
  ['new/out/all.txt', 1, 1],
  ['new/out/part-*.txt', 2, 3],
  ['new/out', 1, 2],
])('%s is synced before it gets its name, and every folder above it after that', async (output, count, files) => {
  const { stdout } = succeeded(await newProject().node('commit.cjs', output, 'new', `${count}`, 'trace'));
  const steps = stdout.split('\n');
  const renames = steps.filter((step) => /^rename \S+ (?!.*\.millrace-)/.test(step));
  expect(renames).toHaveLength(files);
  for (const rename of renames) {
    const [, draft, target] = rename.split(' ');
    const folders = target.split('/').map((_, depth, names) => names.slice(0, depth).join('/') || '.');
    expect(steps.slice(0, steps.indexOf(rename))).toContain(`sync ${draft}`);
    for (const folder of folders) expect(steps.slice(steps.indexOf(rename))).toContain(`sync ${folder}`);
  }
});
