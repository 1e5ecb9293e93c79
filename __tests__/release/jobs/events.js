const { cpSync, rmSync } = require('node:fs');
const { coder, defineSink, defineUnboundedSource } = require('millrace');

/** The release runs each job's first half, and today's code the second. */
const isFirstHalf = process.env.HALF === 'first';

class Money {
  constructor(cents) {
    this.cents = cents;
  }
}
const money = coder(Money, { encode: ({ cents }) => cents, decode: (cents) => new Money(cents) });

const START = Date.UTC(2024, 2, 30, 22, 58);
const event = ([seconds, user, amount]) => ({ time: START + seconds * 1000, user, amount });
// prettier-ignore
const READS = [
  [[1, 'ann', 5], [2, 'bö', 7], [31, 'ann', 1.5], [45, 'cy', -2]],
  [[62, 'ann', 11], [64, 'bö', 13], [70, 'ann', 17], [85, 'cy', 19]],
  [[50, 'ann', 23], [90, 'bö', 29], [95, 'ann', 31], [96, 'dee', 37]],
  [[125, 'ann', 41], [3, 'cy', 43], [200, 'bö', 47]],
].map((read) => read.map(event));
const available = isFirstHalf ? READS.slice(0, 2) : READS;

/** Gives one of READS in each round, so that panes do not depend on timing. */
const events = defineUnboundedSource({
  name: 'events',
  timestamp: ({ time }) => time,
  maxDelay: '10s',
  fixedSplits: true,
  split: () => [{ id: 'all', restriction: null, offset: 0 }],
  async read(_, offset, { emit }) {
    for (const each of available[offset] ?? []) await emit(each);
    return { offset: Math.min(offset + 1, available.length), ended: offset >= READS.length };
  },
});

/** Written to first, it keeps the folder as a crash would leave it: the checkpoint stored, and no sink committed. */
const crash = defineSink({
  name: 'crash',
  beginStream: () => ({
    ticket: null,
    commit() {
      if (!isFirstHalf) return;
      rmSync('../crashed', { recursive: true, force: true });
      cpSync('.', '../crashed', { recursive: true, verbatimSymlinks: true });
    },
  }),
  open: () => ({ write() {}, finish: () => 1 }),
});

/** One line for any value, with its types. */
const show = (value) => require('node:util').inspect(value, { depth: null, breakLength: Infinity, compact: true });

/** Values of each kind that a key or an element may have. */
const oddValues = (n) => ({
  scalars: [n, -0, NaN, n + 0.5, 2 ** 40 + n, 2n ** 70n + BigInt(n), `é😀${n}`, true, null, undefined],
  date: new Date(START + n),
  map: new Map([[n, new Set(['a'])]]),
  bytes: new Uint8Array([n, 255]),
  money: new Money(n),
});

module.exports = { Money, crash, events, isFirstHalf, money, oddValues, show };
