import { availableParallelism } from 'node:os';
import { jsonl, option, pipeline } from 'millrace';
import { DISORDER_MS } from '../nexmark/events';
import { QUERIES } from '../nexmark/queries';
import { eventStream } from '../nexmark/sources';

/** A stream of an auction site's events, all of them waiting: the bids on each auction in each window. */
export default pipeline({ options: { events: option.number(), output: option.string() } }, (p, { events, output }) => {
  const load = { events, perSecond: 100_000, start: Date.UTC(2026, 0) };
  const stream = p
    .read(eventStream(load, availableParallelism(), false))
    .withTimestamps((event) => event.time, { maxDelay: DISORDER_MS });
  QUERIES.count(stream)
    .map(([end, auction, bids]) => ({ end, auction, bids }))
    .write(jsonl(output));
});
