const { deadLetterFile, pipeline, text } = require('millrace');
const { isFirstHalf, money, oddValues, show } = require('./events');

module.exports = pipeline({ coders: [money] }, (p) => {
  // The second half writes fewer shards, so it must find the others in the list, and remove them.
  p.create(['a', 'b', 'c']).write(text('out/shard-*.txt', { shards: isFirstHalf ? 3 : 1 }));
  const letters = deadLetterFile('letters.jsonl', { coders: [money] });
  if (!isFirstHalf) return void p.read(letters).map(show).write(text('out/letters.txt'));

  const failed = p.deadLetters();
  const refuse = () => {
    throw Object.assign(new RangeError('refused'), { stack: 'RangeError: refused' });
  };
  p.create([1, 2])
    .withTimestamps((n) => n)
    .map((n) => ({ ...oddValues(n), odd: { $field: /x/g } }))
    .tap(refuse, { deadLetters: failed })
    .named('refuse');
  failed.write(letters);
});
