import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { pipeline, PipelineError, text, UsageError, type ClusterRunner, type ClusterStage } from 'millrace';
import { kafka } from 'millrace/kafka';
import { frameOf, Kind, readFrames } from '../../../lib/runners/cluster/frames';
import { FEATURES } from '../../conformance/features';
import { outcomeOf } from '../../conformance/suite';
import { Project } from '../../package/project';
import { reading, salted } from './fixtures';
import { toyRunner } from './toy-runner';

const REFUSED = /^(Standard output|Checkpoints|Unbounded input|Streams|A time limit)/;

describe('a runner that is written against the public interface, and delivers blocks backwards', () => {
  // With one worker, nothing shows that limits hold over several, but every message still makes its round trip.
  test.each(FEATURES)('$title', async (feature) => {
    expect(await outcomeOf(feature, { runner: toyRunner() })).toBe(REFUSED.test(feature.title) ? 'refused' : 'yes');
  });
});

test('a pipeline that needs more than a runner declares is refused before anything starts, with every reason', async () => {
  const project = new Project();
  const start = jest.fn();
  const runner: ClusterRunner = { name: 'bare', capabilities: [], start };
  const job = pipeline((p) => {
    const numbers = p.create([1]);
    numbers
      .map(String, { sides: { all: numbers.asList() } })
      .named('look up')
      .write(text(project.path('out/a.txt')));
  });
  const running = job.run({}, { runner, taskTimeout: '1m' });
  await expect(running).rejects.toBeInstanceOf(PipelineError);
  await expect(running).rejects.toThrow(
    /The bare runner does not support a time limit for tasks, which the setting taskTimeout needs/,
  );
  await expect(running).rejects.toThrow(
    /does not support side inputs, which step "look up" \(interface\.test\.ts:\d+\) needs\.\nJoin/,
  );
  expect([start.mock.calls, existsSync(project.path('out'))]).toEqual([[], false]);
});

test("a Kafka sink is refused unless workers see the driver's disk", async () => {
  const topic = kafka('127.0.0.1:1', { topic: 'words' });
  const job = pipeline((p) => p.create([{ value: 'weir' }]).write(topic));
  await expect(job.run({}, { runner: toyRunner() })).rejects.toThrow(
    /does not support sinks that keep their output on the driver's disk, which step "write words"/,
  );
});

test('a named pipe needs broadcasts', async () => {
  const path = new Project().path('pipe');
  execFileSync('mkfifo', [path]);
  const readOn = (runner: ClusterRunner) => Promise.all([reading.run({ path }, { runner }), writeFile(path, 'weir\n')]);
  expect((await readOn(toyRunner()))[0].outputs.lines).toEqual(['weir']);
  await expect(readOn(toyRunner([]))).rejects.toThrow(/does not support input that only the driver can read/);
});

describe('a task that runs again, as if its blocks were lost', () => {
  const toy = toyRunner();
  const runner: ClusterRunner = {
    ...toy,
    async start(job) {
      const session = await toy.start(job);
      const run = session.run.bind(session);
      return Object.assign(session, { run: (stage: ClusterStage) => run(stage).then(() => run(stage)) });
    },
  };

  test('may send the same partial results of a combine in another order', async () => {
    expect((await salted.run({ random: 'order' }, { runner })).outputs.total).toEqual([20_000]);
  });

  test('fails the job if random keys share its elements out anew, although it sends as many records', async () => {
    await expect(salted.run({ random: 'keys' }, { runner })).rejects.toThrow(/ran again because its output was lost/);
  });
});

test.each([
  [{ spark: { master: 'yarn' } }, /need --runner spark/],
  [{ runner: 'spark', spark: { mastr: 'yarn' } }, /Unknown Spark setting mastr/],
  [{ runner: 'spark', spark: { conf: { a: {} } } }, /conf must be an object of properties/],
  [{ runner: 'spark', spark: { submitArgs: ['--deploy-mode=cluster'] } }, /client deploy mode only/],
  [{ runner: toyRunner(), shipEnv: ['NO_SUCH_VARIABLE'] }, /Cannot hand NO_SUCH_VARIABLE to the executors/],
])('wrong settings are a usage error: %j', async (settings, message) => {
  const running = pipeline((p) => void p.impulse()).run({}, settings as never);
  await expect(running).rejects.toBeInstanceOf(UsageError);
  await expect(running).rejects.toThrow(message);
});

test('frames come back whole, wherever the pipe cuts them', async () => {
  const payloads = fc.array(fc.uint8Array({ maxLength: 40 }), { maxLength: 6 });
  const property = fc.asyncProperty(payloads, fc.integer({ min: 1, max: 60 }), async (sent, size) => {
    const bytes = Buffer.concat(sent.map((payload) => frameOf(Kind.Block, payload)));
    const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
      bytes.subarray(at * size, (at + 1) * size),
    );
    const received = [];
    for await (const { payload } of readFrames(Readable.from(chunks))) received.push([...payload]);
    expect(received).toEqual(sent.map((payload) => [...payload]));
  });
  await fc.assert(property, { seed: 1 });
});
