import { Project, succeeded } from '../../package/project';

/** Each of 5,000 keys comes once in each round. `fault` says what goes wrong, once, as which element is read. */
const JOB = `
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const m = require('millrace');
const [KEYS, ROUNDS] = [5000, 8];
const { fault, members = ['n', 'total'], ...settings } = JSON.parse(process.env.SETTINGS);
const once = (name) => !existsSync(name) && (writeFileSync(name, ''), true);
const stop = new AbortController();
const hasDeferred = () => readFileSync('checkpoint/millrace-stream/checkpoint.json', 'utf8').includes('"ports"');

const source = m.defineUnboundedSource({
  name: 'numbers',
  fixedSplits: true,
  timestamp: (n) => n,
  split: () => [{ id: 'all', restriction: null, offset: 0 }],
  async read(_, round, { emit }) {
    if (round >= 4 && fault === 'crash' && hasDeferred()) process.exit(7);
    if (round === 3 && fault === 'stop') stop.abort();
    if (round < ROUNDS) for (let n = round * KEYS; n < (round + 1) * KEYS; n++) await emit(n);
    return { offset: Math.min(ROUNDS, round + 1), ended: round >= ROUNDS };
  },
});
const dieAt = (name, isNow) => fault === 'kill' && isNow && once(name) && process.kill(process.pid, 'SIGKILL');
const combiners = { n: m.combiners.count(), total: m.combiners.sum() };

const job = m.pipeline((p) => {
  const byKey = p.read(source).keyBy((n) => n % KEYS);
  byKey
    .window(m.fixedWindows(6 * KEYS))
    .combineByKey(m.combiners.all(Object.fromEntries(members.map((name) => [name, combiners[name]]))))
    .tap(([key]) => dieAt('in-count', key === 77))
    .map(([key, { n, total }]) => n + ' ' + (total - n * key) / KEYS)
    .write(m.text('counts.txt'));
  byKey
    .stateful({
      state: { seen: m.state.value() },
      process([, n], { state }) {
        state.seen.set((state.seen.get() ?? 0) + 1);
        dieAt('in-state-' + n, n === 2 * KEYS + 99 || n === 5 * KEYS + 4000);
      },
      onExpiry: ({ state }) => [String(state.seen.get())],
    })
    .write(m.text('seen.txt'));
});
if (!m.isWorker) {
  job
    .run({}, { runner: 'direct', checkpointDir: 'checkpoint', checkpointEvery: 1, stop: stop.signal, ...settings })
    .then(({ tasks }) => console.log(JSON.stringify({ retried: tasks.retried, hasDeferred: hasDeferred() })));
}
`;

class Backlog extends Project {
  constructor() {
    super({ 'job.cjs': JOB });
    this.link();
  }

  runWith(settings: object) {
    return this.run(process.execPath, ['job.cjs'], { SETTINGS: JSON.stringify(settings) });
  }

  expectEachOnce(): void {
    const tally = (file: string) =>
      this.lines(file).reduce((all, line) => ({ ...all, [line]: (all[line] ?? 0) + 1 }), {});
    expect([tally('counts.txt'), tally('seen.txt')]).toEqual([{ '6 15': 5000, '2 13': 5000 }, { 8: 5000 }]);
  }
}

test.each([{}, { memory: '1M' }])(
  'hot state and deferred input count once when workers are killed: %j',
  async (more) => {
    const job = new Backlog();
    const { stdout } = succeeded(await job.runWith({ fault: 'kill', runner: 'local', workers: 2, ...more }));
    expect(JSON.parse(stdout).retried).toBeGreaterThanOrEqual(3);
    job.expectEachOnce();
  },
);

test('a checkpoint keeps deferred input through a crash, and refuses to read it by another order of members', async () => {
  const job = new Backlog();
  expect((await job.runWith({ fault: 'crash' })).code).toBe(7);
  expect((await job.runWith({ members: ['total', 'n'] })).stderr).toMatch(/was not stopped.*stay in their order/);
  succeeded(await job.runWith({ memory: '1M' }));
  job.expectEachOnce();
});

test('a stop takes deferred input into state, so that any order fits', async () => {
  const job = new Backlog();
  expect(JSON.parse(succeeded(await job.runWith({ fault: 'stop' })).stdout).hasDeferred).toBe(false);
  succeeded(await job.runWith({ members: ['total', 'n'] }));
  job.expectEachOnce();
});
