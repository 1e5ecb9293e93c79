const { csv, field, filesByKey, fixedWindows, jsonl, pipeline, schema, text, wholeFiles } = require('millrace');
const { parquet } = require('millrace/parquet');
const { crash, events } = require('./events');

const Event = schema({ time: field.double(), user: field.string(), amount: field.double() });

module.exports = pipeline((p) => {
  const all = p.read(events);
  const minutes = all.window(fixedWindows('1m'));
  all.write(crash);
  all.write(csv('out/one.csv'));
  all.write(jsonl('out/one.jsonl.gz'));
  minutes.write(csv('out/minute-*.csv', { schema: Event }));
  minutes.write(jsonl('out/minute-*.jsonl'));
  minutes.write(parquet('out/minute-*.parquet', { schema: Event }));
  minutes.map((event) => [`${event.user.length}.txt`, `${event.amount}`]).write(filesByKey('out/keyed', text));
  all.map((event) => ({ path: `${event.amount}.txt`, text: event.user })).write(wholeFiles('out/whole'));
});
