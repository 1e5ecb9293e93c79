import { pipeline } from '../../lib';
import { assertSameElements, runTransform } from '../../lib/testing';

const upTo = (limit: number) => Array.from({ length: limit }, (_, n) => n);

test('every range of every element is processed once, with side inputs', async () => {
  const results = await runTransform([3, 0, 2], (limits, p) =>
    limits.splittableParDo(
      { split: async (limit) => upTo(limit), process: (limit, n, { sides }) => [`${limit}${sides.mark}${n}`] },
      { sides: { mark: p.create([':']).asSingleton() } },
    ),
  );
  assertSameElements(results, ['3:0', '3:1', '3:2', '2:0', '2:1']);
});

test("one element's ranges spread over several tasks, between one setup and one teardown", async () => {
  class Counting {
    events: string[] = [];
    setup() {
      this.events.push('setup');
    }
    split(limit: number) {
      return upTo(limit);
    }
    process() {
      return [this.events.length];
    }
    teardown() {
      this.events.push('teardown');
    }
  }
  const fn = new Counting();
  const batches = await runTransform([64], (limits) => limits.splittableParDo(fn).batch(64));
  expect(batches.length).toBeGreaterThan(2);
  expect(batches.flat()).toEqual(Array(64).fill(1));
  expect(fn.events).toEqual(['setup', 'teardown']);
});

test('a failed split or range is a dead letter, and leaves no partial results', async () => {
  const { outputs } = await pipeline((p) => {
    const failed = p.deadLetters();
    const fn = {
      *split(word: string) {
        yield* [0, 1];
        if (word === 'bad') throw new Error('No ranges.');
      },
      *process(word: string, index: number) {
        yield word[index];
        if (index === 1) throw new Error('No second.');
      },
    };
    return { letters: p.create(['ok', 'bad']).splittableParDo(fn, { deadLetters: failed }), failed };
  }).run({}, { runner: 'direct' });
  expect(outputs.letters).toEqual(['o']);
  assertSameElements(
    outputs.failed.map(({ step, element }) => [step, element]),
    [
      ['splittableParDo/split', 'bad'],
      ['splittableParDo/process', [1, 'ok']],
    ],
  );
});

test('an object without process is refused', async () => {
  await expect(runTransform([1], (n) => n.splittableParDo({ split: upTo } as any))).rejects.toThrow(
    'process must be a function',
  );
});
