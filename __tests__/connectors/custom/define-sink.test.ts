import { inspect } from 'node:util';
import { defineSink, pipeline } from '../../../lib';

const direct = { runner: 'direct' } as const;

function recording(changes: { transaction?: object; writer?: object; definition?: object } = {}) {
  const events: unknown[] = [];
  const sink = defineSink<number, string, string[]>({
    name: 'mine',
    begin: () => ({
      ticket: 'T',
      prepare: (parts) => events.push(['prepare', parts.flat()]),
      commit: (parts) => (events.push(['commit', parts.flat()]), ['a-file']),
      abort: () => events.push('abort'),
      ...changes.transaction,
    }),
    open(ticket) {
      const written: string[] = [];
      const write = (n: number) => {
        if (n < 0) throw new Error('Negative.');
        return written.push(ticket + n);
      };
      return { write, finish: () => written, ...changes.writer };
    },
    ...changes.definition,
  });
  const run = (items: number[]) =>
    pipeline((p) => {
      const failed = p.deadLetters();
      p.create(items).write(sink, { deadLetters: failed });
      return { failed };
    }).run({}, direct);
  return { events, sink, run };
}

const failing = async () => Promise.reject(new Error('No room for hunter2.'));

test('parts reach prepare and commit in output order, and a refused element is a dead letter', async () => {
  const { events, run } = recording();
  const { files, outputs } = await run([1, -2, 3]);
  expect(events).toEqual([
    ['prepare', ['T1', 'T3']],
    ['commit', ['T1', 'T3']],
  ]);
  expect(files).toEqual(['a-file']);
  expect(outputs.failed).toMatchObject([{ element: -2 }]);
});

test.each([
  { writer: { write: failing } },
  { writer: { finish: failing } },
  { transaction: { prepare: failing } },
  { transaction: { commit: failing } },
])('a failure in %o aborts, and shows no secret', async (change) => {
  const { events, run } = recording({ ...change, definition: { secrets: ['hunter2'] } });
  const error = await run([1]).catch((thrown) => thrown);
  expect(error.message).toContain('No room for [secret].');
  expect(inspect(error, { depth: null })).not.toContain('hunter2');
  expect(events.at(-1)).toBe('abort');
  expect(events.flat()).not.toContain('commit');
});

test.each<[object, RegExp]>([
  [{ transaction: { ticket: new Map() } }, /A ticket must be plain JSON/],
  [{ writer: { finish: () => 1n } }, /A part must be plain JSON/],
  [{ definition: { open: async () => ({}) } }, /not a promise/],
])('a faulty sink is refused and aborted: %#', async (change, message) => {
  const { events, run } = recording(change);
  await expect(run([1])).rejects.toThrow(message);
  expect(events).toEqual(['abort']);
});

test('two sinks with one target are refused', async () => {
  const sinks = ['a', 'b'].map((name) => recording({ definition: { name, target: 'same' } }).sink);
  const job = pipeline((p) => sinks.forEach((sink) => p.create([1]).write(sink)));
  await expect(job.run({}, direct)).rejects.toThrow('both write');
});
