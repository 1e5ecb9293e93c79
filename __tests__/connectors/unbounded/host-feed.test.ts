import { PassThrough } from 'node:stream';
import { option, pipeline } from '../../../lib';
import { Project, succeeded } from '../../package/project';
import { QUICKLY, start } from '../live';

const feedJob = (each: (element: any) => unknown = () => {}) =>
  pipeline({ options: { events: option.feed<any>().unbounded() } }, (p, { events }) => ({
    all: p.read(events).tap(each),
  }));

test('elements go through while the feed is open, and its end ends the job', async () => {
  const seen: unknown[] = [];
  const events = new PassThrough({ objectMode: true });
  const run = start(
    feedJob((element) => seen.push(element)),
    { events },
  );
  events.write({ at: 1n });
  await run.until(() => seen.length === 1);
  events.end('last');
  expect(await run.done).toMatchObject({ outputs: { all: [{ at: 1n }, 'last'] }, stream: { ended: 'finished' } });
});

test('an endless feed is held back, and a drain loses none of what was pulled', async () => {
  let [pulled, seen, lead, isClosed] = [0, 0, 0, false];
  function* events() {
    try {
      for (;;) yield pulled++;
    } finally {
      isClosed = true;
    }
  }
  const run = start(
    feedJob(() => (lead = Math.max(lead, pulled - ++seen))),
    { events: events() },
  );
  await run.until(() => seen > 150_000);
  const { outputs } = await run.drain();
  expect([outputs.all.length, outputs.all.at(-1), isClosed]).toEqual([pulled, pulled - 1, true]);
  expect(lead).toBeLessThanOrEqual(100_000);
});

test('a stop leaves a Node stream open, and the next run takes what came meanwhile', async () => {
  const seen: unknown[] = [];
  const job = feedJob((element) => seen.push(element));
  const events = new PassThrough({ objectMode: true });
  const run = start(job, { events });
  events.write(1);
  await run.until(() => seen.length === 1);
  expect((await run.stop()).stream.ended).toBe('drained');
  events.write(2);
  events.end(3);
  await start(job, { events }).done;
  expect(seen).toEqual([1, 2, 3]);
});

test('a Node stream that breaks fails the job, and a job that fails destroys its stream', async () => {
  const [broken, sound] = [new PassThrough({ objectMode: true }), new PassThrough({ objectMode: true })];
  broken.write(1);
  sound.write(1);
  const breaking = feedJob(() => broken.destroy(new Error('the socket broke')));
  await expect(breaking.run({ events: broken }, QUICKLY)).rejects.toThrow('the socket broke');
  const failing = feedJob(() => JSON.parse('{'));
  await expect(failing.run({ events: sound }, QUICKLY)).rejects.toThrow('JSON');
  expect(sound.destroyed).toBe(true);
});

test('a stop waits for the element that a feed is about to give', async () => {
  let seen = 0;
  async function* events() {
    yield 1;
    await new Promise((answer) => stop.signal.addEventListener('abort', () => setTimeout(answer, 100)));
    yield* [2, 3];
  }
  const stop = new AbortController();
  const job = feedJob(() => ++seen === 1 && stop.abort());
  expect((await start(job, { events: events() }, { stop: stop.signal }).done).outputs.all).toEqual([1, 2]);
});

test('a feed that has stalled does not hold up a stop, and what it gives afterwards is reported', async () => {
  let [seen, answer] = [0, (_: unknown) => {}];
  async function* events() {
    yield 1;
    yield await new Promise((resolve) => (answer = resolve));
  }
  const run = start(
    feedJob(() => seen++),
    { events: events() },
  );
  await run.until(() => seen === 1);
  expect((await run.stop()).outputs.all).toEqual([1]);
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  answer(2);
  await new Promise(setImmediate);
  expect(warn.mock.calls).toEqual([[expect.objectContaining({ code: 'MILLRACE_FEED_MISSED', element: 2 })]]);
  warn.mockRestore();
});

test('what the feed throws, or cannot be encoded, fails the job', async () => {
  async function* events() {
    yield 1;
    throw new Error('the socket broke');
  }
  await expect(feedJob().run({ events: events() }, QUICKLY)).rejects.toThrow(/read events[^]*the socket broke/);
  await expect(feedJob().run({ events: [() => 1] }, QUICKLY)).rejects.toThrow(/read events[^]*function/);
});

test('workers get the elements, and the host exits afterwards', async () => {
  const project = new Project({
    'main.mjs': `
      import { fixedWindows, option, pipeline } from 'millrace';
      const job = pipeline({ options: { times: option.feed().unbounded() } }, (p, { times }) => ({
        counts: p.read(times).withTimestamps((time) => time).window(fixedWindows('1s')).count(),
      }));
      async function* times() { for (let time = 0; time < 2500; time++) yield time; }
      console.log((await job.run({ times: times() }, { workers: 2 })).outputs.counts.sort().join());`,
  }).link();
  expect(succeeded(await project.node('main.mjs')).stdout).toBe('1000,1000,500\n');
});
