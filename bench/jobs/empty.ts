import { jsonl, option, pipeline } from 'millrace';

/** What every job pays: starting, loading the pipeline, and committing one row. */
export default pipeline({ options: { output: option.string() } }, (p, options) => {
  p.create([{ answer: 42 }]).write(jsonl(options.output));
});
