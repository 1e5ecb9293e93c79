// node run.js JOB [RECORDS]: runs a half of that job, stopping a stream after so many records, and prints the outcome.
const { readdirSync, readFileSync, statSync } = require('node:fs');
const { gunzipSync } = require('node:zlib');
const { pipeline } = require('millrace');
const { parquet } = require('millrace/parquet');
const { isFirstHalf } = require('./events');

async function linesOf(path) {
  if (path.endsWith('.parquet')) {
    const { outputs } = await pipeline((p) => ({ rows: p.read(parquet(path)) })).run({}, { runner: 'direct' });
    return outputs.rows.map((row) => JSON.stringify(row));
  }
  const lines = `${path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path)}`.split('\n');
  return /sorted|\.csv/.test(path) ? lines : lines.sort();
}

/** By name, without the number of the checkpoint. Hidden files are Millrace's own. */
async function output() {
  const files = {};
  for (const name of readdirSync('out', { recursive: true }).sort()) {
    if (/(^|\/)\./.test(name) || statSync(`out/${name}`).isDirectory()) continue;
    (files[name.replace(/\d{10}/, 'N')] ??= []).push(...(await linesOf(`out/${name}`)));
  }
  return files;
}

async function main(name, records) {
  const stop = new AbortController();
  const { metrics, deadLetters, tasks } = await require(`./${name}`).run(
    {},
    {
      ...JSON.parse(process.env.SETTINGS ?? '{ "runner": "direct" }'),
      checkpointDir: 'checkpoint',
      checkpointEvery: '1h',
      stop: stop.signal,
      onProgress: ({ stream }) => stream?.recordsRead >= Number(records) && stop.abort(),
    },
  );
  const files = isFirstHalf || name === 'postgres' ? {} : await output();
  console.log(JSON.stringify({ counters: metrics.counters, deadLetters, resumed: tasks.resumed, files }));
}

main(...process.argv.slice(2)).catch((error) => {
  if (error.cause?.message !== 'End of the first half') throw error;
});
