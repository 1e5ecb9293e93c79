import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Members } from '../../../lib/runners/beam/driver/members';
import { Slots } from '../../../lib/runners/beam/worker/slots';
import { TaskProcess } from '../../../lib/runners/beam/worker/task-process';
import { Tasks } from '../../../lib/runners/beam/worker/tasks';
import { frameOf, Kind } from '../../../lib/runners/cluster/frames';
import { encodeOrder } from '../../../lib/runners/cluster/orders';

let folder: string;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'millrace-tasks-'))));
afterEach(() => rmSync(folder, { recursive: true, force: true }));

const message = frameOf(Kind.Message, Buffer.from('{"type":"pulse"}'));

/** A worker that says these frames at once, and exits when its input ends. */
function workerSaying(...frames: Buffer[]): void {
  writeFileSync(
    join(folder, 'worker.cjs'),
    `require('fs').writeSync(4, Buffer.from('${Buffer.concat(frames).toString('hex')}', 'hex'));
     new (require('net').Socket)({ fd: 3, writable: false }).resume();`,
  );
}

const runFolders = () => readdirSync(folder).filter((name) => name.startsWith('run-'));

/** `told` resolves once a worker has said something. */
function harness() {
  const downloads: string[] = [];
  const watches: { worker: string; copies: string[]; answer(news: object): void; fail(error: Error): void }[] = [];
  let hear!: () => void;
  const told = new Promise<void>((resolve) => (hear = resolve));
  const answers = {
    join: () => ({ order: encodeOrder({ pipeline: { secrets: [] } } as never), attempts: 1 }),
    watch: (question: { worker: string; copies: string[] }) =>
      new Promise((answer, fail) => watches.push({ ...question, answer, fail })),
    tell: () => hear(),
    leave: () => null,
  };
  const driver = {
    ask: async (kind: keyof typeof answers, question: never) => answers[kind](question),
    download: async (_run: string, name: string, path: string) => {
      downloads.push(name);
      writeFileSync(path, 'rows');
    },
  };
  const tasks = new Tasks({ name: 'h', program: folder, scratch: folder, slots: 2, driver: driver as never, log() {} });
  const run = (key: string, files: string[] = []) => {
    const task = { views: {}, input: { kind: 'offset' } };
    return tasks.run({ order: { run: 'run', key, task, files, stage: {} } as never, blocks: [], emit: async () => {} });
  };
  return { tasks, run, told, downloads, watches };
}

test('a harness that is stopped fails its tasks, so that the engine runs them again', async () => {
  workerSaying(message);
  const { tasks, run, told } = harness();
  const running = expect(run('running')).rejects.toThrow(/^The worker on .* was stopped/);
  await told;
  await Promise.all([tasks.stop(), running]);
  await expect(run('later')).rejects.toThrow('was stopped');
});

test("a file of the driver's is fetched once for all reads, and removed once the driver's has gone", async () => {
  const done = frameOf(Kind.Done, Buffer.from('{"result":{}}'));
  workerSaying(done, done, done);
  const { tasks, run, downloads, watches } = harness();
  const own = () => join(folder, runFolders()[0]);
  const copies = () => readdirSync(own()).filter((name) => name.startsWith('file-'));
  await run('a', ['unpacked']);
  await run('a', ['unpacked', 'other']);
  expect([downloads, readFileSync(join(own(), 'process-0/unpacked'), 'utf8')]).toEqual([['unpacked', 'other'], 'rows']);
  watches[0].answer({ isOver: false, answers: [], gone: ['unpacked'] });
  await new Promise(setImmediate);
  expect([copies(), watches[1].copies]).toEqual([['file-other'], ['other']]);
  expect(readdirSync(join(own(), 'process-0'))).toEqual(['other']);
  await tasks.stop();
});

test('a harness whose call to the driver has failed joins again, for the next try of a bundle', async () => {
  workerSaying(frameOf(Kind.Done, Buffer.from('{"result":{}}')));
  const { tasks, run, watches } = harness();
  await run('before');
  watches[0].fail(new Error('socket hang up'));
  while (runFolders().length > 0) await new Promise((resolve) => setTimeout(resolve, 10));
  await run('after');
  expect(watches).toHaveLength(2);
  expect(watches[1].worker).not.toBe(watches[0].worker);
  await tasks.stop();
});

test('a worker whose blocks nobody takes can be stopped', async () => {
  workerSaying(message, ...Array(100).fill(frameOf(Kind.Block, Buffer.alloc(4))));
  const own = join(folder, 'own');
  let worker!: TaskProcess;
  await new Promise(
    (hear) => (worker = new TaskProcess({ program: folder, folder: own, order: '', hear, print() {} })),
  );
  await new Promise(setImmediate);
  await worker.stop();
  expect(existsSync(own)).toBe(false);
});

test('a worker that was silent for a while loses its permits, but not its place in the run', async () => {
  const gone = jest.fn();
  const members = new Members(gone);
  const watch = (worker: string) => (members.answer(worker, 0, '1'), members.watch(worker));
  members.join('prompt');
  members.join('held up');
  const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
  await watch('prompt');
  const answer = await watch('held up');
  clock.mockRestore();
  expect([gone.mock.calls, answer]).toEqual([[['held up']], { isOver: false, answers: [[0, '1']] }]);
});

test('two stages of one key each get a slot each', async () => {
  const slots = new Slots(2);
  expect(await Promise.all([0, 1].map((stage) => slots.hold({ stage, key: 'a' }, async (slot) => slot)))).toEqual([
    0, 1,
  ]);
});

test("a stream's task waits for the slot that its key had, while any other task takes a free one", async () => {
  const slots = new Slots(2);
  const started: string[] = [];
  const ends: Record<string, () => void> = {};
  const hold = (name: string, key?: string) =>
    slots.hold(key ? { stage: 0, key } : undefined, (slot) => {
      started.push(`${name} in ${slot}`);
      return new Promise<void>((end) => (ends[name] = end));
    });
  const end = (name: string) => (ends[name](), new Promise(setImmediate));
  const all = [hold('a', 'a'), hold('b', 'b'), hold('a again', 'a'), hold('keyless')];
  await new Promise(setImmediate);
  await end('b');
  await end('keyless');
  expect(started).toEqual(['a in 0', 'b in 1', 'keyless in 1']);
  await end('a');
  await end('a again');
  await Promise.all(all);
  expect(started.at(-1)).toBe('a again in 0');
});
