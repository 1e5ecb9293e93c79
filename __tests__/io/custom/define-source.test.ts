import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { defineSink, defineSource, pipeline } from '../../../lib';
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
