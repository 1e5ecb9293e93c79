const { existsSync, mkdirSync, writeFileSync } = require('node:fs');
const { combiners, csv, field, fixedWindows, jsonl, pipeline, schema, text } = require('millrace');
const { isFirstHalf, money, oddValues, show } = require('./events');

if (!existsSync('in')) {
  mkdirSync('in');
  const rows = Array.from(
    { length: 40 },
    (_, id) => `${id},shop ${id % 4},${id === 7 ? 'many' : id * 1.5},note ${id}\n`,
  );
  writeFileSync('in/sales.csv', `id,shop,amount,note\n${rows.join('')}`);
}

const Sale = schema({ id: field.int32(), shop: field.string(), amount: field.double(), note: field.string() });

module.exports = pipeline({ coders: [money] }, (p) => {
  const failed = p.deadLetters();
  const sales = p.read(csv('in/sales.csv', { schema: Sale }), { deadLetters: failed });
  const numbers = p.create([1, 2, 3, 4, 5, 6]);
  sales.write(csv('out/copy.csv'));
  numbers.map((n) => ({ n })).write(jsonl('out/numbers-*.jsonl', { shards: 2 }));
  failed.map((letter) => letter.element).write(text('out/failed.txt'));

  // The first half fails here, so that it leaves the input of each grouping below, and nothing of their output.
  const secondHalf = (value) => {
    if (isFirstHalf) throw new Error('End of the first half');
    return show(value);
  };
  const everything = sales.count().union(numbers.count()).sum().asSingleton();
  const write = (name, results) => results.map(secondHalf, { sides: { everything } }).write(text(`out/${name}.txt`));
  const byShop = sales.keyBy((sale) => sale.shop);
  const amount = (sale) => sale.amount;
  write(
    'groups',
    byShop.groupByKey().mapValues((group) => [...group].map((sale) => sale.id).sort()),
  );
  write(
    'combined',
    byShop.combineByKey(combiners.all({ mean: combiners.mean(amount), top: combiners.top(1, amount) })),
  );
  write(
    'joined',
    byShop.join(numbers.map((n) => [`shop ${n}`, n])).map(([, [sale, n]]) => [sale.note, n]),
  );
  write(
    'sorted',
    sales.sortBy((sale) => -sale.amount),
  );
  write(
    'odd',
    numbers
      .map((n) => [[n % 2, 'key'], oddValues(n)])
      .groupByKey()
      .flatMap(([key, all]) => [...all].map((one) => [key, one])),
  );
  write(
    'windowed',
    sales
      .withTimestamps((sale) => sale.id * 1000)
      .window(fixedWindows('10s'))
      .map(amount)
      .sum(),
  );
  write(
    'side',
    numbers.map((n, { sides }) => sides.notes.get(n), {
      sides: { notes: sales.map((sale) => [sale.id, sale.note]).asMap() },
    }),
  );
});
