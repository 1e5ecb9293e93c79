import { pipeline } from 'millrace';

const range = (length: number) => Array.from({ length }, (_, n) => n);
const settings = { runner: 'direct', memory: '1M' } as const;

test.each([1, 50])('accumulators spill when %d keys of a thousand grow large', async (hotKeys) => {
  let longest = 0;
  const job = pipeline((p) => ({
    sizes: p
      .impulse()
      .flatMap(() => range(200_000))
      .map((n) => [n < 1000 ? n : 1 + (n % hotKeys), 'x'.repeat(100)])
      .combineByKey({
        create: (): string[] => [],
        add(all, value) {
          longest = Math.max(longest, all.push(value));
          return all;
        },
        merge: (a, b) => a.concat(b),
        extract: (all) => all.length,
      })
      .values()
      .sum(),
  }));
  expect((await job.run({}, settings)).outputs.sizes).toEqual([200_000]);
  expect(longest * hotKeys).toBeLessThan(50_000);
});

test('side inputs that fit one by one, but not together, are too large', async () => {
  const run = (count: number) =>
    pipeline((p) => {
      const list = () => p.create(range(400).map(() => 'x'.repeat(1000))).asList();
      p.impulse().tap(() => {}, { sides: Object.fromEntries(range(count).map((n) => [`list${n}`, list()])) });
    }).run({}, settings);
  await run(1);
  await expect(run(4)).rejects.toThrow('A side input is too large to hold');
});
