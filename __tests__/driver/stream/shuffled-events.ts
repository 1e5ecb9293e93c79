import { defineUnboundedSource, fixedWindows, option, pipeline, sessionWindows, slidingWindows } from 'millrace';
import { Random } from '../../../bench/data/random';

interface Event {
  readonly key: string;
  readonly value: number;
  readonly time: number;
}

const DISORDER_MS = 120;

/** For each split, events whose times are out of order by less than `DISORDER_MS`. */
function eventsOf(seed: number): Event[][] {
  const random = new Random(seed);
  return random.list(1, 3, () => {
    let now = random.between(0, 200);
    return random.list(20, 80, () => {
      now += random.zipf(60);
      return {
        key: random.pick(['a', 'b', 'c', 'd']),
        value: random.between(1, 9),
        time: now - random.between(0, DISORDER_MS - 1),
      };
    });
  });
}

/**
 * The same steps over a batch or a stream. `maxDelay` and the allowed lateness together cover the disorder, so below
 * `DISORDER_MS` some events are late.
 */
export const shuffledEvents = pipeline(
  { options: { seed: option.number(), streams: option.boolean(), maxDelay: option.number().default(DISORDER_MS) } },
  (p, { seed, streams, maxDelay }) => {
    const splits = eventsOf(seed);
    const source = defineUnboundedSource<Event, number, number>({
      name: 'events',
      fixedSplits: true,
      split: () => splits.map((_, at) => ({ id: String(at), restriction: at, offset: 0 })),
      async read(at, from, { emit }) {
        const offset = from + new Random(seed + from + at).between(1, 20);
        for (const event of splits[at].slice(from, offset)) await emit(event);
        return { offset, ended: offset >= splits[at].length };
      },
    });
    const pairs = (streams ? p.read(source) : p.create(splits.flat()))
      .withTimestamps((event) => event.time, { maxDelay })
      .map(({ key, value }) => [key, value]);
    const options = { allowedLateness: DISORDER_MS - maxDelay, panes: 'accumulating' } as const;
    const [fixed, sliding, sessions] = [fixedWindows(100), slidingWindows(150, 50), sessionWindows(40)].map((windows) =>
      pairs.window(windows, options),
    );
    const listed = (values: Iterable<number>): string => [...values].sort().join('');
    const results = {
      fixed: fixed.sumByKey().mapValues(String),
      sliding: sliding.countByKey().mapValues(String),
      sessions: sessions.groupByKey().mapValues(listed),
      coGroup: fixed
        .coGroup(fixed.filter(([, value]) => value > 5))
        .mapValues((groups) => groups.map(listed).join('|')),
      // Late panes that accumulate would count twice in a later grouping.
      ...(maxDelay === DISORDER_MS && {
        twice: sliding
          .sumByKey()
          .values()
          .max()
          .map((most): [string, string] => ['', String(most)]),
      }),
    };
    return Object.fromEntries(
      Object.entries(results).map(([name, result]) => [
        name,
        result.map(([key, value], { window: { start, end }, pane }) => ({
          key,
          start,
          end,
          value,
          timing: pane.timing,
        })),
      ]),
    );
  },
);
