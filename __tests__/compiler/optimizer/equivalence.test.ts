import fc from 'fast-check';
import { pipeline } from '../../../lib';
import { saleLine, salesFiles } from './fixtures';
import { ENDINGS, FILTERS, OTHER_ROW_STEPS } from './random-steps';

const RUNS = 200;
const STEPS = { ...FILTERS, ...OTHER_ROW_STEPS };
const write = salesFiles();

const rarely = (odds) => fc.nat(odds - 1).map((n) => n === 1);
const stepFrom = (table) =>
  fc.record({ name: fc.constantFrom(...Object.keys(table)), n: fc.nat(14), recovers: rarely(4) });
const cases = fc.record({
  rows: fc.array(fc.record({ id: fc.nat(11), bad: rarely(25) }), { minLength: 3, maxLength: 12 }),
  // Past a shuffle, a loop is generated only once there are some dozens of elements.
  repeats: fc.constantFrom(1, 1, 25),
  readerRecovers: fc.boolean(),
  // A share that is passed makes an error that shows how many elements a step saw.
  maxShare: fc.constantFrom(1, 1, 0.01),
  steps: fc.array(fc.oneof(stepFrom(FILTERS), stepFrom(STEPS)), { maxLength: 3 }),
  endings: fc.array(stepFrom(ENDINGS), { minLength: 1, maxLength: 2 }),
});

/** Every filter with bad records around it, and every ending behind a filter, whatever the seed picks. */
const only = (name, recovers = false) => [{ name, n: 7, recovers }];
const rows = [1, 2, 3, 4, 5, 7, 8].map((id) => ({ id, bad: id === 5 }));
const usual = { rows, repeats: 1, readerRecovers: true, maxShare: 1, steps: only('logs'), endings: only('picks') };
const examples: any[] = [
  ...Object.keys(FILTERS).map((name) => [{ ...usual, maxShare: 0.01, steps: only(name) }]),
  ...Object.keys(FILTERS).map((name) => [
    { ...usual, rows: rows.filter(({ bad }) => !bad), maxShare: 0.01, steps: only(name, true) },
  ]),
  ...Object.keys(ENDINGS).map((name) => [{ ...usual, steps: only('changesAField'), endings: only(name) }]),
  ...Object.keys(ENDINGS).map((name) => [{ ...usual, repeats: 25, steps: only('destructures'), endings: only(name) }]),
];

function jobFor({ rows, repeats, readerRecovers, maxShare, steps, endings }, effects) {
  const sales = write(
    'sales.csv',
    Array(repeats)
      .fill(rows)
      .flat()
      .map(({ id, bad }) => saleLine(id, bad ? 'many' : id)),
  );
  const others = write(
    'others.csv',
    [1, 2, 4, 4, 7].map((id) => saleLine(id)),
  );
  return pipeline({ name: 'random' }, (p) => {
    const deadLetters = p.deadLetters({ maxShare });
    const other = () => p.read(others());
    const apply = (table, input, { name, n, recovers }) =>
      table[name](input, { ...effects, n, other, options: recovers ? { deadLetters } : undefined });
    const read = p.read(sales(), readerRecovers ? { deadLetters } : undefined);
    const last = steps.reduce((input, step) => apply(STEPS, input, step), read);
    return {
      ...Object.fromEntries(endings.map((ending, i) => [`out${i}`, apply(ENDINGS, last, ending)])),
      letters: deadLetters.map(({ error, ...letter }) => ({ ...letter, message: error.message })),
    };
  });
}

async function observe(job, effects, optimize) {
  const outcome = await job.run({}, { runner: 'direct', optimize }).then(
    ({ outputs, metrics, deadLetters }) => ({ outputs, metrics, deadLetters }),
    ({ name, message, element, position }) => ({
      name,
      element,
      position,
      message: message.replace(/\n\s+at .*/g, ''),
    }),
  );
  const kept = effects.kept.splice(0).map((item) => (typeof item === 'function' ? item() : item));
  return { ...outcome, log: effects.log.splice(0), kept };
}

test('random pipelines give the same results, effects, metrics and errors with any rewrites', async () => {
  const counts = { byColumn: 0, pruned: 0, succeeded: 0, failedWhilePruned: 0 };
  await fc.assert(
    fc.asyncProperty(cases, async (example) => {
      const effects = { log: [], kept: [] };
      const job = jobFor(example, effects);
      const expected = await observe(job, effects, false);
      for (const optimize of [true, ['specialize', 'precombine'], ['prune-fields']]) {
        expect(await observe(job, effects, optimize)).toEqual(expected);
      }
      const [notes] = /read sales\.csv.*\n.*\n.*/.exec(job.explain({}))!;
      const pruned = notes.includes('prune-fields: ');
      counts.byColumn += Number(/by column$/m.test(notes));
      counts.pruned += Number(pruned);
      counts.succeeded += Number('outputs' in expected);
      counts.failedWhilePruned += Number(pruned && /note: 'note/.test(expected.element ?? ''));
    }),
    { seed: 5, numRuns: RUNS, examples },
  );
  expect(counts.byColumn).toBeGreaterThan(RUNS / 10);
  expect(counts.pruned).toBeGreaterThan(RUNS / 5);
  expect(counts.succeeded).toBeGreaterThan(RUNS / 4);
  expect(counts.failedWhilePruned).toBeGreaterThan(RUNS / 25);
});
