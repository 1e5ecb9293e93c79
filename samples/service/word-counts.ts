// Workers import this module, so it defines the pipeline and does nothing else.
import { extname, join } from 'node:path';
import { option, pipeline } from 'millrace';

export const wordCounts = pipeline(
  {
    name: 'word-counts',
    // A bundler copies this code into the server's file. Workers must load this module's own bundle instead.
    module: join(__dirname, `word-counts${extname(__filename)}`),
    options: { lines: option.feed<string>(), atLeast: option.number().default(1) },
  },
  (p, options) => ({
    counts: p
      .read(options.lines)
      .flatMap((line) => line.match(/[A-Za-z']+/g) ?? [])
      .countByValue()
      .filter(([, count]) => count >= options.atLeast)
      .map(([word, count]) => ({ word, count })),
  }),
);
