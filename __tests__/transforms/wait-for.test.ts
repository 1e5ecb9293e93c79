import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterCount, afterWatermark, defineSink, fixedWindows, pipeline, sessionWindows, text } from '../../lib';
import { testStream } from '../../lib/testing';
import { outputsOf, range, run } from './run';

let folder: string;
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'wait-for-'))));
afterEach(() => rmSync(folder, { recursive: true }));

/** Makes what it is given visible in `committed`, once for each commit. */
function listSink(committed: unknown[], name = 'list') {
  const open = () => {
    const part: unknown[] = [];
    return { write: (element) => void part.push(element), finish: () => part };
  };
  const commit = (parts) => void committed.push(...parts.flat());
  return defineSink({
    name,
    open,
    begin: () => ({ ticket: null, commit, abort() {} }),
    beginStream: () => ({ ticket: null, commit }),
  });
}

test('a step runs after the whole of a collection, in any windows, also one that it branches from', async () => {
  let done = 0;
  const outputs = await outputsOf((p) => {
    const later = p.create([1, 2]);
    const numbers = p.create(range(5000));
    const signal = numbers
      .withTimestamps((n) => n)
      .window(sessionWindows(2))
      .tap(() => done++);
    return {
      other: later.waitFor(signal).map(() => done),
      own: numbers
        .waitFor(signal)
        .map(() => done)
        .distinct(),
    };
  });
  expect(outputs).toEqual({ other: [5000, 5000], own: [5000] });
});

test('a source that waits for a sink reads what the job has written, along a chain', async () => {
  const [first, second] = ['first.txt', 'second.txt'].map((name) => join(folder, name));
  const { outputs, files } = await run((p) => {
    p.create(['a', 'b']).write(text(first));
    p.read(text(first))
      .waitFor(text(first))
      .map((line) => line.toUpperCase())
      .write(text(second));
    return { lines: p.read(text(second)).waitFor(text(second)) };
  });
  expect(outputs.lines).toEqual(['A', 'B']);
  expect(files).toEqual([first, second]);
});

test('a later failure names the sink that has committed, and a resumed job does not commit it again', async () => {
  const committed = [];
  let fails = true;
  const [kept, never] = [join(folder, 'kept'), join(folder, 'last.txt')];
  const build = (p) => {
    const sink = listSink(committed);
    p.create([1, 2]).write(sink);
    p.create(['done'])
      .waitFor(sink)
      .tap(() => expect([fails, committed]).toEqual([false, [1, 2]]))
      .write(text(never));
  };
  const job = pipeline(build);
  const runJob = () => job.run({}, { runner: 'direct', checkpointDir: kept });
  await expect(runJob()).rejects.toThrow(/These sinks had already committed: list/);
  expect(existsSync(never)).toBe(false);
  fails = false;
  await runJob();
  expect([committed, readFileSync(never, 'utf8')]).toEqual([[1, 2], 'done\n']);
});

test('a sink does not commit early if its input has too many dead letters', async () => {
  const committed = [];
  const running = run((p) => {
    const [failed, sink] = [p.deadLetters({ maxShare: 0.1 }), listSink(committed)];
    p.create(['1', 'x'])
      .map((text) => JSON.parse(text), { deadLetters: failed })
      .write(sink);
    return { failed, after: p.create([1]).waitFor(sink) };
  });
  await expect(running).rejects.toThrow(/more than its maxShare/);
  expect(committed).toEqual([]);
});

test.each(['collection', 'sink'])(
  'in a stream, each window waits for that of a %s, whatever its trigger',
  async (kind) => {
    const [seen, committed] = [[], []];
    const script = (elements) => {
      const stream = testStream<number>();
      return elements.reduce(
        (sofar, [time, watermark]) => sofar.addAt(time, time).advanceWatermarkTo(watermark),
        stream,
      );
    };
    const { after } = await outputsOf((p) => {
      const windows = fixedWindows(10);
      const signal = p
        .read(
          script([
            [1, 1],
            [2, 2],
            [3, 3],
            [4, 10],
            [15, 15],
          ]),
        )
        .window(windows, { trigger: afterWatermark({ early: afterCount(1) }) })
        .tap((time) => seen.push(time));
      const sink = listSink(committed);
      signal.write(sink);
      const main = p
        .read(
          script([
            [0, 10],
            [11, 20],
          ]),
        )
        .window(windows);
      const done = kind === 'sink' ? committed : seen;
      return {
        after: main
          .waitFor(kind === 'sink' ? sink : signal)
          .map((time) => [time, done.filter((other) => other < time + 9)]),
      };
    });
    expect(after.toSorted()).toEqual([
      [0, [1, 2, 3, 4]],
      [11, [1, 2, 3, 4, 15]],
    ]);
  },
);

test('waiting for what cannot end, or for a sink that is not written, is refused', async () => {
  const endless = run((p) => ({ after: p.create([1]).waitFor(p.read(testStream())) }));
  await expect(endless).rejects.toThrow(/waits for unbounded input in the global window/);
  const unwritten = run((p) => ({ after: p.create([1]).waitFor(text(join(folder, 'a.txt'))) }));
  await expect(unwritten).rejects.toThrow(/nothing has been written to a\.txt yet/);
});
