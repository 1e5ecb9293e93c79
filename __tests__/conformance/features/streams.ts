import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  afterCount,
  afterWatermark,
  fixedWindows,
  isWorker,
  jsonl,
  option,
  sessionWindows,
  state,
  tailFile,
  text,
  ticker,
  timer,
  type Progress,
} from 'millrace';
import { testStream } from 'millrace/testing';
import { define, expectSame, isFirst, total, upTo, type Feature } from '../feature';
import { NO_WORKERS } from './faults';

const MINUTE = 60_000;

const ticking = define({}, (p) => void p.read(ticker(1)).tap(() => console.log('tick')));

const scripted = define({}, (p) => {
  const scores = p.read(
    testStream<[string, number]>()
      .addAt(1000, ['ann', 3], ['ann', 4], ['bob', 1])
      .advanceWatermarkTo(MINUTE)
      .addAt(2000, ['ann', 5])
      .advanceWatermarkTo(10 * MINUTE)
      .addAt(3000, ['bob', 100])
      .addAt(11 * MINUTE, ['bob', 2]),
  );
  const minutes = scores.window(fixedWindows('1m'), {
    trigger: afterWatermark({ early: afterCount(2) }),
    allowedLateness: '5m',
    panes: 'accumulating',
  });
  const teams = p.create<[string, string]>([
    ['ann', 'red'],
    ['bob', 'blue'],
  ]);
  return {
    panes: minutes
      .sumByKey()
      .map(([who, sum], { window, pane }) => `${who} ${window.start / MINUTE} ${pane.timing} ${sum}`),
    tooLate: minutes.tooLate(),
    sessions: scores
      .window(sessionWindows('2m'), { allowedLateness: '1h' })
      .filter(([who]) => who === 'ann')
      .groupByKey()
      .map(([, points]) => [...points].sort()),
    teams: scores.reshuffle().map(([who], { sides }) => sides.teams.get(who), { sides: { teams: teams.asMap() } }),
    reminders: scores.stateful({
      state: { seen: state.bag<number>() },
      timers: { remind: timer.eventTime() },
      process([, points], { state, timers, timestamp }) {
        state.seen.add(points);
        if (timestamp === 1000) timers.remind.set(5 * MINUTE);
      },
      onTimer: { remind: ({ key, state }) => [`${key} ${total(state.seen)}`] },
    }),
  };
});

const fed = define({ options: { words: option.feed<string>().unbounded() } }, (p, { words }) => ({
  lengths: p.read(words).map((word) => word.length),
}));

/** Each line is a second, and counts for one of ten keys. */
const counting = define(
  { options: { folder: option.string(), dies: option.boolean().default(false) } },
  (p, { folder, dies }) => {
    const seconds = p.read(tailFile(join(folder, 'in.txt'), text)).map(Number);
    seconds.map(String).write(text(join(folder, 'copy.txt')));
    seconds
      .withTimestamps((second) => second * 1000)
      .window(fixedWindows('10m'))
      .keyBy((second) => second % 10)
      .sumByKey()
      .map(([key, sum], { window }) => {
        if (dies && !isWorker) throw new Error(NO_WORKERS);
        if (dies && isFirst(join(folder, 'died'))) process.kill(process.pid, 'SIGKILL');
        return [window.start / 1000, key, sum];
      })
      .write(jsonl(join(folder, 'sums/window-*.jsonl')));
  },
);

const linesOf = (from: number, to: number) =>
  upTo(to - from)
    .map((n) => `${from + n}\n`)
    .join('');

/** Fires once a run has read so many records. */
function after(records: number) {
  const controller = new AbortController();
  const onProgress = ({ stream }: Progress) => void (stream && stream.recordsRead >= records && controller.abort());
  return { signal: controller.signal, onProgress };
}

function expectCounted(folder: string, seconds: number): void {
  const files = readdirSync(join(folder, 'sums')).filter((name) => name.endsWith('.jsonl'));
  const rows = files.flatMap((name) =>
    readFileSync(join(folder, 'sums', name), 'utf8')
      .trim()
      .split('\n'),
  );
  const sumOf = (start: number, key: number) => total(upTo(60).map((n) => start + 10 * n + key));
  expectSame(
    { sums: rows.map((row) => JSON.parse(row)) },
    { sums: upTo(seconds / 600).flatMap((at) => upTo(10).map((key) => [600 * at, key, sumOf(600 * at, key)])) },
  );
  expect(readFileSync(join(folder, 'copy.txt'), 'utf8')).toBe(linesOf(0, seconds));
}

export const STREAMS: Feature[] = [
  {
    title: 'Unbounded input',
    async check({ run }) {
      const stop = new AbortController();
      const log = jest.spyOn(console, 'log').mockImplementation(() => stop.abort());
      const onLog = ({ message }: { message: string }) => void (message === 'tick' && stop.abort());
      const running = run(ticking, {}, { drain: stop.signal, onLog }).finally(() => log.mockRestore());
      expect((await running).stream).toMatchObject({ ended: 'drained' });
    },
  },
  {
    title: 'Streams: watermarks, triggers, late data, state, side inputs',
    async check({ run }) {
      expectSame((await run(scripted)).outputs, {
        panes: ['ann 0 early 7', 'ann 0 onTime 7', 'bob 0 onTime 1', 'ann 0 late 12', 'bob 11 onTime 2'],
        tooLate: [['bob', 100]],
        sessions: [[3, 4, 5]],
        teams: ['red', 'red', 'red', 'blue', 'blue', 'blue'],
        reminders: ['ann 12', 'bob 1'],
      });
    },
  },
  {
    title: 'Streams: an unbounded feed from the host',
    async check({ run }) {
      const words = upTo(500).map((n) => 'x'.repeat(n % 9));
      expect((await run(fed, { words })).outputs.lengths).toEqual(words.map((word) => word.length));
    },
  },
  {
    title: 'Streams: stopped with open windows, and resumed',
    async check({ run, folder }) {
      const checkpointDir = join(folder, 'checkpoint');
      writeFileSync(join(folder, 'in.txt'), linesOf(0, 900));
      const [first, second] = [after(900), after(900)];
      const stopped = await run(
        counting,
        { folder },
        { checkpointDir, stop: first.signal, onProgress: first.onProgress },
      );
      appendFileSync(join(folder, 'in.txt'), linesOf(900, 1800));
      const drained = await run(
        counting,
        { folder },
        { checkpointDir, drain: second.signal, onProgress: second.onProgress },
      );
      expect([stopped.stream?.ended, drained.stream?.ended]).toEqual(['stopped', 'drained']);
      expectCounted(folder, 1800);
    },
  },
  {
    title: 'Streams: exact results when a worker dies',
    async check({ run, folder }) {
      writeFileSync(join(folder, 'in.txt'), linesOf(0, 1200));
      const { signal, onProgress } = after(1200);
      const { tasks } = await run(counting, { folder, dies: true }, { drain: signal, onProgress });
      expectCounted(folder, 1200);
      expect(tasks.retried).toBeGreaterThanOrEqual(1);
    },
  },
];
