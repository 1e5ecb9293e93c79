import fc from 'fast-check';
import { assertSameElements } from '../../../lib/testing';
import { outputsOf, range, slowly } from '../run';

// Random keys mix their types.
beforeAll(() => void jest.spyOn(process, 'emitWarning').mockImplementation(() => {}));
afterAll(() => jest.restoreAllMocks());

type Pair = [unknown, unknown];

const key = fc.constantFrom<unknown>(1, '1', 1n, null, undefined, NaN, [1, 'a'], { a: 1 });
const pairs = fc.array(fc.tuple(key, fc.oneof(fc.nat(3), fc.record({ n: fc.nat(3) }, { noNullPrototype: true }))), {
  maxLength: 14,
});

const valuesAt = (side: Pair[], wanted: unknown) => side.filter(([k]) => Object.is(k, wanted)).map(([, v]) => v);
const inner = (left: Pair[], right: Pair[]) => left.flatMap(([k, a]) => valuesAt(right, k).map((b) => [k, [a, b]]));
const unmatched = (side: Pair[], other: Pair[]) => side.filter(([k]) => valuesAt(other, k).length === 0);

test('every join and grouping agrees with nested loops, shuffled or broadcast', async () => {
  const property = fc.asyncProperty(pairs, pairs, fc.boolean(), async (left, right, waits) => {
    const outputs = await outputsOf((p) => {
      const [a, b] = [p.create(left), p.create(right)];
      const broadcast = { broadcast: true };
      const all = {
        join: a.join(b),
        left: a.leftJoin(b),
        right: a.rightJoin(b),
        full: a.fullJoin(b),
        semi: a.semiJoin(b),
        anti: a.antiJoin(b),
        joinB: a.join(b, broadcast),
        leftB: a.leftJoin(b, broadcast),
        semiB: a.semiJoin(b, broadcast),
        antiB: a.antiJoin(b, broadcast),
        grouped: a.groupByKey(),
        coGrouped: a.coGroup(b, a),
        named: p.coGroup({ a, b }),
      };
      return Object.fromEntries(
        Object.entries(all).map(([name, c]: [string, any]) => [name, waits ? c.map(slowly) : c]),
      );
    });
    const leftOnly = unmatched(left, right).map(([k, a]) => [k, [a, undefined]]);
    const rightOnly = unmatched(right, left).map(([k, b]) => [k, [undefined, b]]);
    const keys = [...new Set([...left, ...right].map(([k]) => k))];
    const both = inner(left, right);
    const semi = left.filter(([k]) => valuesAt(right, k).length > 0);

    for (const name of ['join', 'joinB']) assertSameElements(outputs[name], both);
    for (const name of ['left', 'leftB']) assertSameElements(outputs[name], [...both, ...leftOnly]);
    for (const name of ['semi', 'semiB']) assertSameElements(outputs[name], semi);
    for (const name of ['anti', 'antiB']) assertSameElements(outputs[name], unmatched(left, right));
    assertSameElements(outputs.right, [...both, ...rightOnly]);
    assertSameElements(outputs.full, [...both, ...leftOnly, ...rightOnly]);
    assertSameElements(
      outputs.grouped,
      [...new Set(left.map(([k]) => k))].map((k) => [k, valuesAt(left, k)]),
    );
    assertSameElements(
      outputs.coGrouped,
      keys.map((k) => [k, [valuesAt(left, k), valuesAt(right, k), valuesAt(left, k)]]),
    );
    assertSameElements(
      outputs.named,
      keys.map((k) => [k, { a: valuesAt(left, k), b: valuesAt(right, k) }]),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

test.each([false, true])('changing one joined row leaves the others alone (broadcast: %s)', async (broadcast) => {
  const side = (counts: number[]) =>
    counts.flatMap((count, id) => range(count).map(() => [{ id, n: 0 }, { n: 0 }] as const));
  const { seen } = await outputsOf((p) => ({
    seen: p
      .create(side([3, 3, 1]))
      .join(p.create(side([3, 1, 3])), { broadcast })
      .map(([k, [a, b]]: any) => k.n++ + a.n++ + b.n++),
  }));
  expect(seen).toEqual(Array(15).fill(0));
});

test('a key with more values than fit in the budget is joined', async () => {
  const { sum } = await outputsOf(
    (p) => {
      const many = p
        .create(range(40))
        .flatMap((n) => range(1000).map((i) => ['hot', { n: n * 1000 + i, pad: 'x'.repeat(500) }]));
      const few = p.create([
        ['hot', 1],
        ['hot', 2],
      ]);
      return { sum: few.join(many).sum(([, [factor, { n }]]) => factor * n) };
    },
    { memory: '16M' },
  );
  expect(sum).toEqual([(3 * 40_000 * 39_999) / 2]);
});
