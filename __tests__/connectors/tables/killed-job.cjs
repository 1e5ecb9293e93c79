// `node killed-job.cjs TABLE MODE VERSION [N]` writes a table, and is killed before its Nth change to a disk or a store.
const disk = require('node:fs/promises');
const { storeIn } = require('./versioned-job.cjs');

const [table, mode, version, killAt] = process.argv.slice(2);
let steps = 0;
for (const name of ['rm', 'link', 'rename']) {
  const real = disk[name];
  disk[name] = (...args) => {
    // What happens among the hidden parts leaves the same state as the step after it.
    const isSeen = !/\.millrace-(?!commit)|upload-/.test(String(args[name === 'rename' ? 1 : 0]));
    if (isSeen && steps++ === Number(killAt)) process.kill(process.pid, 'SIGKILL');
    return real(...args);
  };
}

const { field, jsonl, pipeline, schema, watchFiles } = require('millrace');
const { parquet } = require('millrace/parquet');

const Row = schema({ day: field.int32(), version: field.string() });
const isStream = mode === 'stream';
pipeline({ fileSystems: { box: storeIn('.') } }, (p) => {
  const rows = isStream
    ? p.read(watchFiles('inbox', jsonl, { settle: 0, pollEvery: 5, endAfterIdle: 20 }))
    : p.create([2, 3].map((day) => ({ day, version })));
  rows.write(parquet(table, { schema: Row, partitionBy: ['day'], mode: isStream ? 'append' : mode }));
}).run({}, { runner: 'direct', ...(isStream && { checkpointDir: `checkpoint-${version}` }) });
