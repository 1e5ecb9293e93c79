import { cpSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describeWithProgram } from '../servers/describe-with';
import { gitUrl, npmInstall, npmPack, tarball } from './distribution';
import { Project, ROOT, succeeded, type Ended } from './project';
import { userFiles } from './user-files';

const JEST = require.resolve('jest/bin/jest');
const TSC = require.resolve('typescript/bin/tsc');
const SLOW_MS = 400_000;

const shout = new Project({
  'package.json': '{ "name": "shout", "version": "1.0.0" }',
  'index.js': 'exports.shout = (word) => word.toUpperCase();',
  'index.d.ts': 'export function shout(word: string): string;',
});
const projects = { commonjs: new Project(userFiles('commonjs')), module: new Project(userFiles('module')) };
const fromGit = new Project(userFiles('commonjs'));
let packed: string;
let shoutTarball: string;

beforeAll(async () => {
  [packed, shoutTarball] = await Promise.all([tarball(), npmPack(shout)]);
  await npmInstall(projects.commonjs, packed, shoutTarball);
  const modules = [projects.commonjs, projects.module].map((project) => project.path('node_modules'));
  cpSync(modules[0], modules[1], { recursive: true, verbatimSymlinks: true });
}, SLOW_MS);

const cli = (project: Project, ...args: string[]) => project.run(project.path('node_modules/.bin/millrace'), args);
const tool = (name: string, ...args: string[]) => shout.node(join(ROOT, 'node_modules/.bin', name), ...args);
const dependencyOf = (project: Project, folder = '.') =>
  JSON.parse(project.read(`${folder}/package.json`)).dependencies.millrace;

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

async function expectStarterToWork(project: Project, run: Promise<Ended>, test: Promise<Ended>) {
  succeeded(await run);
  expect(project.lines('out/revenue.csv').sort()).toEqual([
    'oats,1000',
    'product,revenueCents',
    'rye,2050',
    'spelt,1860',
  ]);
  expect(succeeded(await test).stdout).toMatch(/\bpass 1\n/);
}

function testSamplesIn(project: Project) {
  const sample = (name: string) => cli(project, 'run', `node_modules/millrace/samples/${name}.ts`);

  test.each([
    ['movies', 'out/movies.jsonl', /Vanishing Point/],
    ['wordcount', 'out/wordcount.txt', /^mill: \d+$/m],
    ['tornadoes', 'out/tornadoes.csv', /^month,tornado_count\n\d+,\d+\n/],
  ])('the sample %s runs from the package', async (name, output, expected) => {
    succeeded(await sample(name));
    expect(project.read(output)).toMatch(expected);
  });

  test.each([
    ['windowed-wordcount', 'out', /^words-.*\.txt$/],
    ['leaderboard', 'out/leaderboard', /team/],
    ['statements', 'out/statements', /^day=2024-03-16$/],
  ])('the sample %s runs from the package', async (name, folder, file) => {
    succeeded(await sample(name));
    expect(readdirSync(project.path(folder))).toContainEqual(expect.stringMatching(file));
  });

  test('the sample palette runs once sharp is there', async () => {
    symlinkSync(join(ROOT, 'node_modules/sharp'), project.path('node_modules/sharp'));
    succeeded(await sample('palette'));
    expect(JSON.parse(project.read('out/palette/index.json'))).toHaveLength(4);
  });

  test("a step's error has the user's file and line, and no frame of Millrace's", async () => {
    project.write({
      'fails.cjs': `module.exports = require('millrace').pipeline((p) => {\np.impulse().map((x) => x.y);\n});`,
    });
    const { stderr } = await cli(project, 'run', 'fails.cjs', '--workers', '1');
    expect(stderr).toContain('Step "map" (fails.cjs:2) failed');
    expect(stderr).not.toContain('linked.js');
  });

  test('the embedded service answers a request', async () => {
    const program = ['--import', 'tsx', 'node_modules/millrace/samples/service/server.ts'];
    const server = project.start(process.execPath, program, { HOST: '127.0.0.1', PORT: '0' });
    const [, url] = await server.printed(/Listening on (\S+)\n/);
    const response = await fetch(`${url}/counts?atLeast=2`, { method: 'POST', body: 'mill race mill' });
    expect(await response.text()).toBe('{"word":"mill","count":2}\n');
    server.child.kill('SIGTERM');
    succeeded(await server.ended);
  });
}

describe('the tarball', () => {
  test('passes publint', async () => {
    expect(succeeded(await tool('publint', '--strict', packed)).stdout).toContain('All good');
  });

  test('passes attw in every mode of resolution, for which each subpath must be in typesVersions', async () => {
    expect(succeeded(await tool('attw', packed)).stdout).toContain('No problems found');
  });
});

test('a library can export what Millrace makes, since its declarations can name each type', async () => {
  const made = [
    ...['state.value<number>()', 'timer.eventTime()', 'afterCount(1)', 'afterWatermark()', 'fixedWindows(1)'],
    ...['wholeFiles("a")', 'csv("a")', 'deadLetterFile("a")', 'combiners.count()', 'output<number>()', 'field.int32()'],
    ...['option.string()', 'option.feed<number>().unbounded()', 'createPool()', 'createSparkRunner()'],
    'pipeline((p) => ({ groups: p.create([[1, 2]]).groupByKey(), failed: p.deadLetters() }))',
  ];
  const project = projects.module;
  const exports = made.map((call, index) => `export const made${index} = m.${call};`);
  project.write({
    'library/index.ts': ["import * as m from 'millrace';", ...exports].join('\n'),
    'library/tsconfig.json': JSON.stringify({
      compilerOptions: { module: 'nodenext', strict: true, skipLibCheck: true, declaration: true, types: [] },
    }),
  });
  expect(await project.node(TSC, '-p', 'library', '--noEmit')).toMatchObject({ code: 0, stdout: '' });
});

describe.each(['commonjs', 'module'] as const)('installed from a tarball, in a project of type %s', (type) => {
  const project = projects[type];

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
});

describe('installed from a tarball', () => {
  const project = projects.commonjs;
  testSamplesIn(project);

  test('check says how to install TypeScript', async () => {
    const ended = await cli(project, 'check', 'ts/job.ts');
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining('npm install --save-dev typescript') });
  });

  test('a service gets quick answers: from take, from a feed that is still open, and past a large create', async () => {
    project.write({
      'quick/lines.txt': 'line\n'.repeat(1_000_000),
      'quick/jobs.cjs': `const { option, pipeline, text } = require('millrace');
        const counted = (line, { metrics }) => metrics.counter('lines').inc();
        exports.first = pipeline((p) => ({ lines: p.read(text('quick/lines.txt')).tap(counted).take(10, { stopEarly: true }) }));
        exports.echo = pipeline({ options: { feed: option.feed() } }, (p, { feed }) => ({ echoes: p.read(feed) }));
        exports.looks = { sinceTurn: 0, most: 0 };
        const look = () => (exports.looks.most = Math.max(exports.looks.most, ++exports.looks.sinceTurn));
        const items = Array.from({ length: 200_000 }, (_, id) => ({ get id() { return look(), id; } }));
        exports.large = pipeline((p) => ({ count: p.create(items).count() }));`,
      'quick/main.cjs': `const { first, echo, large, looks } = require('./jobs.cjs');
        (async () => {
          const { outputs, metrics } = await first.run();
          let heard;
          async function* feed() {
            const answer = new Promise((resolve) => (heard = resolve));
            yield 'ping';
            yield await answer;
          }
          const echoes = [];
          for await (const text of echo.stream('echoes', { feed: feed() }, { yieldEarly: true })) echoes.push(text), heard('pong');
          const turning = setInterval(() => (looks.sinceTurn = 0));
          const { count } = (await large.run()).outputs;
          clearInterval(turning);
          console.log(JSON.stringify({ taken: outputs.lines.length, read: metrics.counters.lines, echoes, count, most: looks.most }));
        })();`,
    });
    const { most, ...results } = JSON.parse(succeeded(await project.node('quick/main.cjs')).stdout);
    expect(results).toEqual({ taken: 10, read: 10, echoes: ['ping', 'pong'], count: [200_000] });
    // How many items the host looked at between two turns of its event loop.
    expect(most).toBeLessThan(100_000);
  });

  test('the error for a row that does not fit its sink names the field, in two lines', async () => {
    project.write({
      'misfit/job.ts': `import { csv, field, pipeline, schema } from 'millrace';
        const Row = schema({ year: field.int32() });
        export default pipeline((p) => p.create([{ year: '1999' }]).write(csv('out.csv', { schema: Row })));`,
    });
    const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext'];
    const { stdout } = await project.node(TSC, ...flags, 'misfit/job.ts');
    expect(stdout.trim().split('\n')).toEqual([
      expect.stringContaining('Field year is a string, but its column takes a number'),
      expect.any(String),
    ]);
  });

  test("another copy's CLI runs it", () =>
    expectSeveralWorkers(project, () => project.millrace('run', 'ts/job.ts', '--workers', '2')));

  test('init makes a project that installs that tarball, runs, passes its test and type-checks', async () => {
    const fresh = new Project();
    succeeded(await cli(project, 'init', fresh.folder));
    expect(resolve(fresh.folder, dependencyOf(fresh).replace(/^file:/, ''))).toBe(packed);
    await npmInstall(fresh);
    await expectStarterToWork(fresh, fresh.run('npm', ['start']), fresh.run('npm', ['test']));
    succeeded(await fresh.run('npm', ['run', 'check']));
  });
});

const WITHOUT_REGISTRY = process.env.MILLRACE_REQUIRE_SERVERS
  ? undefined
  : 'It fetches every development package from the registry, and builds. Set MILLRACE_REQUIRE_SERVERS=1.';

describeWithProgram(WITHOUT_REGISTRY, 'installed from a git URL', () => {
  let url: string;
  beforeAll(async () => npmInstall(fromGit, (url = await gitUrl()), shoutTarball), SLOW_MS);
  testSamplesIn(fromGit);

  test.each(['ts/job.ts', 'mts/job.mts'])('the CLI runs %s', (file) =>
    expectSeveralWorkers(fromGit, () => cli(fromGit, 'run', file, '--workers', '2')),
  );

  test('init makes a new project depend on that URL', async () => {
    succeeded(await cli(fromGit, 'init', 'fresh'));
    expect(dependencyOf(fromGit, 'fresh')).toBe(url);
  });

  test('init adds a pipeline and a test that run to the project that installed it', async () => {
    succeeded(await cli(fromGit, 'init'));
    const test = fromGit.node('node_modules/.bin/tsx', '--test', 'pipeline.test.ts');
    await expectStarterToWork(fromGit, cli(fromGit, 'run', 'pipeline.ts'), test);
  });
});
