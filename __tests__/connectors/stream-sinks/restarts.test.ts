import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { csv, text } from '../../../lib';
import { file, folder } from '../driver';
import { linesOf, textsIn } from '../live';
import { Stream } from './driver';

const CRASHES = [
  'none',
  'before prepare',
  'before the store',
  'before commit',
  'during commit',
  'after commit',
] as const;

test.each(['part-*.txt', 'all.txt', 'all.txt.gz'])('%s has each record once, wherever runs crash', async (name) => {
  const steps = fc.array(
    fc.record({
      windows: fc.array(fc.nat(3), { maxLength: 3 }),
      watermark: fc.nat(40),
      crash: fc.constantFrom(...CRASHES),
    }),
    { minLength: 2, maxLength: 6 },
  );
  const check = fc.asyncProperty(steps, async (script) => {
    const out = folder();
    const sink = text(join(out, name));
    const stream = await new Stream().resume(sink);
    const expected: string[] = [];
    for (const [step, { windows, watermark, crash }] of script.entries()) {
      const records = windows.map((_, at) => `${step}.${at}`);
      for (const [at, n] of windows.entries())
        await stream.write([records[at]], n ? { start: n * 10, end: n * 10 + 10 } : undefined);
      const store = crash === 'before prepare' ? undefined : await stream.prepare(watermark);
      if (store && crash !== 'before the store') {
        store();
        expected.push(...records);
        const backup = folder();
        cpSync(stream.folder, backup, { recursive: true });
        if (crash !== 'before commit') await stream.commit();
        // The output is written, and the outbox does not know it.
        if (crash === 'during commit') rmSync(stream.folder, { recursive: true });
        if (crash === 'during commit') cpSync(backup, stream.folder, { recursive: true });
      }
      if (crash !== 'none') await stream.resume(sink);
    }
    await stream.checkpoint(Infinity);
    await stream.close();
    const texts = readdirSync(out)
      .map((each) => readFileSync(join(out, each)))
      .map((bytes) => String(name.endsWith('.gz') ? gunzipSync(bytes) : bytes));
    expect(texts.join('').split('\n').slice(0, -1).sort()).toEqual(expected.sort());
    expect(readdirSync(stream.folder).filter((each) => each !== 'committed')).toEqual([]);
  });
  await fc.assert(check, { seed: 11, numRuns: 15 });
});

test('a window is one file, however many checkpoints and runs it was gathered in', async () => {
  const out = folder();
  const sink = csv(join(out, '*.csv'));
  const window = { start: 0, end: 1500 };
  const stream = await new Stream().resume(sink);
  await stream.write([{ a: 1 }], window);
  expect(await stream.checkpoint(1499)).toEqual([]);
  await stream.resume(sink);
  await stream.write([{ b: 2, a: 3 }], window);
  await stream.checkpoint(1500);
  await stream.resume(sink);
  await stream.write([{ a: 4 }], window);
  await stream.checkpoint(1500);
  expect(textsIn(out)).toEqual({
    '19700101T000000Z-19700101T000001.500Z.csv': 'a,b\n1,\n3,2\n',
    '19700101T000000Z-19700101T000001.500Z-late-0000000003.csv': 'a\n4\n',
  });
});

test('a job that is resumed after a drain overwrites no window, and closes new ones as usual', async () => {
  const out = folder();
  const stream = await new Stream().resume(text(join(out, '*')));
  await stream.write(['a'], { start: 0, end: 1000 });
  await stream.checkpoint(Infinity);
  await stream.resume(text(join(out, '*')));
  await stream.write(['b'], { start: 0, end: 1000 });
  await stream.write(['c'], { start: 1000, end: 2000 });
  await stream.checkpoint(2000);
  expect(textsIn(out)).toEqual({
    '19700101T000000Z-19700101T000001Z': 'a\n',
    '19700101T000000Z-19700101T000001Z-late-0000000002': 'b\n',
    '19700101T000001Z-19700101T000002Z': 'c\n',
  });
});

test('a file that a consumer has taken away is not written again by the next run', async () => {
  const out = folder();
  const sink = text(join(out, '*.txt'));
  const stream = await new Stream().resume(sink);
  await stream.write(['a']);
  rmSync((await stream.checkpoint())[0]);
  await stream.resume(sink);
  expect(readdirSync(out)).toEqual([]);
});

test('one CSV file has one header, and refuses a column that it lacks', async () => {
  const path = file('from an earlier job\n');
  const stream = await new Stream().resume(csv(path));
  await stream.checkpoint();
  expect(linesOf(path)).toEqual([]);
  await stream.write([{ a: 1, b: 2 }]);
  await stream.checkpoint();
  await stream.resume(csv(path));
  await stream.write([{ b: 4, a: 3 }]);
  await stream.write([{ b: 5 }]);
  await stream.checkpoint();
  await stream.write([{ c: 6 }]);
  await expect(stream.checkpoint()).rejects.toThrow('its header is "a,b", but the new rows need "a,b,c"');
  expect(linesOf(path)).toEqual(['a,b', '1,2', '3,4', ',5']);
});

test.each<[string, (path: string) => void]>([
  ['cut short', (path) => truncateSync(path, 1)],
  ['added to', (path) => appendFileSync(path, '!')],
])('a single file that something else has %s is not written on', async (_, change) => {
  const path = join(folder(), 'all.txt');
  const stream = await new Stream().resume(text(path));
  await stream.write(['one']);
  await stream.checkpoint();
  change(path);
  await stream.write(['two']);
  await expect(stream.checkpoint()).rejects.toThrow(/this job left 4 bytes in it/);
});

test('a checkpoint that has lost its staged output, or has another format, is refused', async () => {
  const sink = text(join(folder(), '*.txt'));
  const stream = await new Stream().resume(sink);
  await stream.write(['a']);
  (await stream.prepare())();
  rmSync(stream.folder, { recursive: true });
  await expect(stream.resume(sink)).rejects.toThrow(/has lost output that was still to be written/);
  Object.assign(stream.stored!.pending!, { version: 3 });
  await expect(stream.resume(sink)).rejects.toThrow(/holds output in format 3/);
});
