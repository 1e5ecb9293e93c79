const { appendFileSync, mkdirSync } = require('node:fs');
const { csv, isWorker, pipeline, tailFile, text, ticker, watchFiles } = require('millrace');
const { isFirstHalf } = require('./events');

if (!isWorker) {
  mkdirSync('in/box', { recursive: true });
  appendFileSync('in/tail.csv', isFirstHalf ? 'name,size\na,1\nb,2\n' : 'c,3\n');
  appendFileSync(`in/box/${isFirstHalf ? 'first' : 'second'}.txt`, isFirstHalf ? 'one\ntwo\n' : 'three\n');
}

module.exports = pipeline((p) => {
  p.read(tailFile('in/tail.csv', csv))
    .map((row) => `${row.name} ${row.size}`)
    .write(text('out/tail.txt'));
  p.read(watchFiles('in/box/*.txt', text, { settle: 0 })).write(text('out/watch.txt'));
  p.read(ticker('1h', { start: new Date(0), count: 4 }))
    .map((tick) => `${+tick}`)
    .write(text('out/ticks.txt'));
});
