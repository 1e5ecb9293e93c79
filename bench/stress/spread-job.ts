import { jsonl, option, pipeline, text } from 'millrace';

/** Counts the lines that each worker was given. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(text(options.input))
    .map(() => process.pid)
    .countByValue()
    .values()
    .write(jsonl(options.output));
});
