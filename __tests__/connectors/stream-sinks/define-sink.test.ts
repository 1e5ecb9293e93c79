import { join } from 'node:path';
import { defineSink, defineUnboundedSource, fixedWindows, pipeline } from '../../../lib';
import { testStream } from '../../../lib/testing';
import { folder } from '../driver';
import { QUICKLY } from '../live';

/** Keeps the records of each checkpoint under its number. */
function ledger(hooks: object = {}) {
  const commits = new Map<string, unknown[]>();
  const sink = defineSink<unknown, null, unknown[] | null>({
    name: 'ledger',
    beginStream: ({ streamId }) => ({
      ticket: null,
      commit: (parts, checkpoint) => void commits.set(`${streamId} ${checkpoint}`, parts.flat()),
      ...hooks,
    }),
    open(_, { stamp }) {
      const records: unknown[] = [];
      return {
        write: (record) => void records.push(stamp && stamp.window.start >= 0 ? [stamp.window.start, record] : record),
        finish: () => (records.length > 0 ? records : null),
      };
    },
  });
  return { sink, records: () => [...commits.values()].flat(), commits };
}

const numbers = defineUnboundedSource({
  name: 'numbers',
  fixedSplits: true,
  split: () => [{ id: 'all', restriction: null, offset: 0 }],
  read: async (_, next, { emit }) => (await emit(next), { offset: next + 1, ended: next === 19 }),
});

test('a commit that failed is made again, with the same parts and number, by the run that resumes', async () => {
  const settings = { ...QUICKLY, checkpointDir: join(folder(), 'checkpoint') };
  const commit = jest.fn((_parts: unknown, _checkpoint: number) => Promise.reject(new Error('the service is down')));
  const close = jest.fn();
  const failing = ledger({ commit, close });
  await expect(pipeline((p) => p.read(numbers).write(failing.sink)).run({}, settings)).rejects.toThrow(
    /write ledger[^]*is down/,
  );
  expect(close).toHaveBeenCalledTimes(1);

  const { sink, records, commits } = ledger();
  await pipeline((p) => p.read(numbers).write(sink)).run({}, settings);
  const [[parts, checkpoint]] = commit.mock.calls as any;
  expect([...commits][0]).toEqual([expect.stringMatching(` ${checkpoint}$`), parts.flat()]);
  expect(records()).toEqual([...Array(20).keys()]);
});

test('a writer sees the window of each element', async () => {
  const { sink, records } = ledger();
  const script = testStream<string>().addAt(5, 'a').addAt(1005, 'b');
  await pipeline((p) => p.read(script).window(fixedWindows('1s')).write(sink)).run({}, QUICKLY);
  expect(records()).toEqual([
    [0, 'a'],
    [1000, 'b'],
  ]);
});

test('with no begin, a bounded collection is one checkpoint, and a job that fails commits nothing', async () => {
  const calls: string[] = [];
  const hooks = Object.fromEntries(['prepare', 'discard', 'close'].map((name) => [name, () => calls.push(name)]));
  const { sink, commits } = ledger(hooks);
  await expect(
    pipeline((p) =>
      p
        .create([1])
        .map(() => JSON.parse('{'))
        .write(sink),
    ).run({}, QUICKLY),
  ).rejects.toThrow();
  expect([calls.splice(0), commits.size]).toEqual([['discard', 'close'], 0]);
  await pipeline((p) => p.create([1, 2, 3]).write(sink)).run({}, QUICKLY);
  expect([calls, [...commits]]).toEqual([['prepare', 'discard', 'close'], [[expect.stringMatching(/ 1$/), [1, 2, 3]]]]);
});

test('a sink with no beginStream, or with a wrong one, is refused a stream', async () => {
  const open = () => ({ write() {}, finish: () => null });
  const write = (definition: any) =>
    pipeline((p) => p.read(numbers).write(defineSink({ name: 'own', open, ...definition }))).run({}, QUICKLY);
  await expect(write({ begin: jest.fn() })).rejects.toThrow(/write own.* is given an unbounded collection/);
  await expect(write({ beginStream: () => ({ ticket: 1 }) })).rejects.toThrow(/beginStream must return an object/);
});
