import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { BIN, Project, succeeded } from '../../package/project';
import { describeWithSpark } from '../../servers/spark';

const SHOUT = `
  import { pipeline, text } from 'millrace';
  export default pipeline((p) => {
    p.read(text('-')).map((line) => (process.stdout.write('noise'), line.toUpperCase())).sortBy().write(text('-'));
    p.impulse().map((_, { files }) => files.readText('note.txt')).write(text('copy.txt'));
  });`;
const QUICK = [
  '--driver-memory',
  '512m',
  '--conf',
  'spark.ui.enabled=false',
  '--conf',
  'spark.driver.extraJavaOptions=-XX:TieredStopAtLevel=1',
];

const project = new Project({
  'job.ts': SHOUT,
  'idle.ts': `import { pipeline } from 'millrace'; export default pipeline((p) => void p.impulse());`,
  'note.txt': 'note',
  'spark/jars/.keep': '',
  'spark/bin/spark-submit': '',
}).link();

function run(flags: string[], env: Record<string, string> = {}) {
  const { child, ended } = project.start(process.execPath, [BIN, 'run', 'job.ts', '--runner', 'spark', ...flags], env);
  child.stdin.on('error', () => {}).end('weir\nsluice\n');
  return ended;
}

test.each([
  ['Spark', { SPARK_HOME: '' }, /needs Apache Spark, which was not found\.\nInstall it with "conda install/],
  ['Spark in SPARK_HOME', { SPARK_HOME: project.folder }, /SPARK_HOME is \S+, which holds no Spark/],
  ['Java', { SPARK_HOME: project.path('spark') }, /needs Java, which was not found\.\nInstall Java 17 or 21/],
])('without %s, it says how to install it', async (_, env, message) => {
  const { code, stderr } = await run([], { PATH: project.folder, JAVA_HOME: '', ...env });
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
});

describeWithSpark('with no master', () => {
  jest.setTimeout(240_000);

  test('an executor without Node says how to install it', async () => {
    const { code, stderr } = await run([...QUICK, '--conf', 'spark.millrace.node=/no/node']);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/cannot run "\/no\/node"\.\nInstall Node 20 or later/)]);
    expect(existsSync(project.path('copy.txt'))).toBe(false);
  });

  test("a local Spark has the driver's standard streams and working folder, and brings back profiles", async () => {
    expect(succeeded(await run([...QUICK, '--cpu-profile', 'job.cpuprofile'])).stdout).toBe('SLUICE\nWEIR\n');
    expect(project.read('copy.txt')).toBe('note\n');
    expect(JSON.parse(project.read('job.cpuprofile')).nodes.length).toBeGreaterThan(1);
  });

  test('a master that does not answer is reported, and Ctrl-C ends the wait', async () => {
    const master = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    await once(master, 'listening');
    const flags = ['--runner', 'spark', '--master', `spark://127.0.0.1:${(master.address() as AddressInfo).port}`];
    const { child, printed, ended } = project.start(process.execPath, [BIN, 'run', 'idle.ts', ...flags, ...QUICK], {
      SPARK_LOCAL_IP: '127.0.0.1',
    });
    await printed(/Spark cannot reach its master yet/).finally(() => master.close());
    child.kill('SIGINT');
    expect((await ended).code).toBe(130);
  });

  test('what spark-submit refuses is shown', async () => {
    const { code, stderr } = await run(['--submit-arg=--no-such-flag']);
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/spark-submit ended with code \d+\.\n[^]*--no-such-flag/),
    ]);
  });
});
