import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { defineSink, defineSource, pipeline } from '../../../lib';
import { SOURCE } from '../../../lib/plan/source';
import { Project } from '../../package/project';

const direct = { runner: 'direct' } as const;
const one = () => [{ restriction: null }];
const source = (definition: object) =>
  defineSource<any, any>({ name: 'mine', split: one, read: () => [], ...definition });
const collect = async (definition: object, chain = (rows: any) => rows, settings = {}) =>
  (await pipeline((p) => ({ rows: chain(p.read(source(definition))) })).run({}, { ...direct, ...settings })).outputs
    .rows;
const slowly = (rows: any) => rows.map((n: number) => sleep(n % 3).then(() => n));

test.each<[string, (range: number[], context: any) => unknown]>([
  [
    'a generator',
    function* (range) {
      yield* range;
    },
  ],
  [
    'an async generator',
    async function* (range) {
      yield* range;
    },
  ],
  ['an array', (range) => range],
  ['a promise of an array', async (range) => range],
  [
    'awaited emits',
    async (range, { emit }) => {
      for (const n of range) await emit(n);
    },
  ],
  ['emits that nobody awaits', (range, { emit }) => range.forEach((n) => emit(n))],
])('records from %s arrive once and in order, behind a slow step', async (_, read) => {
  const split = () => [{ restriction: [2, 1, 0] }, { restriction: [] }, { restriction: [5, 4, 3] }];
  expect(await collect({ split, read }, slowly)).toEqual([2, 1, 0, 5, 4, 3]);
});

test('rejected records become dead letters at their own positions', async () => {
  const read = (_: null, { at, emit, reject }: any) => {
    for (const line of [1, 2, 3]) {
      at('list', line);
      if (line === 2) reject('two', new Error('Even.'));
      else emit(line);
    }
  };
  const { outputs } = await pipeline((p) => {
    const failed = p.deadLetters();
    return { rows: slowly(p.read(source({ read }), { deadLetters: failed })), failed };
  }).run({}, direct);
  expect(outputs.rows).toEqual([1, 3]);
  expect(outputs.failed).toMatchObject([{ element: 'two', position: { file: 'list', line: 2 } }]);
});

test("a later step's failure ends the job even if the reader swallows it", async () => {
  const read = (_: null, { at, emit }: any) => {
    at('list', 7);
    try {
      emit(1);
    } catch {
      return;
    }
  };
  const failing = (rows: any) => rows.map(() => JSON.parse('{'));
  await expect(collect({ read }, failing)).rejects.toThrow(/Step "map".* failed at list:7/);
});

test.each<[object, RegExp]>([
  [{ name: '' }, /needs a name/],
  [{ read: undefined }, /needs a function named read/],
  [{ split: () => 3 }, /split must return an array/],
  [{ split: () => [[0, 1]] }, /such as \{ restriction, bytes \}/],
  [{ split: () => [{ restriction: { to: 1n } }] }, /plain JSON data, but holds 1n/],
  [{ split: () => [{ restriction: [new Date(0)] }] }, /instance of Date/],
  [{ split: () => [{ restriction: Infinity }] }, /holds Infinity/],
  [{ split: () => [{ restriction: 0, bytes: NaN }] }, /bytes of a split/],
  [{ read: () => 'abc' }, /read must return an iterable or nothing/],
])('a faulty definition is refused: %#', async (definition, message) => {
  await expect(collect(definition)).rejects.toThrow(message);
});

describe('clean-ups', () => {
  async function eventsOf(failIn: string) {
    const events: string[] = [];
    const note = (event: string) => {
      events.push(event);
      if (event === failIn) throw new Error(`${event} failed`);
    };
    const split = ({ cleanUp }: any) => {
      cleanUp(() => note('first'));
      cleanUp(() => note('second'));
      note('split');
      return one();
    };
    const sink = defineSink({
      name: 'out',
      begin: () => ({ ticket: null, commit: () => note('commit'), abort: () => note('abort') }),
      open: () => ({ write() {}, finish() {} }),
    });
    const job = pipeline((p) => p.read(source({ split, read: () => note('read') })).write(sink));
    await job.run({}, direct).catch(() => events.push('rejected'));
    return events.join(' ');
  }

  test.each([
    ['nothing', 'split read second first commit'],
    ['second', 'split read second first commit'],
    ['split', 'split second first abort rejected'],
    ['read', 'split read second first abort rejected'],
  ])('run once, last first and before the commit, when %s fails', async (failIn, events) => {
    expect(await eventsOf(failIn)).toBe(events);
  });
});

test('an abort reaches a reader that is waiting', async () => {
  const stop = new AbortController();
  let woken!: Promise<unknown>;
  const read = (_: null, { signal }: any) => {
    stop.abort();
    return (woken = sleep(600_000, undefined, { signal }));
  };
  await expect(collect({ read }, undefined, { signal: stop.signal })).rejects.toThrow('aborted');
  await expect(woken).rejects.toThrow();
});

test('a reader learns of an abort at once, and cannot pass for finished by returning', async () => {
  const stop = new AbortController();
  const seen: boolean[] = [];
  const read = (_: null, { signal }: any) => {
    seen.push(signal.aborted);
    stop.abort(new Error('Stopped.'));
    seen.push(signal.aborted);
  };
  const output: any = { checkIn() {}, signal: stop.signal };
  await expect(source({ read })[SOURCE].open({ restriction: null }, output).read()).rejects.toThrow('Stopped.');
  expect(seen).toEqual([false, true]);
});

test.each([
  ['without a version is read again', [undefined, undefined], 2],
  ['with the same version is skipped', ['a', 'a'], 1],
  ['with another version is read again', ['a', 'b'], 2],
])('on resuming, a split %s', async (_, versions, expectedReads) => {
  let [reads, run] = [0, 0];
  const numbers = source({ split: () => [{ restriction: 0, version: versions[run] }], read: () => [++reads] });
  const job = pipeline((p) => ({
    rows: p
      .read(numbers)
      .reshuffle()
      .map((n) => (run === 0 ? JSON.parse('{') : n)),
  }));
  const settings = { ...direct, checkpointDir: new Project().folder };
  await expect(job.run({}, settings)).rejects.toThrow('JSON');
  run++;
  expect((await job.run({}, settings)).outputs.rows).toEqual([expectedReads]);
});

test.each(['split', 'read'])('credentials stay out of the plan and of an error in %s', async (hook) => {
  const url = 'https://ann:p%40ss-one@example.test/rows?page=1&access_token=tok-two';
  const fail = () => {
    const cause = new Error('bad password p@ss-one');
    throw Object.assign(new Error(`GET ${url} with key-three`, { cause }), { config: { key: 'key-three' } });
  };
  const job = pipeline((p) => ({ rows: p.read(source({ name: url, secrets: ['key-three'], [hook]: fail })) }));
  const shown = job.explain() + inspect(await job.run({}, direct).catch((error) => error), { depth: null });
  expect(shown).toContain('GET https://ann:[secret]@example.test/rows?page=1&access_token=[secret] with [secret]');
  expect(shown).not.toMatch(/ss-one|tok-two|key-three/);
});

test('a port before a path with an @ is not taken for a password', () => {
  const name = 'https://example.test:8443/@scope/rows';
  expect(pipeline((p) => ({ rows: p.read(source({ name })) })).explain()).toContain(name);
});

describe("a user's own step", () => {
  const failWith = (text: string) => (rows: any) => rows.map(() => Promise.reject(new Error(text)));
  const messageOf = (definition: object, text: string) =>
    collect({ read: () => [1], ...definition }, failWith(text)).catch((error) => inspect(error, { depth: null }));

  test.each([
    [{ secrets: ['hunter-two'] }],
    [{ name: 'https://ann:hunter%2Dtwo@example.test/@scope/rows' }],
    [{ name: 'https://hunter-two@example.test/rows' }],
    [{ name: 'db://ann:hunter-two@example.test/rows' }],
    [{ address: 'https://example.test/rows?api_key=hunter-two' }],
  ])('cannot show the credential of the source %j', async (definition) => {
    const shown = await messageOf(definition, 'Tried hunter-two.');
    expect(shown).toContain('Tried [secret].');
    expect(shown).not.toContain('hunter');
  });

  test.each(['https://example.test/rows?sort_key=id', 'https://example.test:8443?id@example.test'])(
    'keeps words that are no credential of %s',
    async (name) => expect(await messageOf({ name }, 'No valid id at 8443?id.')).toContain('No valid id at 8443?id.'),
  );

  test('cannot log the credential of a sink, on workers either', async () => {
    const project = new Project({
      'job.js': `
        const { defineSink, pipeline } = require('millrace');
        const begin = () => ({ ticket: null, commit() {}, abort() {} });
        const sink = defineSink({ name: 'out', secrets: ['hunter-two'], begin, open: () => ({ write() {}, finish() {} }) });
        module.exports = pipeline((p) => p.create([1]).tap(() => console.log('Using hunter-two.')).write(sink));`,
    }).link();
    const { stdout, stderr } = await project.millrace('run', 'job.js', '--workers', '1');
    expect(stdout + stderr).toContain('Using [secret].');
  });
});

test('printing a source does not show its secrets', () => {
  expect(inspect(source({ secrets: ['hunter-two'] }), { depth: null, showHidden: true })).not.toContain('hunter');
});
