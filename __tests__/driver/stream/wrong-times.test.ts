import { readdirSync } from 'node:fs';
import { fixedWindows, pipeline, state } from 'millrace';
import { Project } from '../../package/project';
import { Running, Topic } from './topic';

const YEAR = 365 * 86_400_000;

/** Sends each time in a round of its own. */
async function counted(times: number[], maxAhead?: string) {
  const topic = new Topic().send('a');
  const job = pipeline((p) => {
    const deadLetters = p.deadLetters<number>();
    const timed = p.read(topic.source()).withTimestamps((time) => time, { maxAhead, deadLetters });
    return { counts: timed.window(fixedWindows(100)).count(), failed: deadLetters.map(({ error }) => error.message) };
  });
  const running = new Running(job);
  for (const [at, time] of times.entries()) await running.hasRead(topic.send('a', time) && at + 1);
  return running.drain();
}

afterEach(() => jest.restoreAllMocks());

test('with maxAhead, an event stamped years ahead is a dead letter and closes no window', async () => {
  const { outputs, stream } = await counted([1, Date.now() + 5 * YEAR, 2], '1h');
  expect(outputs).toEqual({ counts: [2], failed: [expect.stringMatching(/more than 1h ahead of the clock/)] });
  expect(stream!.jump).toBeUndefined();
});

test.each([
  ['ahead of the clock', [Date.now() + YEAR, 2], {}],
  ['of old data', [1, 3 * YEAR, 2], { from: 1 }],
])('without it, a jump %s is reported once elements are too late', async (_, times, from) => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  expect((await counted(times)).stream!.jump).toEqual({ ...from, to: times.at(-2) });
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/watermark jumped.*maxAhead/), 'MillraceWarning']]);
});

test('a gap in the data is no jump', async () => {
  expect((await counted([1, 3 * YEAR, 3 * YEAR + 1])).stream!.jump).toBeUndefined();
});

test('state with a time to live is freed though its key never comes again', async () => {
  const [project, topic] = [new Project(), new Topic().send('a', 1, 2)];
  const job = pipeline((p) => {
    p.read(topic.source({ timestamp: (time) => time }))
      .filter((time) => time < 100)
      .keyBy((time) => time)
      .stateful({ state: { seen: state.set({ ttl: 50 }) }, process: (_, { state }) => void state.seen.add(1) });
  });
  const filesAfter = async (records: number) => {
    await (await new Running(job, { checkpointDir: project.folder }).hasRead(records)).stop();
    return readdirSync(project.path('millrace-stream/state')).length;
  };
  expect(await filesAfter(2)).toBe(1);
  topic.send('a', 100);
  expect(await filesAfter(1)).toBe(0);
});
