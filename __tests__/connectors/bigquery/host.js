// Runs jobs for the tests in a process of its own, since Google's client cannot load under Jest.
const { inspect } = require('node:util');
const { defineUnboundedSource, field, jsonl, pipeline, schema } = require('../../../dist/lib');
const { bigquery } = require('../../../dist/lib/bigquery');
const { SINK } = require('../../../dist/lib/plan/sink');
const { checkSource } = require('../../../dist/lib/testing');

const Item = schema({ id: field.int32(), name: field.string() });
const run = (build) => pipeline(build).run({}, { runner: 'direct' });

const actions = {
  read: (table) => run((p) => ({ rows: p.read(table) })),
  readLeniently: (table) =>
    run((p) => {
      const failed = p.deadLetters();
      return { failed, rows: p.read(table, { deadLetters: failed }) };
    }),
  check: (table, expected) => checkSource(table, { expected, splitCounts: [1, 3] }),
  write: (table, rows) => run((p) => p.create(rows).write(table)),
  // Through files, since a message cannot carry a Decimal.
  copyIn: (table, { path, schema }) => run((p) => p.read(jsonl(path, { schema })).write(table)),
  copyOut: (table, { path, schema }) => run((p) => p.read(table).write(jsonl(path, { schema }))),
  // In one task, and so into one staging table.
  writeTogether: (table, rows) =>
    run((p) =>
      p
        .create([rows])
        .flatMap((all) => all)
        .write(table),
    ),
  writeLeniently: (table, rows) =>
    run((p) => {
      const failed = p.deadLetters();
      p.create(rows).write(table, { deadLetters: failed });
      return { failed };
    }),
  // Two rows to a round, from where the checkpoint stands.
  stream(table, { rows, settings }) {
    const source = defineUnboundedSource({
      name: 'rows',
      endAfterIdle: 0,
      pollEvery: 1,
      split: () => [{ id: 'all', restriction: null, offset: 0 }],
      async read(_, offset, { emit }) {
        const page = rows.slice(offset, offset + 2);
        for (const row of page) await emit(row);
        return { offset: offset + page.length };
      },
    });
    return pipeline((p) => p.read(source).write(table)).run({}, { runner: 'direct', ...settings });
  },
  async commitParts(table, parts) {
    const transaction = await table[SINK].begin({});
    await transaction.commit({}, await transaction.prepare({}, parts));
  },
};

process.on('message', ({ action, options, argument }) =>
  Promise.resolve()
    .then(() => actions[action](bigquery({ schema: Item, ...options }), argument))
    .then(
      (value) => process.send({ value }),
      (error) => process.send({ message: error.message, shown: inspect(error, { depth: null, showHidden: true }) }),
    ),
);
