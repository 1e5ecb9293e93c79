import { createServer } from 'node:net';
import { pipeline, PipelineError } from 'millrace';
import { Project, succeeded } from '../package/project';

const IMPORTS = `import * as fs from 'node:fs'; import * as net from 'node:net'; import { isWorker, option, pipeline } from 'millrace';\n`;
const DOUBLE = '(p) => ({ n: p.create([1, 2]).map((n) => n * 2).sum() })';
const show = (job: string) => `console.log((await ${job}.run(undefined, { workers: 2 })).outputs.n[0]);`;

function script(body: string, files: Record<string, string> = {}, ...args: string[]) {
  return new Project({ 'job.mjs': IMPORTS + body, ...files }).link().node('job.mjs', ...args);
}

async function refusal(body: string, files?: Record<string, string>) {
  const { code, stderr } = await script(body, files);
  expect([code, stderr]).toEqual([1, expect.stringContaining('PipelineError')]);
  return stderr;
}

async function freePort() {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address() as { port: number };
  await new Promise((resolve) => server.close(resolve));
  return port;
}

describe('workers find a pipeline that is', () => {
  test.each([
    ['in a script that ends in run()', `const job = pipeline(${DOUBLE}); ${show('job')}`, '6\n'],
    [
      'the second of two',
      `const a = pipeline((p) => ({ n: p.create([1]) })), b = pipeline(${DOUBLE}); ${show('a')} ${show('b')}`,
      '1\n6\n',
    ],
    [
      'defined late in an async main',
      `async function main() { await new Promise((go) => setTimeout(go, 50)); const job = pipeline(${DOUBLE}); ${show('job')} } main();`,
      '6\n',
    ],
    [
      'made by a factory in another file',
      `import { times } from './factory.mjs'; const job = times(5); ${show('job')}`,
      '5\n',
    ],
    [
      "built from the script's arguments",
      `const n = Number(process.argv[2]); const job = pipeline((p) => ({ n: p.create([n]) })); ${show('job')}`,
      '9\n',
    ],
    [
      'given the time by a default',
      `const job = pipeline({ options: { now: option.number().default(() => performance.now()) } }, (p, { now }) => ({ n: p.create([1, 2, 3, 4]).map(() => now).distinct().count() })); ${show('job')}`,
      '1\n',
    ],
  ])('%s', async (_, body, printed) => {
    const factory = `${IMPORTS} export const times = (k) => pipeline((p) => ({ n: p.create([1]).map((n) => n * k) }));`;
    expect(succeeded(await script(body, { 'factory.mjs': factory }, '9')).stdout).toBe(printed);
  });

  test('beside a server that isWorker guards', async () => {
    const listen = `if (!isWorker) await new Promise((go) => net.createServer().listen(${await freePort()}, '127.0.0.1', go).unref());`;
    expect(succeeded(await script(`${listen} const job = pipeline(${DOUBLE}); ${show('job')}`)).stdout).toBe('6\n');
  });
});

describe('the error says what to move where, for', () => {
  test('a pipeline defined in a request handler', async () => {
    const handler = `${IMPORTS} export async function handle() { const job = pipeline(${DOUBLE}); ${show('job')} }`;
    const stderr = await refusal(`import { handle } from './handler.mjs'; setTimeout(handle);`, {
      'handler.mjs': handler,
    });
    expect(stderr).toMatch(
      /imported handler.mjs, but that did not define .*request handler.*\nDefine it at the top level/,
    );
  });

  test('a pipeline defined in a test', async () => {
    const run = pipeline((p) => ({ n: p.create([1]) })).run();
    await expect(run).rejects.toBeInstanceOf(PipelineError);
    await expect(run).rejects.toThrow(/defined in the test file finding-the-pipeline.test.ts[^]*runner: 'direct'/);
  });

  test("a pipeline defined after another's run()", async () => {
    const stderr = await refusal(
      `const a = pipeline(${DOUBLE}); ${show('a')} const b = pipeline(${DOUBLE}); ${show('b')}`,
    );
    expect(stderr).toContain('Define all pipelines before the first run()');
  });

  test('a pipeline that is in no file', async () => {
    const { stderr } = await new Project().link().node('-e', `require('millrace').pipeline(${DOUBLE}).run()`);
    expect(stderr).toMatch(/is not defined in a file[^]*module: import.meta.url/);
  });

  test.each([
    ['steps', '(p) => ({ n: isWorker ? p.create([1]).filter(Boolean) : p.create([1]).map(Number) })'],
    ['created items', '(p) => ({ n: p.create([process.pid]) })'],
  ])('a plan whose %s differ', async (_, build) => {
    expect(await refusal(`const job = pipeline(${build}); ${show('job')}`)).toMatch(
      /built a different plan.*\n {2}driver: .*\n {2}worker: .*\n`build` must depend on its options alone/,
    );
  });

  test.each(['Date.now()', 'new Date()', 'Math.random()', 'performance.now()'])(
    'a build that calls %s',
    async (call) => {
      const stderr = await refusal(
        `const job = pipeline((p) => { const x = ${call}; return { n: p.create([1]).map(() => x) }; }); ${show('job')}`,
      );
      expect(stderr).toContain(`\`build\` called ${call} (job.mjs:2)`);
      expect(stderr).toContain('Move the call into an option');
    },
  );

  test('a module whose port is taken', async () => {
    const listen = `net.createServer().listen(${await freePort()}, '127.0.0.1').unref();`;
    expect(await refusal(`${listen} const job = pipeline(${DOUBLE}); ${show('job')}`)).toMatch(
      /EADDRINUSE[^]*if \(!isWorker\)/,
    );
  });

  test('a module that throws in a worker', async () => {
    const stderr = await refusal(
      `fs.writeFileSync('once', '', { flag: 'wx' }); const job = pipeline(${DOUBLE}); ${show('job')}`,
    );
    expect(stderr).toMatch(/imported job.mjs to find the pipeline "job", and that failed:\nError: EEXIST/);
  });

  test('an import that is deployed anew', async () => {
    const deploy = `if (!isWorker) fs.writeFileSync('rate.mjs', 'export const rate = 3;');`;
    const body = `import { rate } from './rate.mjs'; const job = pipeline((p) => ({ n: p.create([1]).map((n) => n * rate) })); ${deploy} ${show('job')}`;
    expect(await refusal(body, { 'rate.mjs': 'export const rate = 2;' })).toMatch(
      /rate.mjs has changed since the pipeline/,
    );
  });
});

test('the clock is as it was after build, and dates with arguments are allowed in it', async () => {
  const [before, now] = [Date, Date.now];
  const job = pipeline((p) => ({ at: p.create([new Date(5)]).map((date) => date.getTime() < Date.now()) }));
  expect((await job.run(undefined, { runner: 'direct' })).outputs.at).toEqual([true]);
  expect(Date).toBe(before);
  expect(Date.now).toBe(now);
});
