import { cpSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Project, ROOT, succeeded, type Ended } from './project';
import { userFiles } from './user-files';

const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];
const NOT_SOURCE = ['.git', 'node_modules', 'dist', 'out', 'coverage', join('bench', '.work')];
const JEST = require.resolve('jest/bin/jest');
const TSC = require.resolve('typescript/bin/tsc');

// Packing runs the build, which empties dist/, so it happens in a copy.
const source = new Project();
const tarballs = new Project({
  'shout/package.json': '{ "name": "shout", "version": "1.0.0" }',
  'shout/index.js': 'exports.shout = (word) => word.toUpperCase();',
  'shout/index.d.ts': 'export function shout(word: string): string;',
});
let millraceTarball: string;
let shoutTarball: string;

async function pack(project: Project, folder: string): Promise<string> {
  const { stdout } = succeeded(await project.run('npm', ['pack', folder, '--pack-destination', tarballs.folder]));
  return tarballs.path(stdout.trim().split('\n').at(-1)!);
}

beforeAll(async () => {
  cpSync(ROOT, source.folder, { recursive: true, filter: (path) => !NOT_SOURCE.includes(relative(ROOT, path)) });
  const author = '-c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false';
  for (const command of ['init -q', 'add .', `${author} commit -q -m Copy`]) {
    succeeded(await source.run('git', command.split(' ')));
  }
  symlinkSync(join(ROOT, 'node_modules'), source.path('node_modules'));
  [millraceTarball, shoutTarball] = await Promise.all([pack(source, '.'), pack(tarballs, './shout')]);
});

async function install(project: Project, type: 'commonjs' | 'module', millrace: string) {
  project.write(userFiles(type));
  succeeded(await project.run('npm', [...INSTALL, millrace, shoutTarball]));
}

/** The pipeline's first steps wait for each other, so it can only end if two processes run it. */
async function expectSeveralWorkers(project: Project, start: () => Promise<Ended>) {
  rmSync(project.path('run'), { recursive: true, force: true });
  mkdirSync(project.path('run/pids'), { recursive: true });
  succeeded(await start());
  expect(project.lines('run/out.txt').sort()).toEqual(['<MILL>! 12', '<RACE>! 4']);
  expect(readdirSync(project.path('run/pids'))).toEqual([
    expect.stringMatching(/^worker-\d+$/),
    expect.stringMatching(/^worker-\d+$/),
  ]);
}

const cli = (project: Project, ...args: string[]) => project.run(project.path('node_modules/.bin/millrace'), args);

describe.each(['commonjs', 'module'] as const)('installed from a tarball, in a project of type %s', (type) => {
  const project = new Project();
  beforeAll(() => install(project, type, millraceTarball));

  test.each(['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'])('the CLI runs a .%s pipeline', (extension) =>
    expectSeveralWorkers(project, () => cli(project, 'run', `${extension}/job.${extension}`, '--workers', '2')),
  );

  test.each(['js', 'mjs', 'cjs'])('node runs a .%s script', (extension) =>
    expectSeveralWorkers(project, () => project.node(`${extension}/main.${extension}`)),
  );

  test.each(['ts', 'mts', 'cts'])('tsx runs a .%s script', (extension) =>
    expectSeveralWorkers(project, () => project.node('node_modules/.bin/tsx', `${extension}/main.${extension}`)),
  );

  test('tsc compiles it with no other types installed, and node runs the result', async () => {
    succeeded(await project.node(TSC));
    await expectSeveralWorkers(project, () => project.node('built/ts/main.js'));
    await expectSeveralWorkers(project, () => project.node('built/mts/main.mjs'));
  });

  test('a Jest test runs it', () => {
    const flags = type === 'module' ? ['--experimental-vm-modules'] : [];
    return expectSeveralWorkers(project, () => project.node(...flags, JEST, '-i'));
  });

  if (type === 'module') return;

  test('check says how to install TypeScript', async () => {
    const ended = await cli(project, 'check', 'ts/job.ts');
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining('npm install --save-dev typescript') });
  });

  test('the samples run from the package', async () => {
    succeeded(await cli(project, 'run', 'node_modules/millrace/samples/movies.ts'));
    expect(project.read('out/movies.jsonl')).toContain('Vanishing Point');
  });

  test("another copy's CLI runs it", () =>
    expectSeveralWorkers(project, () => project.millrace('run', 'ts/job.ts', '--workers', '2')));
});

test('installed from a git URL, it runs in both kinds of project', async () => {
  const project = new Project();
  await install(project, 'commonjs', `git+${pathToFileURL(source.folder)}`);
  for (const type of ['commonjs', 'module'] as const) {
    project.write(userFiles(type));
    await expectSeveralWorkers(project, () => cli(project, 'run', 'ts/job.ts', '--workers', '2'));
    await expectSeveralWorkers(project, () => project.node('js/main.js'));
  }
}, 300_000);
