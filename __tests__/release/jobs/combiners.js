const { combiners, fixedWindows, pipeline, text } = require('millrace');
const { Money, events, money, oddValues, show } = require('./events');

const amount = (event) => event.amount;
const COMBINERS = {
  count: combiners.count(),
  sum: combiners.sum(amount),
  bigSum: combiners.sum((event) => BigInt(event.time)),
  mean: combiners.mean(amount),
  min: combiners.min(amount),
  max: combiners.max((event) => new Date(event.time)),
  top: combiners.top(2, amount),
  approxDistinct: combiners.approxDistinct((event) => event.amount % 3),
  approxQuantiles: combiners.approxQuantiles([0, 0.5, 1], amount),
  all: combiners.all({ count: combiners.count(), mean: combiners.mean(amount), top: combiners.top(1, amount) }),
  plain: (a, b) => (a.amount > b.amount ? a : b),
  object: {
    create: () => new Money(0),
    add: (total, event) => new Money(total.cents + event.amount * 100),
    merge: (a, b) => new Money(a.cents + b.cents),
    extract: (total) => total.cents,
  },
};

module.exports = pipeline({ coders: [money] }, (p) => {
  const all = p.read(events).window(fixedWindows('1h'));
  const write = (name, results) =>
    results
      .named(name)
      .map(show)
      .write(text(`out/${name}.txt`));
  for (const [name, combiner] of Object.entries(COMBINERS)) {
    write(name, all.keyBy((event) => event.user).combineByKey(combiner));
  }
  write('whole', all.combine(COMBINERS.all));

  // Enough values for the sketches to leave their exact forms.
  const many = all.flatMap(({ time }) => Array.from({ length: 200 }, (_, index) => (time % 1e6) + index));
  write('manyDistinct', many.combine(combiners.approxDistinct(undefined, { error: 0.1 })));
  const median = many.combine(combiners.approxQuantiles([0.5], undefined, { error: 0.1 }));
  write(
    'manyQuantiles',
    median.map(([value]) => value % 1e6 > 0),
  );

  // A key that hashed or encoded differently would get a second count.
  const { scalars, date, bytes } = oddValues(1);
  const keys = [...scalars, date, bytes, ['a', 1], { b: 2, a: [null] }, 'long '.repeat(60)];
  write('keys', all.flatMap(() => keys).countByValue());
});
