// What each operation means, on plain arrays.
import { canonical, KEYS, programFor, score, total, type Operation, type Pair } from './program';

export function modelOutputs(seed: number): Pair[][] {
  const { inputs: collections, operations } = programFor(seed);
  for (const operation of operations)
    collections.push(apply(operation, collections[operation.a], collections[operation.b]));
  return collections;
}

const unique = <T>(items: T[]) => [...new Map(items.map((item) => [canonical(item), item])).values()];
const keysOf = (pairs: Pair[]) => unique(pairs.map(([key]) => key));
const valuesAt = (pairs: Pair[], key: unknown) =>
  pairs.filter((pair) => canonical(pair[0]) === canonical(key)).map(([, value]) => value);
const byKey = (pairs: Pair[], fn: (values: unknown[]) => unknown) =>
  keysOf(pairs).map((key): Pair => [key, fn(valuesAt(pairs, key))]);

function join(a: Pair[], b: Pair[], keepLeft: boolean, keepRight: boolean): Pair[] {
  return keysOf([...a, ...b]).flatMap((key) => {
    const [left, right] = [valuesAt(a, key), valuesAt(b, key)];
    if (left.length === 0 && keepRight) left.push(undefined);
    else if (right.length === 0 && keepLeft) right.push(undefined);
    return left.flatMap((x) => right.map((y): Pair => [key, [x, y]]));
  });
}

function apply({ name, salt }: Operation, a: Pair[], b: Pair[]): Pair[] {
  const some = (pair: unknown) => score(pair, salt) % 3 > 0;
  const has = (pairs: Pair[], key: unknown) => valuesAt(pairs, key).length > 0;
  const meanings: Record<Operation['name'], () => Pair[]> = {
    map: () => a.map(([key, value]) => [key, { value }]),
    asyncMap: () => a.map(([key, value]) => [value, key]),
    mutate: () => a.map(([key, value]) => [key, score(value, salt)]),
    filter: () => a.filter(some),
    asyncFilter: () => a.filter(some),
    flatMap: () => a.flatMap((pair) => Array.from({ length: score(pair, salt) % 3 }, (_, n): Pair => [pair[0], n])),
    generator: () => [...a, ...a.map(([key]): Pair => [salt % 2, key])],
    doFn: () => a,
    route: () => [...a.map(([key]): Pair => [key, 'changed']), ...a.filter((pair) => !some(pair))],
    rekey: () => a.map((pair) => [KEYS[score(pair, salt) % KEYS.length](), pair]),
    union: () => [...a, ...b],
    group: () => byKey(a, (values) => total(values, salt) + values.length),
    coGroup: () => keysOf([...a, ...b]).map((key) => [key, [a, b, a].map((side) => total(valuesAt(side, key), salt))]),
    sum: () => byKey(a, (values) => total(values, salt)),
    countByValue: () =>
      byKey(
        a.map(([, value]) => [value, 1]),
        (ones) => ones.length,
      ),
    distinct: () => unique(a),
    count: () => [[1, a.length]],
    reshuffle: () => a,
    deadLetters: () => a.map((pair) => (some(pair) ? [pair[0], 'passed'] : pair)),
    join: () => join(a, b.filter(some), false, false),
    broadcastJoin: () =>
      join(
        a,
        byKey(b, (values) => values.length),
        false,
        false,
      ),
    leftJoin: () => join(a, b.filter(some), true, false),
    rightJoin: () => join(a, b.filter(some), false, true),
    fullJoin: () => join(a, b.filter(some), true, true),
    semiJoin: () => a.filter(([key]) => has(b.filter(some), key)),
    antiJoin: () => a.filter(([key]) => !has(b.filter(some), key)),
    intersect: () =>
      keysOf(a)
        .filter((key) => has(b, key))
        .map((key) => [0, key]),
    subtract: () => a.filter(([key]) => !has(b, key)).map(([key]) => [0, key]),
    sideList: () => a.map(([key]) => [key, total(b, salt)]),
    sideIterable: () => a.map(([key]) => [key, total(b, salt)]),
    sideSet: () => a.filter(([key]) => has(b, key)),
    sideMap: () => a.map(([key]) => [key, valuesAt(b, key).length || undefined]),
    sideMultiMap: () => a.map(([key]) => [key, total(valuesAt(b, key), salt)]),
    sideSingleton: () => a.map(([key]) => [key, b.length]),
    sideCombine: () => byKey(a, (values) => [values.length * b.length, b.length]),
  };
  return meanings[name]();
}
