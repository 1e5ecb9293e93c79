import { afterProcessingTime, fixedWindows, globalWindow, pipeline, text, ticker } from 'millrace';
import { assertThat, runJob, runTransform, testPipeline, testStream } from 'millrace/testing';

test('elements get the time that is given, or else the watermark, or else the clock', async () => {
  const script = testStream<string>({ clock: 7 })
    .add('a')
    .addAt(new Date(50), 'b', 'c')
    .advanceWatermarkTo(20)
    .add('d');
  const stamped = await runTransform(script, (letters) => letters.map((letter, { timestamp }) => letter + timestamp));
  expect(stamped).toEqual(['a7', 'b50', 'c50', 'd20']);
});

test('the scripted watermark decides what is late, also after withTimestamps', async () => {
  const script = testStream<number>().add(10, 500).add(20).advanceWatermarkTo(100).add(30);
  const panes = await runTransform(script, (times) =>
    times
      .withTimestamps((time) => time, { maxDelay: 5 })
      .window(fixedWindows(100), { allowedLateness: '1h' })
      .count()
      .map((count, { window, pane }) => `${window.start} ${pane.timing} ${count}`),
  );
  expect(panes).toEqual(['0 onTime 2', '0 late 1', '500 onTime 1']);
});

test('a script with no watermark leaves that to maxDelay', async () => {
  const script = testStream<number>().add(10, 104).add(20).add(105).add(30);
  const counts = await runTransform(script, (times) =>
    times
      .withTimestamps((time) => time, { maxDelay: 5 })
      .window(fixedWindows(100))
      .count(),
  );
  expect(counts).toEqual([2, 2]);
});

test('the clock moves only when the script says so', async () => {
  const script = testStream<number>().add(1).advanceClockBy('59m').add(2).advanceClockBy('1m').add(4);
  const sums = await runTransform(script, (numbers) =>
    numbers.window(globalWindow(), { trigger: afterProcessingTime('1h'), panes: 'discarding' }).sum(),
  );
  expect(sums).toEqual([3, 4]);
});

test('a script can be extended in two ways, and run again', async () => {
  const start = testStream<number[]>().add([1]);
  const popping = (script: typeof start) => runTransform(script, (lists) => lists.map((list) => list.pop()));
  expect([await popping(start.add([2])), await popping(start.add([3]))]).toEqual([
    [1, 2],
    [1, 3],
  ]);
});

test('runJob takes a script, or a list, in place of an unbounded source', async () => {
  const job = pipeline((p) => p.read(ticker('1h')).map(String).write(text('out.txt')));
  const written = async (ticks: object) =>
    (await runJob(job, {}, { sources: { ticker: ticks as never }, sinks: ['out.txt'] })).written;
  expect(await written(testStream<number>().add(1).add(2))).toEqual({ 'out.txt': ['1', '2'] });
  expect(await written([3])).toEqual({ 'out.txt': ['3'] });
});

test('assertThat checks all the windows of a stream together, even if there are none', async () => {
  const check = (
    expected: number[],
    script = testStream<string>().addAt(1, 'a', 'b').advanceWatermarkTo(150).add('c'),
  ) => testPipeline((p) => void assertThat(p.read(script).window(fixedWindows(100)).count()).hasElements(expected));
  await check([2, 1]);
  await expect(check([2])).rejects.toThrow('assertThat');
  await expect(check([2], testStream())).rejects.toThrow('assertThat');
});

test('a script that makes no sense is refused', () => {
  expect(() => testStream().advanceWatermarkTo(5).advanceWatermarkTo(4)).toThrow('at least the watermark, 5');
  expect(() => testStream().addAt('noon' as never, 1)).toThrow('a Date or epoch milliseconds');
  expect(() => testStream().advanceClockBy(-1)).toThrow('a duration');
});
