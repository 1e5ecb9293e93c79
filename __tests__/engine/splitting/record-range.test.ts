import fc from 'fast-check';
import { RecordRange } from '../../../lib/engine/splitting/record-range';

/** What a reader gives: single records, rejected ones, blank lines, batches, and rows that bounds rule out. */
const events = fc.array(
  fc.record({
    kind: fc.constantFrom('record', 'rejected', 'blank', 'batch', 'cheap batch', 'ruled out'),
    rows: fc.integer({ min: 1, max: 20 }),
  }),
  { maxLength: 30 },
);

/** Runs a task and all that it leaves to others, and gives what reached the stage, in order. */
async function runTask(script, span, choices: Iterator<number> | undefined) {
  const seen: string[] = [];
  const note = (text) => (seen.push(text), choices?.next().value % 3 === 0 ? Promise.resolve() : undefined);
  const pace = choices && {
    stride: 1,
    recordsPerTask: 1 + (choices.next().value % 20),
    time: (_count, push) => push(),
    shouldSplit() {
      this.stride = 1 + (choices.next().value % 5);
      return choices.next().value % 7 === 0;
    },
  };
  const range = new RecordRange(span, pace);
  const noteRows = ({ name }, from, to) => {
    for (let row = from; row < to - 1; row++) seen.push(`${name}.${row}`);
    return note(`${name}.${to - 1}`);
  };
  const read = async () => {
    for (const [name, { kind, rows }] of script.entries()) {
      const skipping = { fields: [], trySkip: () => (noteRows({ name }, 0, rows), true) };
      const consumer = range.batches({ fields: {}, emit: noteRows, skipping }, kind === 'cheap batch');
      if (kind === 'record' || kind === 'rejected') await range.each(note)(`${name} ${kind}`);
      else if (kind === 'blank') range.skips((what) => void seen.push(what))(`${name} blank`);
      else if (kind !== 'ruled out' || !consumer.skipping.trySkip(rows, () => undefined))
        await consumer.emit({ name }, 0, rows);
    }
  };
  for (const rest of await range.read(read, 3)) seen.push(...(await runTask(script, rest, choices)));
  return seen;
}

test('however a task is split, and split again, everything that its reader gives is seen once and in order', async () => {
  await fc.assert(
    fc.asyncProperty(events, fc.infiniteStream(fc.nat(1000)), async (script, choices) => {
      expect(await runTask(script, [0, Infinity], choices)).toEqual(await runTask(script, [0, Infinity], undefined));
    }),
    { seed: 16, numRuns: 1000 },
  );
});
