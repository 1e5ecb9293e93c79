import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { csv, field, fixedWindows, option, pipeline, schema, text } from '../../lib';
import { outputsOf, range, run, slowly } from './run';

const folder = mkdtempSync(join(tmpdir(), 'take-'));
afterAll(() => rmSync(folder, { recursive: true }));

const path = join(folder, 'numbers.csv');
writeFileSync(path, `n\n${range(50_000).join('\n')}\nbad\n`);
const numbers = csv(path, { schema: schema({ n: field.int32() }) });
const stopEarly = { stopEarly: true };

test.each([true, false])('with stopEarly, take reads no record past its last, with optimize %s', async (optimize) => {
  const seen = [];
  const outputs = await outputsOf(
    (p) => ({
      rows: p
        .read(numbers)
        .tap(({ n }) => seen.push(n))
        .map(slowly)
        .filter(({ n }) => n % 1000 === 0)
        .take(3, stopEarly),
      inlined: p
        .read(numbers)
        .filter(({ n }) => n > 20_000)
        .map(({ n }) => n)
        .take(2, stopEarly),
      lines: p.read(text(path)).take(2, stopEarly),
      none: p.read(numbers).take(0, stopEarly),
      tooFew: p.create([1, 2]).take(5, stopEarly),
    }),
    { optimize },
  );
  expect(outputs).toEqual({
    rows: [{ n: 0 }, { n: 1000 }, { n: 2000 }],
    inlined: [20_001, 20_002],
    lines: ['n', '0'],
    none: [],
    tooFew: [1, 2],
  });
  expect(seen).toEqual(range(2001));
});

test('input that feeds another step too is read whole', async () => {
  let seen = 0;
  const outputs = await outputsOf((p) => {
    const [tapped, counted] = [p.create(range(100)), p.create(range(100))];
    tapped.tap(() => seen++);
    return { a: tapped.take(1, stopEarly), b: counted.take(1, stopEarly), count: counted.count() };
  });
  expect([outputs, seen]).toEqual([{ a: [0], b: [0], count: [100] }, 100]);
});

test('dead letters cover what was read, and do not keep take from stopping', async () => {
  const outputs = await outputsOf((p) => {
    const deadLetters = p.deadLetters();
    const parsed = p.create(['1', 'a', '2', 'b']).map((json) => JSON.parse(json), { deadLetters });
    return { first: parsed.take(2, stopEarly), failed: deadLetters.map(({ element }) => element) };
  });
  expect(outputs).toEqual({ first: [1, 2], failed: ['a'] });
});

test('after a sort, later tasks do not run', async () => {
  let seen = 0;
  const { top } = await outputsOf((p) => ({
    top: p
      .create(range(5000))
      .sortBy((n) => -n)
      .tap(() => seen++)
      .take(2, stopEarly),
  }));
  expect(top).toEqual([4999, 4998]);
  expect(seen).toBeLessThan(2500);
});

test('a feed that never ends is let go', async () => {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  async function* counting() {
    try {
      for (let n = 0; ; n++) yield n;
    } finally {
      release();
    }
  }
  const job = pipeline({ options: { feed: option.feed() } }, (p, { feed }) => ({
    first: p.read(feed).take(3, stopEarly),
  }));
  expect((await job.run({ feed: counting() }, { runner: 'direct' })).outputs.first).toEqual([0, 1, 2]);
  await released;
});

test('stopEarly is refused in windows', async () => {
  const windowed = run((p) => ({
    first: p
      .create([1])
      .withTimestamps((n) => n)
      .window(fixedWindows(5))
      .take(1, stopEarly),
  }));
  await expect(windowed).rejects.toThrow(/stopEarly needs a bounded collection with no windows/);
});
