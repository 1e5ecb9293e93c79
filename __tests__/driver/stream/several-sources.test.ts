import { fixedWindows, option, pipeline, type PCollection } from 'millrace';
import { SplitSet } from '../../../lib/driver/stream/split-set';
import { Project } from '../../package/project';
import { Running, Table, Topic } from './topic';

const own = (record: number) => record;

test('a source that ended while another went on is not late when a later run reads more of it', async () => {
  const [topic, table] = [new Topic().send('a', 1), new Table<string>()];
  const job = pipeline({ options: { fed: option.feed<number>().unbounded() } }, (p, { fed }) => {
    p.read(topic.source()).write(new Table().sink('other'));
    p.read(fed)
      .withTimestamps(own)
      .window(fixedWindows(100))
      .count()
      .map((count, { window }) => `${window.start}:${count}`)
      .write(table.sink());
  });
  const settings = { checkpointDir: new Project().folder };
  await (await new Running(job, settings, { fed: [10, 20] }).until(() => table.rows.length > 0)).stop();
  const { metrics } = await (await new Running(job, settings, { fed: [110] }).hasRead(1)).stop();
  expect([table.rows, metrics.counters]).toEqual([['0:2', '100:1'], {}]);
});

test("a join waits for an idle input's open window, and for no earlier one", async () => {
  const HOUR = 3_600_000;
  const [quiet, busy] = [new Topic('quiet').send('a', HOUR), new Topic('busy').send('a', 10, 20, 30)];
  const table = new Table();
  const counts = (times: PCollection<number>) =>
    times
      .window(fixedWindows(HOUR))
      .keyBy(() => 'all')
      .countByKey();
  const job = pipeline((p) => {
    counts(p.read(busy.source({ timestamp: own })))
      .leftJoin(counts(p.read(quiet.source({ timestamp: own, idleAfter: 1, maxDelay: HOUR }))))
      .map(([, [left, right]]) => `${left} ${right ?? 0}`)
      .write(table.sink());
  });
  const running = await new Running(job).hasRead(4);
  busy.send('a', HOUR, HOUR, 3 * HOUR);
  await running.until(() => table.rows.length > 0);
  const { metrics } = await running.drain();
  expect([table.rows.sort(), metrics.counters]).toEqual([['1 0', '2 1', '3 0'], {}]);
});

test('an element of an idle input whose pane is too late for a second grouping is in tooLate()', async () => {
  const [quiet, busy] = [new Topic('quiet').send('a'), new Topic('busy').send('a', 10, 250)];
  const [first, both, late] = [new Table(), new Table(), new Table()];
  const job = pipeline((p) => {
    const behind = p.read(quiet.source({ timestamp: own, idleAfter: 1, maxDelay: '1h' })).window(fixedWindows(100));
    const sums = behind.sum();
    sums.write(first.sink('own'));
    sums
      .union(
        p
          .read(busy.source({ timestamp: own }))
          .window(fixedWindows(100))
          .sum(),
      )
      .sum()
      .write(both.sink('both'));
    behind.tooLate().write(late.sink('late'));
  });
  const running = await new Running(job).until(() => both.rows.length > 0);
  quiet.send('a', 20, 260);
  await (await running.hasRead(4)).drain();
  expect([first.rows.sort(), both.rows, late.rows]).toEqual([[20, 260], [10, 510], [20]]);
});

test('the time for which a split waits its turn does not count as quiet', () => {
  const splits = new SplitSet([], undefined);
  splits.discovered({ splits: [{ id: 'a', split: null, offset: 0 }] });
  const quietFor = (now: number) => now - splits.seenTimes(now)[0].quietSince!;
  const findNothing = (now: number) =>
    splits.advance(splits.live.get('a')!, { offset: 0, status: 'caughtUp' }, false, undefined, now);
  findNothing(1000);
  findNothing(1200);
  expect(quietFor(9000)).toBe(200);
  findNothing(9000);
  expect(quietFor(9000)).toBe(8000);
});
