import { pipeline } from '../../../lib';
import { saleLine, salesFiles } from '../../compiler/optimizer/fixtures';

const ids = [...Array(300).keys()];
const sales = salesFiles()(
  'sales.csv',
  ids.map((id) => saleLine(id)),
);

async function run(build): Promise<any[]> {
  const job = pipeline({ name: 'loop' }, (p) => ({ all: build(p.read(sales())) }));
  return (await job.run({}, { runner: 'direct' })).outputs.all as any[];
}

test('branches with constant keys keep apart in one combine', async () => {
  const adding = { create: () => 0, add: (a, b) => a + b, merge: (a, b) => a + b, extract: (a) => a };
  const totals = await run((rows) =>
    rows
      .map(() => ['ones', 1])
      .union(rows.map(() => ['twos', 2]))
      .combineByKey(adding),
  );
  expect(Object.fromEntries(totals)).toEqual({ ones: 300, twos: 600 });
});
