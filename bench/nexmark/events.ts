// An auction site's events, in Nexmark's proportions: of every 50, one is a person, three are auctions and the rest bids.

export interface Event {
  readonly kind: 'person' | 'auction' | 'bid';
  readonly time: number;
  /** The new person, the seller or the bidder. */
  readonly person: number;
  readonly auction: number;
  readonly price: number;
}

export interface Load {
  readonly events: number;
  /** In event time. */
  readonly perSecond: number;
  /** The time of the first. */
  readonly start: number;
}

/** An event's time is up to this much before that of its place in the stream. */
export const DISORDER_MS = 20;

const ACTIVE_PEOPLE = 1000;
const OPEN_AUCTIONS = 100;

/** The same in every process, so that any split can be made anywhere and again. */
export function eventAt(index: number, { start, perSecond }: Load): Event {
  const noise = mix(index);
  const more = mix(noise);
  const time = start + Math.floor((index * 1000) / perSecond) - (noise % (DISORDER_MS + 1));
  const place = index % 50;
  const people = (index - place) / 50;
  if (place === 0) return { kind: 'person', time, person: people, auction: 0, price: 0 };
  const person = Math.max(0, people - (more % ACTIVE_PEOPLE));
  const price = 1 + ((noise >>> 8) % 10_000);
  if (place < 4) return { kind: 'auction', time, person, auction: 3 * people + place, price };
  // Half of the bids go to the auction that is hot just now.
  const newest = 3 * people;
  const auction =
    more & 0x10000 ? newest - (newest % OPEN_AUCTIONS) : Math.max(0, newest - ((more >>> 17) % OPEN_AUCTIONS));
  return { kind: 'bid', time, person, auction, price };
}

export const VISITORS = 634_000;

/** Spread evenly, so that few come twice in a round. */
export function visitorOf({ time, person, price }: Event): number {
  return mix(mix(time) + person * 10_007 + price) % VISITORS;
}

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x45d9f3b);
  const twice = Math.imul(once ^ (once >>> 16), 0x45d9f3b);
  return (twice ^ (twice >>> 16)) >>> 1;
}
