import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { AbortError, csv, field, JobError, option, schema, text, type LogEntry, type Progress } from 'millrace';
import { define, upTo, type Feature } from '../feature';

const measured = define({ options: { path: option.string() } }, (p, { path }) => {
  const failed = p.deadLetters<unknown>();
  const halves = p.read(csv(path, { schema: schema({ n: field.int32() }) }), { deadLetters: failed }).map(
    ({ n }, { metrics }) => {
      metrics.counter('rows').inc();
      metrics.distribution('n').update(n);
      metrics.gauge('last').set(n);
      if (n === 7) throw new RangeError('seven');
      return n / 2;
    },
    { deadLetters: failed },
  );
  return { count: halves.count(), failed };
});

const talking = define({ options: { token: option.secret() } }, (p, { token }) => ({
  count: p
    .create(upTo(20))
    .tap((n) => void (n === 3 && console.warn('three\u2028with', token)))
    .named('talk')
    .count(),
}));

const fed = define({ options: { words: option.feed<string>() } }, (p, { words }) => ({
  lengths: p.read(words).map((word) => word.length),
}));
const many = define({}, (p) => ({
  numbers: p.create(upTo(10)).flatMap((n) => upTo(20_000).map((m) => n * 20_000 + m)),
}));

const failing = define({ options: { input: option.string(), output: option.string() } }, (p, { input, output }) =>
  p
    .read(text(input))
    .map((line) => {
      if (line === 'bad') throw new TypeError('not good');
      return line;
    })
    .named('check')
    .write(text(output)),
);

const waiting = define({ options: { folder: option.string() } }, (p, { folder }) =>
  p
    .create([1])
    .parDo({
      async processElement(_: number, { signal }: any) {
        writeFileSync(join(folder, 'started'), '');
        await sleep(600_000, undefined, { signal });
      },
      teardown: () => writeFileSync(join(folder, 'torn-down'), ''),
    })
    .write(text(join(folder, 'out.txt'))),
);

export const HOSTING: Feature[] = [
  {
    title: 'Metrics and dead letters',
    async check({ run, folder }) {
      const path = join(folder, 'in.csv');
      writeFileSync(path, `n\n${upTo(100).join('\n')}\nmany\n`);
      const { outputs, metrics, deadLetters } = await run(measured, { path });
      expect(outputs.count).toEqual([99]);
      expect(outputs.failed).toMatchObject([
        { element: { n: 7 }, error: { name: 'RangeError', message: 'seven' }, position: { file: path, line: 9 } },
        { element: 'many', position: { file: path, line: 102 } },
      ]);
      expect(outputs.failed[0].error.stack).toMatch(new RegExp(`[ (]${__filename}:`));
      expect(deadLetters).toEqual({ 'read in.csv': 1, map: 1 });
      expect(metrics).toEqual({
        ...{ counters: { rows: 100 }, gauges: { last: 99 } },
        distributions: { n: { count: 100, sum: 4950, min: 0, max: 99, mean: 49.5 } },
      });
    },
  },
  {
    title: 'Progress, and logs without secrets',
    async check({ run }) {
      const [seen, logs]: [Progress[], LogEntry[]] = [[], []];
      const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
      const listeners = { onProgress: (now: Progress) => seen.push(now), onLog: (entry: LogEntry) => logs.push(entry) };
      await run(talking, { token: 'a-secret-token' }, listeners);
      const [{ tasks }] = seen.at(-1)!.stages;
      expect(seen.at(-1)!.stages.map(({ state }) => state)).toEqual(['done', 'done']);
      expect([...new Set(seen.map(({ stages }) => stages[0].tasksDone))]).toEqual(upTo(tasks + 1));
      // In this process, a step's console is the host's own.
      const printedHere = warn.mock.calls.length > 0;
      warn.mockRestore();
      if (!printedHere)
        expect(logs.filter(({ step, level }) => step || level === 'error')).toEqual([
          { step: 'talk', level: 'warn', message: expect.stringMatching(/^three\u2028with (?!a-secret)/) },
        ]);
    },
  },
  {
    title: 'Feeds from the host, outputs streamed to it',
    async check({ run, stream }) {
      const words = upTo(500).map((n) => 'x'.repeat(n % 9));
      expect((await run(fed, { words })).outputs.lengths).toEqual(words.map((word) => word.length));
      let next = 0;
      for await (const number of stream(many, 'numbers')) if (number === next) next++;
      expect(next).toBe(200_000);
    },
  },
  {
    title: 'Errors with the step, its TypeScript line and the input line',
    async check({ run, folder }) {
      const [input, output] = [join(folder, 'in.txt'), join(folder, 'out.txt')];
      writeFileSync(input, `${'good\n'.repeat(50)}bad\ngood\n`);
      writeFileSync(output, 'earlier');
      const error = await run(failing, { input, output }).catch((thrown) => thrown);
      const line =
        readFileSync(__filename, 'utf8')
          .split('\n')
          .findIndex((code) => code.includes('new TypeError')) + 1;
      expect(error).toBeInstanceOf(JobError);
      expect(error).toMatchObject({ step: 'check', element: "'bad'", position: { file: input, line: 51 } });
      expect(error.message).toMatch(new RegExp(`TypeError: not good\n +at (.*\\()?${__filename}:${line}:`));
      expect([readdirSync(folder), readFileSync(output, 'utf8')]).toEqual([['in.txt', 'out.txt'], 'earlier']);
    },
  },
  {
    title: 'Cancellation',
    async check({ run, folder }) {
      const controller = new AbortController();
      const watch = setInterval(() => existsSync(join(folder, 'started')) && controller.abort(), 20);
      const running = run(waiting, { folder }, { signal: controller.signal }).finally(() => clearInterval(watch));
      await expect(running).rejects.toBeInstanceOf(AbortError);
      expect(readdirSync(folder)).toEqual(['started', 'torn-down']);
    },
  },
  {
    title: 'Checkpoints of a bounded job',
    async check({ run, folder }) {
      const path = join(folder, 'in.csv');
      writeFileSync(path, `n\n${upTo(100).join('\n')}\n`);
      const [checkpointDir, controller] = [join(folder, 'checkpoint'), new AbortController()];
      const onProgress = ({ stages }: Progress) => stages[0].state === 'done' && controller.abort();
      const first = await run(measured, { path }, { checkpointDir, onProgress, signal: controller.signal }).catch(
        (e) => e,
      );
      if (!(first instanceof AbortError)) throw first;
      const { outputs, tasks } = await run(measured, { path }, { checkpointDir });
      expect([outputs.count, tasks.resumed > 0]).toEqual([[99], true]);
    },
  },
];
