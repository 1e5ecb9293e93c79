import { mkdirSync, readdirSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { BIN, Project, succeeded } from '../package/project';

const NAMES = '{ isWorker, option, pipeline, text }';
/** Each element that it processes adds a line to runs.log. */
const JOB = `
  const options = { a: option.string().default('default'), b: option.string().default('default') };
  const job = pipeline({ options }, (p, { a, b }) => ({
    out: p.create([a + ' ' + b]).tap((line) => {
      fs.appendFileSync('runs.log', line + '\\n');
      if (a === 'bad') throw new Error('bad element');
    }),
  }));
  const pause = () => new Promise((resolve) => setTimeout(resolve, 50));`;
const ES_MODULE = `import fs from 'node:fs'; import ${NAMES} from 'millrace'; ${JOB}`;
const COMMONJS = `const fs = require('node:fs'); const ${NAMES} = require('millrace'); ${JOB}`;
const RUN = `const { outputs } = await job.run({ a: 'script', b: 'script' }, { workers: 1 });
  await pause();
  console.log('then', outputs.out[0]);`;

async function run(file: string, code: string, ...flags: string[]) {
  const project = new Project({ 'package.json': '{}', [file]: code, 'runs.log': '' }).link();
  return { ...(await project.millrace('run', file, ...flags)), runs: project.lines('runs.log') };
}

describe('a script that calls run() runs once, with flags over its options, and goes on', () => {
  test.each([
    ['with top-level await', 'job.mjs', `${ES_MODULE} ${RUN}`],
    ['with top-level await in a CommonJS project', 'job.ts', `${ES_MODULE} ${RUN}`],
    ['with an export and an open handle', 'job.mjs', `${ES_MODULE} export { job }; setInterval(pause, 500); ${RUN}`],
    ['from a function', 'job.cjs', `${COMMONJS} module.exports = job; (async () => { ${RUN} })();`],
    ['after set-up, with an export', 'job.cjs', `${COMMONJS} exports.job = job; pause().then(async () => { ${RUN} });`],
    ['after asynchronous set-up', 'job.cjs', `${COMMONJS} (async () => { await pause(); ${RUN} })();`],
  ])('%s', async (_name, file, code) => {
    const ended = await run(file, code, '--b', 'flag');
    expect(ended).toMatchObject({ code: 0, stdout: 'then script flag\n', runs: ['script flag'] });
  });
});

test('a late run() of an exported job joins the run under way, and is told that its options were not used', async () => {
  const code = `${COMMONJS}
    const until = async (file) => { while (!fs.existsSync(file)) await pause(); };
    module.exports = pipeline((p) => ({
      out: p.create(['once']).tap((line) => {
        fs.appendFileSync('runs.log', line + '\\n');
        fs.writeFileSync('started', '');
        return until('joined');
      }),
    }));
    if (!isWorker) until('started').then(async () => {
      const result = module.exports.run({ late: true });
      fs.writeFileSync('joined', '');
      console.log('then', (await result).outputs.out[0]);
    });`;
  const ended = await run('job.cjs', code);
  expect(ended).toMatchObject({ code: 0, runs: ['once'] });
  expect(ended.stdout).toContain('then once\n');
  expect(ended.stderr).toContain('the options of that call were not used');
});

test('a guard on require.main is false, so the export runs', async () => {
  const ended = await run(
    'job.cjs',
    `${COMMONJS} exports.job = job; if (require.main === module) job.run({ a: 'x' });`,
  );
  expect(ended).toMatchObject({ code: 0, stdout: '"default default"\n', runs: ['default default'] });
});

test('a script may run its job twice', async () => {
  const ended = await run('job.mjs', `${ES_MODULE} for (const a of ['1', '2']) await job.run({ a });`, '--b', 'flag');
  expect(ended).toMatchObject({ code: 0, runs: ['1 flag', '2 flag'] });
});

test('a script that streams an output also runs once, and not at all under explain', async () => {
  const code = `${ES_MODULE} export { job }; for await (const line of job.stream('out', { a: 'x' })) console.log(line);`;
  expect(await run('job.mjs', code, '--b', 'flag')).toMatchObject({ code: 0, stdout: 'x flag\n', runs: ['x flag'] });
  const project = new Project({ 'job.mjs': code, 'runs.log': '' }).link();
  succeeded(await project.millrace('explain', 'job.mjs'));
  expect(project.read('runs.log')).toBe('');
});

test('flags override the settings that a script passed', async () => {
  const code = `import { isWorker, pipeline } from 'millrace';
    const job = pipeline((p) => ({ out: p.create([1]).map(() => isWorker) }));
    console.log((await job.run({}, { runner: 'local', workers: 2 })).outputs.out[0]);`;
  expect(await run('job.mjs', code, '--runner', 'direct')).toMatchObject({ code: 0, stdout: 'false\n' });
});

test.each([
  ['awaited', 'job.mjs', `${ES_MODULE} await job.run({ a: 'bad' });`, 1],
  ['left unhandled', 'job.cjs', `${COMMONJS} job.run({ a: 'bad' }); setInterval(pause, 500);`, 1],
  ['caught', 'job.cjs', `${COMMONJS} job.run({ a: 'bad' }).catch(() => {});`, 1],
  ['given its own code', 'job.cjs', `${COMMONJS} job.run({ a: 'bad' }).catch(() => (process.exitCode = 7));`, 7],
])("a job's failure that is %s sets the exit code", async (_name, file, script, code) => {
  const ended = await run(file, script);
  expect(ended.code).toBe(code);
  expect(ended.stderr.match(/Step /g) ?? []).toHaveLength(code === 1 ? 1 : 0);
});

test("under explain and --help, a script's run() never returns", async () => {
  const project = new Project({ 'job.mjs': `${ES_MODULE} ${RUN}`, 'runs.log': '' }).link();
  const explained = succeeded(await project.millrace('explain', 'job.mjs')).stdout;
  const help = succeeded(await project.millrace('run', 'job.mjs', '--help')).stdout;
  expect([explained, help]).toEqual([expect.stringContaining('tap'), expect.stringContaining('--a <string>')]);
  expect(explained + help + project.read('runs.log')).not.toContain('script script');
});

describe('signals', () => {
  function start(step: string, ...flags: string[]) {
    const job = `const { pipeline, text } = require('millrace');
      module.exports = pipeline((p) => void p.create(['a']).map(${step}).write(text('out.txt')));`;
    const project = new Project({ 'job.js': job }).link();
    mkdirSync(project.path('temp'));
    return { project, ...project.start(process.execPath, [BIN, 'run', 'job.js', '--temp-dir', 'temp', ...flags]) };
  }
  const HANG = `() => new Promise(() => { console.error('pid', process.pid); setInterval(() => {}, 1000); })`;

  test.each(['SIGINT', 'SIGTERM'] as const)('%s exits with 130, and leaves no worker and no file', async (signal) => {
    const { project, child, printed, ended } = start(HANG);
    const [, worker] = await printed(/pid (\d+)/);
    child.kill(signal);
    expect((await ended).code).toBe(130);
    expect(readdirSync(project.folder).sort()).toEqual(['job.js', 'node_modules', 'temp']);
    expect(readdirSync(project.path('temp'))).toEqual([]);
    expect(() => process.kill(Number(worker), 0)).toThrow('ESRCH');
  });

  test('a second signal does not wait for a step that ignores the first', async () => {
    const { child, printed, ended } = start(HANG, '--runner', 'direct');
    await printed(/pid/);
    child.kill('SIGINT');
    await printed(/Stopping on SIGINT/);
    await delay(300);
    child.kill('SIGINT');
    expect((await ended).code).toBe(130);
  });
});
