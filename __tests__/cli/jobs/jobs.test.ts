import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { livenessOf, ownIdentity, signalProcess, startByPs } from '../../../lib/base/process-identity';
import { BIN, Project, succeeded } from '../../package/project';

const FILES = {
  // It waits until the file "go" is there, and fails if that says so.
  'gate.cjs': `
    const { existsSync, readFileSync } = require('node:fs');
    const { setTimeout: delay } = require('node:timers/promises');
    const { option, pipeline, text } = require('millrace');
    const options = { token: option.secret().default('none'), input: option.string().optional() };
    module.exports = pipeline({ options }, (p, { token, input }) => {
      const words = (input ? p.read(text(input)) : p.create(['weir'])).tap(async (_, { signal }) => {
        console.error('at the gate');
        while (!existsSync('go')) await delay(10, undefined, { signal });
        if (readFileSync('go', 'utf8') === 'fail') throw new Error('refused ' + token);
      }).named('wait for ' + token);
      words.write(text('out.txt'));
      return { words };
    });`,
  'ticks.cjs': `
    const { fixedWindows, pipeline, text, ticker } = require('millrace');
    module.exports = pipeline((p) => {
      const ticks = p.read(ticker('10ms')).tap(() => console.error('tick')).withTimestamps(() => 0);
      ticks.window(fixedWindows('1d')).count().map(String).write(text('counts/*.txt'));
    });`,
  'follow.cjs': `
    const { pipeline, text, watchFiles } = require('millrace');
    module.exports = pipeline((p) => ({ bounded: p.create([1]), lines: p.read(watchFiles('absent/*', text)) }));`,
  'loud.cjs': `
    const { existsSync, fstatSync, writeSync } = require('node:fs');
    const { setTimeout: delay } = require('node:timers/promises');
    const { pipeline } = require('millrace');
    module.exports = pipeline((p) => ({
      parts: p.create([1, 2, 3, 4]).tap(async (n) => {
        while (!existsSync('go')) await delay(10);
        writeSync(2, ('part ' + n + '\\n').padEnd(11 * 2 ** 20, '.') + '\\n');
        while (fstatSync(2).size >= 2 ** 20) await delay(10);
      }),
    }));`,
  'clash.cjs': `
    const { option, pipeline } = require('millrace');
    module.exports = pipeline({ options: { detach: option.boolean() } }, (p, o) => ({ it: p.create([o.detach]) }));`,
};

class User extends Project {
  constructor() {
    super(FILES);
    this.link();
  }

  begin(...args: string[]) {
    return this.start(process.execPath, [BIN, ...args], { MILLRACE_HOME: this.path('home') });
  }

  override millrace(...args: string[]) {
    return this.begin(...args).ended;
  }

  async detach(...args: string[]) {
    return succeeded(await this.millrace('run', ...args, '--detach')).stdout.trim();
  }

  ids() {
    return existsSync(this.path('home/jobs')) ? readdirSync(this.path('home/jobs')) : [];
  }

  record(id: string) {
    return JSON.parse(this.read(`home/jobs/${id}/job.json`));
  }

  async status(id: string) {
    return JSON.parse(succeeded(await this.millrace('status', id, '--json')).stdout);
  }

  forge(id: string, change: object) {
    const time = new Date().toISOString();
    const record = { version: 1, id, state: 'running', file: 'a.ts', startedAt: time, updatedAt: time, stages: [] };
    this.write({ [`home/jobs/${id}/job.json`]: JSON.stringify({ ...record, ...change }), [`home/jobs/${id}/log`]: '' });
  }
}

const drivers: any[] = [];
const started = async (user: User, ...args: string[]) => {
  const id = await user.detach(...args);
  drivers.push(user.record(id).driver);
  return id;
};
afterEach(() => drivers.splice(0).forEach((driver) => signalProcess(driver, 'SIGKILL')));

test('a detached job outlives its command, and can be listed, followed and waited for', async () => {
  const user = new User();
  const id = await started(user, 'gate.cjs', '--workers', '1');
  expect(succeeded(await user.millrace('jobs')).stdout).toMatch(new RegExp(`\n${id} +running +gate .* 0/1 stages\n$`));
  const following = user.begin('logs', id.slice(0, 3), '--follow');
  await following.printed(/at the gate/);
  const waiting = user.millrace('status', '--wait');
  user.write({ go: '' });
  expect(succeeded(await waiting).stdout).toMatch(/state +done\n/);
  expect(succeeded(await following.ended).stdout).toContain('wrote out.txt');
  expect(user.read('out.txt')).toBe('weir\n');
  expect((await user.millrace('logs', '--stdout')).stdout).toBe('"weir"\n');
  expect(user.record(id)).toMatchObject({ version: 1, exitCode: 0, stages: [{ state: 'done' }] });
});

test('a long log is rotated, and logs prints what is left of it', async () => {
  const user = new User();
  const id = await started(user, 'loud.cjs', '--runner', 'direct');
  user.write({ go: '' });
  succeeded(await user.millrace('status', id, '--wait'));
  const { stdout, stderr } = await user.millrace('logs', id);
  expect(stdout.match(/^(part \d|loud finished)/gm)).toEqual(['part 2', 'part 3', 'part 4', 'loud finished']);
  expect(stderr).toContain('rotated away');
});

test("a failed job shows its error, and neither its files nor its process's arguments show a secret", async () => {
  const user = new User();
  const id = await started(user, 'gate.cjs', '--runner', 'direct', '--token', 'hunter2');
  if (process.platform === 'linux') {
    expect(readFileSync(`/proc/${user.record(id).driver.pid}/cmdline`, 'utf8')).not.toContain('hunter2');
  }
  user.write({ go: 'fail' });
  const { code, stdout } = await user.millrace('status', id, '--wait');
  expect([code, stdout]).toEqual([1, expect.stringMatching(/failed, with exit code 1[^]*refused \[secret\]/)]);
  const folder = user.path('home/jobs', id);
  expect(statSync(folder).mode & 0o777).toBe(0o700);
  expect(readdirSync(folder).sort()).toEqual(['job.json', 'log', 'output']);
  for (const name of readdirSync(folder)) {
    expect(statSync(`${folder}/${name}`).mode & 0o777).toBe(0o600);
    expect(readFileSync(`${folder}/${name}`, 'utf8')).not.toContain('hunter2');
  }
});

test('piped input reaches a detached job', async () => {
  const user = new User();
  user.write({ go: '' });
  const { child, ended } = user.begin('run', 'gate.cjs', '--detach', '--runner', 'direct', '--input', '-');
  child.stdin.end('piped\n');
  succeeded(await ended);
  succeeded(await user.millrace('status', '--wait'));
  expect(user.read('out.txt')).toBe('piped\n');
});

test.each([
  ['gate.cjs --tokn x', 2, 'Did you mean --token?'],
  ['gate.cjs --memory 1k', 2, 'at least 1M'],
  ['clash.cjs', 2, "both Millrace's and the pipeline's"],
  ['gate.cjs --runner direct --input absent.txt', 1, 'absent.txt'],
  ['follow.cjs --runner direct', 1, 'absent'],
])('run %s fails before it detaches, and leaves no record', async (line, code, message) => {
  const user = new User();
  const ended = await user.millrace('run', ...line.split(' '), '--detach');
  expect(ended).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
  expect(user.ids()).toEqual([]);
});

test('cancel returns when the job has cleaned up; a batch job cannot be drained', async () => {
  const user = new User();
  const id = await started(user, 'gate.cjs', '--runner', 'direct', '--temp-dir', 'temp');
  expect(await user.millrace('cancel', id, '--drain')).toMatchObject({ code: 2 });
  expect(succeeded(await user.millrace('cancel', id)).stderr).toContain('cancelled');
  expect(user.record(id)).toMatchObject({ state: 'cancelled', exitCode: 130 });
  expect(readdirSync(user.path('temp'))).toEqual([]);
  expect(readdirSync(user.folder).filter((name) => /^out|^\.millrace/.test(name))).toEqual([]);
});

test('a cancelled stream keeps its windows for the next run, and a drained one writes them', async () => {
  const user = new User();
  user.write({ 'counts/README': '' });
  const counts = () =>
    readdirSync(user.path('counts'), { recursive: true, encoding: 'utf8' }).filter((name) =>
      /^[^.].*\.txt$/.test(name),
    );
  const runAndCancel = async (...flags: string[]) => {
    const id = await started(user, 'ticks.cjs', '--runner', 'direct', '--checkpoint-dir', 'kept');
    const following = user.begin('logs', id, '--follow');
    await following.printed(/^tick$/m);
    succeeded(await user.millrace('cancel', id, ...flags));
    return { ...user.record(id), ticks: (await following.ended).stdout.match(/^tick$/gm)!.length };
  };
  const first = await runAndCancel();
  expect(first).toMatchObject({ state: 'cancelled', exitCode: 0, stream: { recordsRead: first.ticks } });
  expect(counts()).toEqual([]);
  const second = await runAndCancel('--drain');
  expect(second).toMatchObject({ state: 'drained', exitCode: 0 });
  expect(counts().map((name) => user.read(`counts/${name}`))).toEqual([`${first.ticks + second.ticks}\n`]);
});

test('a job whose driver was killed shows as died, and only ended jobs are pruned', async () => {
  const user = new User();
  const run = () => started(user, 'gate.cjs', '--runner', 'direct', '--temp-dir', 'temp');
  const [killed, living] = await Promise.all([run(), run()]);
  succeeded(await user.millrace('cancel', killed, '--force'));
  expect(await user.status(killed)).toMatchObject({ state: 'died' });
  succeeded(await user.millrace('jobs', '--prune'));
  expect(user.ids()).toEqual([living]);
});

test("a process that has since been given the driver's id is not taken for it, and gets no signal", async () => {
  const user = new User();
  const bystander = user.start(process.execPath, ['-e', "process.stdin.on('data', () => process.exit(7))"]);
  user.forge('0000000a', { driver: { ...ownIdentity(), pid: bystander.child.pid } });
  expect(succeeded(await user.millrace('cancel', '0000000a', '--force')).stderr).toContain('already ended: died');
  bystander.child.stdin.end('end');
  expect((await bystander.ended).code).toBe(7);
});

test('records that cannot be read are reported, and hide no other', async () => {
  const user = new User();
  user.forge('0000000a', { version: 2 });
  user.forge('0000000b', { driver: { ...ownIdentity(), pid: 0 } });
  user.forge('0000000c', { driver: { ...ownIdentity(), host: 'other', boot: 'other' } });
  const { stdout, stderr } = succeeded(await user.millrace('jobs', '--json'));
  expect(JSON.parse(stdout)).toMatchObject({ id: '0000000c', state: 'unknown' });
  expect(stderr).toMatch(/0000000a: it has version 2.*\n.*0000000b: it is damaged/);
  expect(await user.millrace('status', '0')).toMatchObject({ code: 2, stderr: expect.stringContaining('Several') });
  expect(await user.millrace('logs', '../x')).toMatchObject({ code: 2, stderr: expect.stringContaining('no job') });
});

test.each([
  [{}, 'alive'],
  [{ start: 'another' }, 'gone'],
  [{ boot: 'an earlier one' }, 'gone'],
  [{ namespace: 'a container' }, 'elsewhere'],
])('this process with %j is %s', (change, liveness) => {
  expect(livenessOf({ ...ownIdentity(), ...change })).toBe(liveness);
});

(spawnSync('ps').status === 0 ? test : test.skip)('without /proc, ps tells when a process started', () => {
  expect(startByPs(process.pid)).toMatch(/\d\d:\d\d:\d\d \d{4}$/);
  expect(startByPs(spawnSync(process.execPath, ['-v']).pid)).toBeUndefined();
});
