// Seeded random programs over collections of [key, value] pairs, as data that two interpreters run.
export type Pair = [unknown, unknown];
export interface Operation {
  name: (typeof OPERATIONS)[number];
  a: number;
  b: number;
  salt: number;
}

const OPERATIONS = [
  ...['map', 'asyncMap', 'mutate', 'filter', 'asyncFilter', 'flatMap', 'generator', 'doFn', 'route', 'rekey'],
  ...['union', 'group', 'coGroup', 'sum', 'countByValue', 'distinct', 'count', 'reshuffle', 'deadLetters'],
  ...['join', 'broadcastJoin', 'leftJoin', 'rightJoin', 'fullJoin', 'semiJoin', 'antiJoin', 'intersect', 'subtract'],
  ...['sideList', 'sideIterable', 'sideSet', 'sideMap', 'sideMultiMap', 'sideSingleton', 'sideCombine'],
] as const;

export const KEYS: (() => unknown)[] = [
  ...[0, -0, NaN, 1, '1', 1n, 1.5, '', 'é', '東', '\ud800', null, undefined, true].map((key) => () => key),
  () => ({ a: 1, b: [2] }),
  () => ({ b: [2], a: 1 }),
  () => [1, '1'],
  () => new Date(5),
  () => new Set([1, 2]),
  () => new Set([2, 1]),
  () => new Uint8Array([1, 2]),
];

const VALUES: (() => unknown)[] = [
  ...KEYS,
  () => new Map<unknown, unknown>([[{ k: 1 }, [undefined]]]),
  () => ({ id: 7, tags: ['x', 'y'], at: new Date(0), big: 2n ** 70n, gone: undefined }),
  () => JSON.parse('{"__proto__": 1}'),
  () => new Float64Array([0.1, NaN]),
  () => 'long '.repeat(200),
];

function random(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (below: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 8) / 2 ** 24) * below);
  };
}

export function programFor(seed: number): { inputs: Pair[][]; operations: Operation[] } {
  const next = random(seed);
  const pair = (): Pair => [KEYS[next(KEYS.length)](), VALUES[next(VALUES.length)]()];
  const inputs = Array.from({ length: 2 }, () => Array.from({ length: next(8) ? next(20) : 0 }, pair));
  const operations = Array.from({ length: 3 + next(7) }, (_, index) => ({
    name: OPERATIONS[next(OPERATIONS.length)],
    a: next(inputs.length + index),
    b: next(inputs.length + index),
    salt: next(1000),
  }));
  return { inputs, operations };
}

/** Text that is equal exactly when two values are equal as keys. */
export function canonical(value: any): string {
  const sorted = (items: Iterable<unknown>) => [...items].map(canonical).sort().join();
  if (typeof value !== 'object' || value === null) return `${typeof value} ${JSON.stringify(String(value))}`;
  const type = Object.prototype.toString.call(value).slice(8, -1);
  if (type === 'Date') return `Date ${value.getTime()}`;
  if (type === 'Set' || type === 'Map') return `${type}(${sorted(value)})`;
  return type === 'Object' ? `{${sorted(Object.entries(value))}}` : `${type}[${[...value].map(canonical).join()}]`;
}

export function score(value: unknown, salt: number): number {
  const text = canonical(value);
  let hash = salt;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) % 1009;
  return hash;
}

/** Stands for some values, whatever their order. */
export function total(values: Iterable<unknown>, salt: number): number {
  return [...values].reduce((sum: number, value) => sum + score(value, salt), 0);
}
