// Plays the trigger transcripts of an installed Apache Beam. BEAM_HOME is the folder of the Python package.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import * as millrace from '../../../lib';
import { play } from './script';

const FILE = join(process.env.BEAM_HOME ?? '', 'testing/data/trigger_transcripts.yaml');
const ABSENCE =
  'Beam is not installed. Run pip install --no-deps --target DIR apache-beam, and set BEAM_HOME to DIR/apache_beam.';

/** What Beam's one custom window function adds to a timestamp, for OUTPUT_AT_EARLIEST_TRANSFORMED. */
const SHIFT = 100;
const TIMESTAMPS = { EOW: 'end', EARLIEST: 'earliest', LATEST: 'latest', EARLIEST_TRANSFORMED: 'earliest' } as const;

function windowsOf(text: string) {
  const [, name, size] = /^(\w+)\((\d+)\)$/.exec(text)!;
  const assign = (time: number) => ({ start: time - (time % +size), end: time - (time % +size) + +size });
  return {
    FixedWindows: millrace.fixedWindows(+size),
    Sessions: millrace.sessionWindows(+size),
    CustomTimestampingFixedWindowsWindowFn: millrace.defineWindows({ name, assign }),
  }[name]!;
}

function triggerOf(text = 'Default') {
  if (text === 'Default') return millrace.afterWatermark();
  const [, count] = /^AfterCount\((\d+)\)$/.exec(text) ?? [];
  if (count) return millrace.once(millrace.afterCount(+count));
  const firings = /^AfterWatermark\((.*)\)$/.exec(text)![1].split(', ');
  const { early, late } = Object.fromEntries(
    firings
      .map((firing) => /^(early|late)=AfterCount\((\d+)\)$/.exec(firing)!)
      .map(([, when, n]) => [when, millrace.afterCount(+n)]),
  );
  return late ? millrace.afterWatermark({ early, late }) : millrace.once(millrace.afterWatermark({ early }));
}

async function check(spec: any) {
  const combiner = (spec.timestamp_combiner ?? 'OUTPUT_AT_EOW').replace('OUTPUT_AT_', '') as keyof typeof TIMESTAMPS;
  // Beam's own test does nothing for `state`.
  const lines = (spec.transcript as any[]).filter((line) => !line.state);
  const steps = lines.filter((line) => !line.expect);
  const firedSinceEnd = new Map<string, number>();
  const given = await play<number, object>(steps, (input) => {
    const groups = input
      .withTimestamps((time) => time)
      .window(spec.window_fn ? windowsOf(spec.window_fn) : millrace.fixedWindows(10), {
        trigger: triggerOf(spec.trigger_fn),
        panes: spec.accumulation_mode ?? 'accumulating',
        allowedLateness: spec.allowed_lateness ?? 0,
        timestamps: TIMESTAMPS[combiner],
      })
      .keyBy(() => 'key')
      .groupByKey();
    const shifted = combiner.endsWith('TRANSFORMED')
      ? groups.withTimestamps((_, { timestamp }) => timestamp + SHIFT)
      : groups;
    return shifted.map(([, values], { window: { start, end }, timestamp, pane }) => {
      // A pane has no such index, so it is counted here.
      const index = (firedSinceEnd.get(`${start} ${end}`) ?? -1) + Number(pane.timing !== 'early');
      firedSinceEnd.set(`${start} ${end}`, index);
      return {
        window: [start, end - 1],
        values: [...values].sort((a, b) => a - b),
        timestamp,
        index: pane.index,
        nonspeculative_index: index,
        early: pane.timing === 'early',
        late: pane.timing === 'late',
        final: pane.isLast,
      };
    });
  });
  const byStart = (a: any, b: any) => a.window[0] - b.window[0];
  const expected = steps.map((step) => (lines[lines.indexOf(step) + 1]?.expect ?? []).toSorted(byStart));
  return { given: given.slice(0, -1).map((panes) => panes.sort(byStart)), expected };
}

if (existsSync(FILE)) {
  const specs = parseAllDocuments(readFileSync(FILE, 'utf8')).map((document) => document.toJS());

  test('Beam has at least 13 transcripts', () => {
    expect(specs.filter((spec) => !spec.error).length).toBeGreaterThanOrEqual(13);
  });

  test.each(specs.filter((spec) => !spec.error))('$name', async (spec) => {
    const { given, expected } = await check(spec);
    expect(given).toMatchObject(expected);
  });

  test.each(specs.filter((spec) => spec.error))('$name, which is wrong on purpose, does not match', async (spec) => {
    const { given, expected } = await check(spec);
    expect(given).not.toMatchObject(expected);
  });
} else if (process.env.MILLRACE_REQUIRE_SERVERS) {
  test('Beam is installed', () => Promise.reject(new Error(ABSENCE)));
} else {
  process.stderr.write(`Skipped Beam's transcripts: ${ABSENCE}\n`);
  test.skip("Beam's transcripts", () => {});
}
