// Programs that are bundled without the plugin, with Millrace left external.
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buildSync, type BuildOptions } from 'esbuild';
import { Project, succeeded } from '../package/project';

const JOB = `import { pipeline } from 'millrace'; export const job = pipeline((p) => ({ n: p.create([1, 2]).sum() }));`;
const HEAD = `
  import * as fs from 'node:fs'; import * as net from 'node:net'; import { setTimeout as sleep } from 'node:timers/promises';
  import { createPool } from 'millrace'; import { job } from './job';
  fs.writeFileSync('started-' + process.pid, '');
  const show = (settings = { workers: 1 }) => job.run({}, settings).then(({ outputs }) => console.log(outputs.n[0]));
  const last = () => show().catch((error) => console.log(error.message)).then(() => process.exit());`;

const queue = createServer((_, response) => response.setHeader('connection', 'close').end('message'));
beforeAll(() => new Promise<void>((resolve) => queue.listen(0, '127.0.0.1', resolve)));
afterAll(() => new Promise((resolve) => queue.close(resolve)));

async function run(main: string, options: BuildOptions = {}) {
  const project = new Project({ 'job.js': JOB, 'main.js': HEAD + main }).link();
  const outfile = options.format === 'esm' ? 'out.mjs' : 'out.cjs';
  const define = { PORT: String((queue.address() as AddressInfo).port) };
  const build = { entryPoints: ['main.js'], bundle: true, external: ['millrace'], outfile, define };
  buildSync({ absWorkingDir: project.folder, platform: 'node', ...build, ...options });
  const { stdout } = succeeded(await project.node(outfile));
  return { stdout, starts: readdirSync(project.folder).filter((name) => name.startsWith('started-')).length };
}

test.each<[string, string, BuildOptions, string]>([
  ['at its top level', 'show();', { minify: true }, '3\n'],
  [
    'after reading a file, and again after a pause',
    `const pool = createPool({ workers: 1 }); await fs.promises.readFile('job.js'); const signal = AbortSignal.timeout(1e6);
    await show({ pool, signal, onProgress() {} }); await sleep(1); await show({ pool });`,
    { format: 'esm' },
    '3\n3\n',
  ],
])('a script runs a job %s', async (_, main, options, printed) => {
  expect((await run(main, options)).stdout).toBe(printed);
});

test.each([
  ['a server', `net.createServer().listen(0, '127.0.0.1', last);`],
  ['a consumer with a connection', `net.connect(PORT, '127.0.0.1', last);`],
  ['a consumer that connects beside its first job', `last(); net.connect(PORT, '127.0.0.1');`],
  ['a consumer that polls a server', `fetch('http://127.0.0.1:' + PORT).then((reply) => reply.text()).then(last);`],
  ['a consumer that polls at intervals', `setInterval(() => {}, 1e6); last();`],
  ['a consumer that sleeps between polls', `sleep(1).then(() => fs.promises.readdir('.')).then(last);`],
])('%s is refused, and starts once', async (_, main) => {
  expect(await run(main)).toEqual({ stdout: expect.stringContaining('or with the plugin'), starts: 1 });
});

test.each(['cjs', 'esm'] as const)('a server behind isWorker runs jobs when minified as %s', async (format) => {
  const main = `import { isWorker } from 'millrace'; if (!isWorker) net.createServer().listen(0, '127.0.0.1', last);`;
  expect((await run(main, { format, minify: true })).stdout).toBe('3\n');
});
