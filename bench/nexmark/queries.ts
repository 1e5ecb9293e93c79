import { fixedWindows, option, pipeline, sessionWindows, slidingWindows, type PCollection } from 'millrace';
import { DISORDER_MS, visitorOf, type Event, type Load } from './events';
import { eventBatch, eventStream } from './sources';

/** It starts with the event time at which the row is complete: that of its event, or the end of its window. */
export type Row = readonly number[];

export const WINDOW_MS = 200;
export const SLIDING_MS = 1000;
export const GAP_MS = 200;
export const MINUTE_MS = 60_000;

type Events = PCollection<Event>;

const bidsOf = (events: Events): Events => events.filter((event) => event.kind === 'bid');

export const QUERIES = {
  /** Nexmark 2: the bids on some auctions. */
  filter: (events: Events): PCollection<Row> =>
    bidsOf(events)
      .filter((bid) => bid.auction % 123 === 1)
      .map((bid): Row => [bid.time, bid.auction, bid.price]),

  /** Nexmark 5: the auction with the most bids in each sliding window. Of equals, the oldest. */
  'hot-items': (events: Events): PCollection<Row> =>
    bidsOf(events)
      .window(slidingWindows(SLIDING_MS, WINDOW_MS))
      .map((bid) => bid.auction)
      .countByValue()
      .top(1, ([auction, bids]) => bids * 2 ** 30 - auction)
      .map(([auction, bids], { window }): Row => [window.end, auction, bids]),

  /** Nexmark 11: the bids in each of a bidder's sessions. */
  sessions: (events: Events): PCollection<Row> =>
    bidsOf(events)
      .window(sessionWindows(GAP_MS))
      .map((bid) => bid.person)
      .countByValue()
      .map(([bidder, bids], { window }): Row => [window.end, window.start, bidder, bids]),

  /** Nexmark 8: people who opened an auction in the window in which they joined. */
  join(events: Events): PCollection<Row> {
    const byPerson = (kind: Event['kind']): PCollection<[number, Event]> =>
      events
        .filter((event) => event.kind === kind)
        .window(fixedWindows(WINDOW_MS))
        .keyBy((event) => event.person);
    return byPerson('person')
      .join(byPerson('auction'))
      .map(([person, [, { auction, price }]], { window }): Row => [window.end, person, auction, price]);
  },

  /** The bids on each auction in each fixed window. */
  count: (events: Events): PCollection<Row> =>
    bidsOf(events)
      .window(fixedWindows(WINDOW_MS))
      .map((bid) => bid.auction)
      .countByValue()
      .map(([auction, bids], { window }): Row => [window.end, auction, bids]),

  /** The same over 634,000 keys. It gives few of the counts, so that passing rows on does not hide the cost of state. */
  'many-keys': (events: Events): PCollection<Row> =>
    events
      .window(fixedWindows(MINUTE_MS))
      .map(visitorOf)
      .countByValue()
      .filter(([visitor]) => visitor % 100 === 0)
      .map(([visitor, count], { window }): Row => [window.end, visitor, count]),
};

export type QueryName = keyof typeof QUERIES;

export const nexmark = pipeline(
  {
    options: {
      queries: option.list(),
      load: option.json<Load>(),
      mode: option.choice(['batch', 'backlog', 'paced']),
      splits: option.number(),
    },
  },
  (p, { queries, load, mode, splits }) => {
    const events = p
      .read(mode === 'batch' ? eventBatch(load) : eventStream(load, splits, mode === 'paced'))
      .withTimestamps((event) => event.time, { maxDelay: DISORDER_MS });
    return Object.fromEntries(queries.map((name) => [name, QUERIES[name as QueryName](events)]));
  },
);
