import { csv, field, jsonl, option, pipeline, schema } from 'millrace';

const Row = schema({ key: field.int32(), n: field.int32(), text: field.string() });

/** Groups whole rows, and reads each group twice. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: Row }))
    .keyBy((row) => row.key)
    .groupByKey()
    .map(([key, rows]) => {
      const totals = { keys: 1, rows: 0, weighted: 0, characters: 0 };
      for (const row of rows) totals.weighted += (key % 7) * (row.n % 11);
      for (const row of rows) {
        totals.rows++;
        totals.characters += row.text.length;
      }
      return totals;
    })
    .combine((a, b) => ({
      keys: a.keys + b.keys,
      rows: a.rows + b.rows,
      weighted: a.weighted + b.weighted,
      characters: a.characters + b.characters,
    }))
    .write(jsonl(options.output));
});
