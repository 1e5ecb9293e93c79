import fc from 'fast-check';
import { csv, defineSink, field, schema } from '../../../lib';
import { Project } from '../../package/project';
import { outputsOf, range } from '../../transforms/run';
import { ENDINGS, NEVER, rowOf, Status, STEPS, withConstants, type Step, type Trait } from './random-steps';

const SEED = Number(process.env.SEED ?? 14);
const chain = (most) => fc.array(fc.constantFrom(...Object.keys(STEPS)), { maxLength: most });
const branch = fc.record({ steps: chain(2), ending: fc.constantFrom(...Object.keys(ENDINGS)) });
const pipelines = fc.record({
  trunk: chain(2),
  branches: fc.array(branch, { minLength: 1, maxLength: 3 }),
  optimize: fc.boolean(),
  deadLetters: fc.boolean(),
  fromFile: fc.boolean(),
});

const AFRESH: Step = { run: (c) => c.reshuffle().map(withConstants), model: (rows) => rows };

/** Puts a shuffle before each step that cannot follow what came before it. */
function arrange(steps: Step[], before: Trait[]): [Step[], Trait[]] {
  let traits = before;
  const arranged = steps.flatMap((step) => {
    const clashes = step.notAfter?.some((trait) => traits.includes(trait));
    if (clashes || step.gives?.[0] === 'copied') traits = [];
    traits = [...traits, ...(step.gives ?? [])];
    return clashes ? [AFRESH, step] : [step];
  });
  return [arranged, traits];
}

const project = new Project();

/** Rows from a file go through the generated loop. */
function ids(p, count: number, fromFile: boolean) {
  if (!fromFile) return p.create(range(count));
  project.write({ 'ids.csv': ['id', ...range(count)].join('\n') });
  return p.read(csv(project.path('ids.csv'), { schema: schema({ id: field.int32() }) })).map((row) => row.id);
}

/** Returned outputs would have to fit the small budget that makes shuffles spill. */
const into = (lines: string[], name: string) =>
  defineSink({
    name,
    begin: () => ({ ticket: null, commit() {}, abort() {} }),
    open: () => ({ write: (element) => void lines.push(JSON.stringify(element)), finish: () => null }),
  });

async function compare({ trunk, branches, optimize, deadLetters, fromFile }, count: number, settings = {}) {
  const named = (names) => names.map((name) => STEPS[name]);
  const [shared, traits] = arrange(named(trunk), []);
  // Each of several branches has its elements to itself, whatever they had in common.
  const inherited = branches.length > 1 ? traits.filter((trait) => trait !== 'shared') : traits;
  const chains = branches.map(({ steps, ending }) => arrange([...named(steps), ENDINGS[ending]], inherited)[0]);

  const written = chains.map((): string[] => []);
  const outputs = await outputsOf(
    (p) => {
      const root = { create: (items) => p.create(items), options: deadLetters ? { deadLetters: p.deadLetters() } : {} };
      const apply = (rows, steps) => steps.reduce((input, step) => step.run(input, root), rows);
      const rows = apply(ids(p, count, fromFile).map(rowOf), shared);
      chains.forEach((steps, at) => apply(rows, steps).write(into(written[at], `branch-${at}`)));
      return deadLetters ? { failed: root.options.deadLetters } : {};
    },
    { optimize, ...settings },
  );

  const sorted = (elements) => elements.map((element) => JSON.stringify(element)).sort();
  expect(outputs.failed ?? []).toEqual([]);
  chains.forEach((steps, at) => {
    const expected = [...shared, ...steps].reduce((rows, step) => step.model(rows), range(count).map(rowOf));
    expect(written[at].sort()).toEqual(sorted(expected));
  });
  expect([Status, NEVER]).toEqual([{ PAID: { name: 'paid' }, OPEN: { name: 'open' } }, new Date(0)]);
}

test('random pipelines give what plain JavaScript gives', async () => {
  const numRuns = Number(process.env.RUNS ?? 300);
  await fc.assert(
    fc.asyncProperty(pipelines, (drawn) => compare(drawn, 13)),
    { seed: SEED, numRuns },
  );
}, 600_000);

test('so they do when combiners flush and shuffles spill', async () => {
  let spilled = 0;
  const update = (job) => void (spilled += job.stages.reduce((sum, stage) => sum + stage.spilledBytes, 0));
  await fc.assert(
    fc.asyncProperty(pipelines, (drawn) => compare(drawn, 4000, { memory: '1M', monitor: { update } })),
    { seed: SEED, numRuns: 10, endOnFailure: true },
  );
  expect(spilled).toBeGreaterThan(0);
}, 120_000);
