// A small job of the everyday kinds of step, which the build runs to learn which functions belong in the code cache.
const { join } = require('node:path');
const { csv, field, jsonl, option, pipeline, schema, text } = require('millrace');

const Sale = schema({ shop: field.string(), day: field.datetime(), units: field.int32(), price: field.double() });
const options = { folder: option.string() };

const make = pipeline({ options }, (p, { folder }) => {
  const sales = p.create([1, 2, 3]).map((units) => ({ shop: `shop ${units}`, day: new Date(0), units, price: 1.5 }));
  sales.write(csv(join(folder, 'sales.csv'), { schema: Sale }));
});

const analyse = pipeline({ options }, (p, { folder }) => {
  const sales = p.read(csv(join(folder, 'sales.csv'), { schema: Sale })).filter((sale) => sale.units > 1);
  const words = p.read(text(join(folder, 'sales.csv'))).flatMap((line) => line.split(','));
  sales
    .keyBy((sale) => sale.shop)
    .join(words.countByValue())
    .map(([shop, [sale, count]]) => ({ shop, total: sale.units * sale.price, count }))
    .write(jsonl(join(folder, 'totals.jsonl')));
});

// The first job takes the way to worker processes, and the second does a worker's part in this one.
make.run({}, { workers: 1 }).then(() => analyse.run({}, { runner: 'direct' }));
