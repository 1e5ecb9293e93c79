import { option, output, pipeline, type PCollection, type PipelineRoot } from 'millrace';
import { KEYS, programFor, score, total, type Operation, type Pair } from './program';

type Pairs = PCollection<Pair>;

export default pipeline({ options: { seed: option.number() } }, (p, { seed }) => {
  const { inputs, operations } = programFor(seed);
  const collections: Pairs[] = inputs.map((items) => p.create(items));
  for (const operation of operations) {
    collections.push(apply(p, operation, collections[operation.a], collections[operation.b]) as Pairs);
  }
  return Object.fromEntries(collections.map((collection, index) => [index, collection]));
});

function apply(p: PipelineRoot, { name, salt }: Operation, a: Pairs, b: Pairs): unknown {
  const some = (pair: unknown) => score(pair, salt) % 3 > 0;
  switch (name) {
    case 'map':
      return a.mapValues((value) => ({ value }));
    case 'asyncMap':
      return a.map((pair) => (some(pair) ? Promise.resolve([pair[1], pair[0]]) : [pair[1], pair[0]]));
    case 'mutate':
      return a.map((pair) => Object.assign(pair, { 1: score(pair[1], salt) }));
    case 'filter':
      return a.filter(some);
    case 'asyncFilter':
      return a.filter(async (pair) => some(pair));
    case 'flatMap':
      return a.flatMap((pair) => Array.from({ length: score(pair, salt) % 3 }, (_, n): Pair => [pair[0], n]));
    case 'generator':
      return a.parDo(function* ([key, value]) {
        yield [key, value];
        yield [salt % 2, key];
      });
    case 'doFn': {
      let held: Pair[] = [];
      return a.parDo<Pair>({
        startBundle: () => void (held = []),
        processElement: (pair, { emit }) => void (some(pair) ? emit(pair) : held.push(pair)),
        finishBundle: ({ emit }) => held.forEach((pair) => void emit(pair)),
      });
    }
    case 'route': {
      const { all, few } = a.route({ all: output<Pair>(), few: output<Pair>() }, (pair, { emit }) => {
        void emit.all(pair);
        if (!some(pair)) void emit.few(pair);
      });
      return all.map((pair) => Object.assign(pair, { 1: 'changed' })).union(few);
    }
    case 'rekey':
      return a.keyBy((pair) => KEYS[score(pair, salt) % KEYS.length]());
    case 'union':
      return a.union(b);
    case 'group':
      return a.groupByKey().mapValues((values) => total(values, salt) + [...values].length);
    case 'coGroup':
      return a.coGroup(b, a).mapValues((groups) => groups.map((values) => total(values, salt)));
    case 'sum':
      return a.mapValues((value) => score(value, salt)).combineByKey((x, y) => x + y);
    case 'countByValue':
      return a.values().countByValue();
    case 'distinct':
      return a.distinct();
    case 'count':
      return a.count().keyBy(() => 1);
    case 'reshuffle':
      return a.reshuffle();
    case 'deadLetters': {
      const deadLetters = p.deadLetters<Pair>();
      const passed = a.parDo(
        function* (pair) {
          yield [pair[0], 'passed'];
          if (!some(pair)) throw new Error('refused');
        },
        { deadLetters },
      );
      return passed.union(deadLetters.map((letter) => letter.element));
    }
    case 'broadcastJoin':
      return a.join(b.countByKey(), { broadcast: true });
    case 'join':
    case 'leftJoin':
    case 'rightJoin':
    case 'fullJoin':
    case 'semiJoin':
    case 'antiJoin':
      return (a[name] as (other: Pairs) => Pairs)(b.filter(some));
    case 'intersect':
    case 'subtract': {
      const keys = a.keys();
      return keys[name](b.keys()).keyBy(() => 0);
    }
    case 'sideList':
      return a.mapValues((_, { sides }) => total(sides.b, salt), { sides: { b: b.asList() } });
    case 'sideIterable':
      return a.mapValues((_, { sides }) => total(sides.b, salt), { sides: { b: b.asIterable() } });
    case 'sideSet':
      return a.filter(([key], { sides }) => sides.b.has(key), { sides: { b: b.keys().asSet() } });
    case 'sideMap':
      return a.map(([key], { sides }) => [key, sides.b.get(key)], { sides: { b: b.countByKey().asMap() } });
    case 'sideMultiMap':
      return a.map(([key], { sides }) => [key, total(sides.b.get(key) ?? [], salt)], { sides: { b: b.asMultiMap() } });
    case 'sideSingleton':
      return a.mapValues((_, { sides }) => sides.b, { sides: { b: b.count().asSingleton() } });
    case 'sideCombine':
      return a.combineByKey(
        {
          create: () => 0,
          add: (sum: number, _, { sides }) => sum + sides.b,
          merge: (x: number, y: number) => x + y,
          extract: (sum: number, { sides }) => [sum, sides.b],
        },
        { sides: { b: b.count().asSingleton() } },
      );
  }
}
