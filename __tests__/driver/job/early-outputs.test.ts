import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { option, pipeline, text } from '../../../lib';
import { range } from '../../transforms/run';

const folder = mkdtempSync(join(tmpdir(), 'early-outputs-'));
afterAll(() => rmSync(folder, { recursive: true }));

const settings = { runner: 'direct', yieldEarly: true, tempDir: folder } as const;
const output = join(folder, 'out.txt');
const job = pipeline({ options: { feed: option.feed<number>() } }, (p, { feed }) => {
  const doubled = p.read(feed).map((n) => (n < 0 ? BigInt(0.5) : 2 * n));
  doubled.map(String).write(text(output));
  return { doubled, count: p.read(feed).count() };
});

async function collect(elements: AsyncIterable<unknown>, into: unknown[] = []) {
  for await (const element of elements) into.push(element);
  return into;
}

/** Gives each number only once the answer to the one before has been seen. */
function conversation(numbers: (number | Error)[]) {
  let heard: () => void;
  async function* feed() {
    for (const n of numbers) {
      if (n instanceof Error) throw n;
      const answer = new Promise<void>((resolve) => (heard = resolve));
      yield n;
      await answer;
    }
  }
  const answers = [];
  const talk = async (most = Infinity) => {
    for await (const answer of job.stream('doubled', { feed: feed() }, settings)) {
      if (answers.push(answer) === most) break;
      heard();
    }
  };
  return { answers, talk };
}

test.each([
  ['a step', -1, /cannot be converted/],
  ['the feed', new Error('The feed broke.'), /read feed.*\n?.*The feed broke/s],
])('a failure of %s ends the loop after what came before it, and commits nothing', async (_, last, message) => {
  const { answers, talk } = conversation([1, last]);
  await expect(talk()).rejects.toThrow(message);
  expect([answers, readdirSync(folder)]).toEqual([[2], []]);
});

test('leaving the loop aborts the job', async () => {
  const { answers, talk } = conversation([1, 2, 3]);
  await talk(2);
  expect([answers, readdirSync(folder)]).toEqual([[2, 4], []]);
});

test('elements come while the feed is still open, and the sinks commit at the end', async () => {
  const { answers, talk } = conversation([1, 2, 3]);
  await talk();
  expect([answers, existsSync(output)]).toEqual([[2, 4, 6], true]);
});

test('a large feed keeps its order, and can be read twice', async () => {
  expect((await collect(job.stream('doubled', { feed: range(120_000) }, settings))).join()).toBe(
    range(120_000)
      .map((n) => 2 * n)
      .join(),
  );
  expect(await collect(job.stream('count', { feed: range(120_000) }, settings))).toEqual([120_000]);
});

test('run() ignores the setting, so a union keeps its order', async () => {
  const union = pipeline((p) => ({
    all: p
      .create([3, 1, 2])
      .sortBy()
      .union(p.create([7, 8])),
  }));
  expect((await union.run({}, settings)).outputs.all).toEqual([1, 2, 3, 7, 8]);
});
