// The queries again, as plain loops that know nothing of Millrace.
import { eventAt, visitorOf, type Event, type Load } from './events';
import { GAP_MS, MINUTE_MS, SLIDING_MS, WINDOW_MS, type QueryName, type Row } from './queries';

/** Stands for a set of rows, in any order. */
export class Digest {
  rows = 0;
  sum = 0;

  readonly add = (row: Row): void => {
    let hash = 0;
    for (const value of row) hash = Math.imul(hash ^ (hash >>> 13) ^ value, 0x9e3779b1) + 1;
    this.rows++;
    this.sum = (this.sum + (hash ^ (hash >>> 15))) | 0;
  };
}

type Each = (kind: Event['kind'], visit: (event: Event) => void) => void;

const endOf = (time: number, size = WINDOW_MS): number => (Math.floor(time / size) + 1) * size;

function entry<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key)!;
}

/** Bids by the end of their fixed window, and then by auction. */
function countBids(each: Each): Map<number, Map<number, number>> {
  const windows = new Map<number, Map<number, number>>();
  each('bid', ({ time, auction }) => {
    const counts = entry(windows, endOf(time), () => new Map<number, number>());
    counts.set(auction, (counts.get(auction) ?? 0) + 1);
  });
  return windows;
}

const ANSWERS: Record<QueryName, (each: Each, add: (row: Row) => void) => void> = {
  filter: (each, add) => each('bid', ({ time, auction, price }) => auction % 123 === 1 && add([time, auction, price])),

  'hot-items'(each, add) {
    const sliding = new Map<number, Map<number, number>>();
    for (const [first, counts] of countBids(each)) {
      for (let end = first; end < first + SLIDING_MS; end += WINDOW_MS) {
        const totals = entry(sliding, end, () => new Map<number, number>());
        for (const [auction, bids] of counts) totals.set(auction, (totals.get(auction) ?? 0) + bids);
      }
    }
    for (const [end, totals] of sliding) add([end, ...[...totals].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0]]);
  },

  sessions(each, add) {
    const byBidder = new Map<number, number[]>();
    each('bid', ({ time, person }) => entry(byBidder, person, () => []).push(time));
    for (const [bidder, times] of byBidder) {
      let first = 0;
      times
        .sort((a, b) => a - b)
        .forEach((time, at) => {
          if (times[at + 1] < time + GAP_MS) return;
          add([time + GAP_MS, times[first], bidder, at + 1 - first]);
          first = at + 1;
        });
    }
  },

  join(each, add) {
    const joined = new Map<number, number>();
    each('person', ({ person, time }) => joined.set(person, endOf(time)));
    each(
      'auction',
      ({ person, time, auction, price }) =>
        joined.get(person) === endOf(time) && add([endOf(time), person, auction, price]),
    );
  },

  count(each, add) {
    for (const [end, counts] of countBids(each)) for (const [auction, bids] of counts) add([end, auction, bids]);
  },

  'many-keys'(each, add) {
    const windows = new Map<number, Map<number, number>>();
    const count = (event: Event): void => {
      const counts = entry(windows, endOf(event.time, MINUTE_MS), () => new Map<number, number>());
      const visitor = visitorOf(event);
      if (visitor % 100 === 0) counts.set(visitor, (counts.get(visitor) ?? 0) + 1);
    };
    for (const kind of ['person', 'auction', 'bid'] as const) each(kind, count);
    for (const [end, counts] of windows) for (const [visitor, visits] of counts) add([end, visitor, visits]);
  },
};

export function answerTo(query: QueryName, load: Load): Digest {
  const digest = new Digest();
  const each: Each = (kind, visit) => {
    for (let index = 0; index < load.events; index++) {
      const event = eventAt(index, load);
      if (event.kind === kind) visit(event);
    }
  };
  ANSWERS[query](each, digest.add);
  return digest;
}
