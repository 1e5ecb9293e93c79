// The installed package, without its optional peers, among a service's tools. toolchains.test.ts has the slow ones.
import { readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf } from '../docs/pages';
import { npmInstall, tarball } from './distribution';
import { Project, ROOT, succeeded } from './project';
import { ANSWERS, ask, deployed, JOB, SERVICE, startsIn, VITEST_FILES } from './service';

const installed = new Project({ 'package.json': '{}' });
beforeAll(async () => npmInstall(installed, await tarball()), 400_000);

function projectOf(files: Record<string, string>): Project {
  const project = new Project({ 'package.json': '{}', ...files });
  symlinkSync(installed.path('node_modules'), project.path('node_modules'));
  return project;
}

const cli = (project: Project, ...args: string[]) => project.node('node_modules/.bin/millrace', ...args);
const tool = (name: string) => JSON.stringify(join(ROOT, 'node_modules', name));

async function built(script: string, files: Record<string, string> = {}): Promise<Project> {
  const header = `const { esbuildPlugin, vitePlugin, webpackPlugin } = require('millrace/bundle');`;
  const project = projectOf({ ...SERVICE, ...files, 'build.cjs': header + script });
  expect(succeeded(await project.node('build.cjs')).stderr).toBe('');
  return project;
}

const esbuild = (more: string) =>
  `require('esbuild').build({ entryPoints: ['server.ts'], bundle: true, platform: 'node', outdir: 'out', ${more} });`;

test("the README's first example runs as written", async () => {
  const [file, command, output] = blocksOf(readFileSync(join(ROOT, 'README.md'), 'utf8')).slice(1);
  const project = projectOf({ [file.marks.file!]: file.text });
  expect(succeeded(await project.run('bash', ['-e', '-c', command.text])).stdout).toBe(output.text);
});

test('a Vitest test runs imported pipelines on workers', async () => {
  succeeded(await projectOf(VITEST_FILES).node(join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--globals'));
});

describe('with the plugin, a service runs from an empty folder, and starts once, as built by', () => {
  test.each([
    ['esbuild', esbuild('minify: true, plugins: [esbuildPlugin()]'), 'server.js'],
    [
      'Vite',
      `import(${tool('vite/dist/node/index.js')}).then(({ build }) =>
        build({ logLevel: 'warn', build: { ssr: 'server.ts', outDir: 'out' }, plugins: [vitePlugin()] }));`,
      'server.mjs',
    ],
    [
      'webpack',
      `require('esbuild').buildSync({ entryPoints: ['*.ts'], outdir: 'js' });
      const output = { path: __dirname + '/out', filename: 'deep/server.js' };
      require(${tool('webpack')})({ mode: 'production', target: 'node', entry: './js/server.js', output, plugins: [webpackPlugin()] },
        (error, stats) => process.stderr.write(error?.stack ?? stats.toString({ all: false, errors: true, warnings: true })));`,
      'deep/server.js',
    ],
  ])('%s', async (_, script, server) => {
    const target = deployed(await built(script), 'out');
    expect(await ask(target, [server])).toEqual(ANSWERS);
    expect(startsIn(target)).toHaveLength(1);
  });
});

test('with the plugin and external packages, a service uses the installed Millrace', async () => {
  const project = await built(esbuild(`packages: 'external', plugins: [esbuildPlugin()]`));
  expect(readdirSync(project.path('out/millrace-runtime'))).toEqual(['pipelines']);
  expect(await ask(project, ['out/server.js'])).toEqual(ANSWERS);
});

describe('without the plugin, a bundled server never starts again, and the error names the plugin', () => {
  test.each([`external: ['millrace']`, `external: ['millrace'], minify: true`])('%s', async (settings) => {
    const project = await built(esbuild(settings));
    const [answer] = await ask(project, ['out/server.js']);
    expect(answer).toMatch(/`millrace bundle`, or with the plugin/);
    expect(startsIn(project)).toHaveLength(1);
  });
});

test('without the plugin, a pipeline that is an entry of its own names that file', async () => {
  const job = JOB.replace('{ options:', `{ module: __dirname + '/job.js', options:`);
  const settings = `external: ['millrace'], entryPoints: ['server.ts', 'job.ts']`;
  const project = await built(esbuild(settings), { 'job.ts': job });
  expect(await ask(project, ['out/server.js'])).toEqual(ANSWERS);
});

test('without the plugin, a bundle that includes Millrace builds, runs directly, and says how to get workers', async () => {
  const main = `import { job } from './job';
    job.run({ text: 'a' }, { runner: 'direct' }).then(({ outputs }) => (console.log(outputs.counts[0]), job.run({ text: 'a' })));`;
  const { stdout, stderr } = await deployed(await built(esbuild(''), { 'server.ts': main }), 'out').node('server.js');
  expect(stdout).toBe('a 1 false\n');
  expect(stderr).toMatch(/^Is it in a bundle\? Build it with `millrace bundle`/m);
});

test('streams in a pool leave the places of short jobs free', async () => {
  const project = projectOf({
    'jobs.mjs': `import { pipeline, ticker } from 'millrace';
      export const ticks = pipeline((p) => ({ ticks: p.read(ticker('10ms')) }));
      export const short = pipeline((p) => ({ n: p.create([1, 2]).sum() }));`,
    'main.mjs': `import { createPool } from 'millrace'; import { short, ticks } from './jobs.mjs';
      const pool = createPool({ workers: 1, maxJobs: 1, maxQueuedJobs: 0 });
      for await (const tick of ticks.stream('ticks', {}, { pool })) {
        console.log((await short.run({}, { pool })).outputs.n[0]);
        await ticks.run({}, { pool }).catch((error) => console.log(error.name));
        break;
      }
      await pool.close();`,
  });
  expect(succeeded(await project.node('main.mjs')).stdout).toBe('3\nQueueFullError\n');
});

test('a server that follows its pipeline in one file listens only in the driver', async () => {
  const program = `${JOB}
    import { createServer } from 'node:net';
    const server = createServer().listen(0, '127.0.0.1', async () => {
      console.log('listening');
      console.log((await job.run({ text: 'a' }, { workers: 1, onLog: ({ message }) => console.log(message) })).outputs.counts[0]);
      server.close();
    });`;
  const { stdout } = succeeded(await projectOf({ 'one.ts': program }).node('--import', 'tsx', 'one.ts'));
  expect(stdout).toBe('listening\na 1 true\n');
});

describe('millrace bundle', () => {
  const FORMATS = `
    import { csv, field, jsonl, option, pipeline, schema } from 'millrace';
    import { parquet } from 'millrace/parquet';
    const Row = schema({ n: field.int32() });
    const formats = { csv, jsonl, parquet };
    const at = (path: string) => formats[path.split('.')[1]](path, { schema: Row, ...(path.endsWith('parquet') && { compression: 'zstd' }) });
    const from = (path: string) => formats[path.split('.')[1]](path, { schema: Row });
    export default pipeline({ options: { from: option.string(), to: option.string() } }, (p, options) => {
      p.read(from(options.from)).map(({ n }) => ({ n: n > 0 ? n * 2 : (null as any).n })).write(at(options.to));
    });`;
  let target: Project;
  const convert = (from: string, to: string) =>
    target.node('convert.mjs', '--from', from, '--to', to, '--workers', '1');

  beforeAll(async () => {
    const project = projectOf({ ...SERVICE, 'convert.ts': FORMATS });
    succeeded(await cli(project, 'bundle', 'convert.ts', 'server.ts'));
    target = deployed(project, 'bundle');
  });

  test('leaves no node_modules', () => {
    const names = readdirSync(target.folder, { recursive: true, encoding: 'utf8' });
    expect(names.filter((name) => name.includes('node_modules'))).toEqual([]);
  });

  test('makes a command of a pipeline, which reads and writes Parquet, CSV and zstd with Node alone', async () => {
    target.write({ 'a.csv': 'n\n1\n2\n' });
    for (const [from, to] of [
      ['a.csv', 'b.parquet'],
      ['b.parquet', 'c.jsonl.zst'],
      ['c.jsonl.zst', 'd.csv'],
    ]) {
      succeeded(await convert(from, to));
    }
    expect(target.lines('d.csv')).toEqual(['n', '8', '16']);
  });

  test("keeps the source's file and line in errors", async () => {
    target.write({ 'zero.csv': 'n\n0\n' });
    expect((await convert('zero.csv', 'e.csv')).stderr).toContain('Step "map" (convert.ts:9) failed');
  });

  test('makes a program of a server', async () => {
    expect(await ask(target, ['server.mjs'])).toEqual(ANSWERS);
  });

  test('copies external packages, and builds an entry for a listed module', async () => {
    const project = new Project({
      ...VITEST_FILES,
      'package.json': '{}',
      'node_modules/disk/package.json': '{ "dependencies": { "inner": "1" } }',
      'node_modules/disk/index.js': `exports.n = require('inner') + Number(require('fs').readFileSync(__dirname + '/n.txt'));`,
      'node_modules/disk/n.txt': '40',
      'node_modules/inner/package.json': '{}',
      'node_modules/inner/index.js': 'module.exports = 2;',
      'made.ts': `import { n } from 'disk'; import { of } from './factory'; export const job = of(n);`,
      'main.ts': `import { job } from './made'; console.log((await job.run({}, { workers: 1 })).outputs.n[0]);`,
    });
    const bundle = (...flags: string[]) =>
      project.node(installed.path('node_modules/.bin/millrace'), 'bundle', 'main.ts', '--external', 'disk', ...flags);
    succeeded(await bundle());
    expect((await project.node('bundle/main.mjs')).stderr).toContain('must be listed there');
    succeeded(await bundle('--pipeline', 'made.ts'));
    const elsewhere = deployed(project, 'bundle');
    expect(succeeded(await elsewhere.node('main.mjs')).stdout).toBe('42\n');
    rmSync(elsewhere.path('millrace-runtime/dist'), { recursive: true });
    expect((await elsewhere.node('main.mjs')).stderr).toContain('Deploy the whole output folder.');
  });

  test('refuses a folder that holds other files', async () => {
    const ended = await cli(projectOf(SERVICE), 'bundle', 'job.ts', '--out', '.');
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining('holds other files') });
  });
});
