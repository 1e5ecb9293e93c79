// Workers import this module, so it defines the pipeline and does nothing else.
import { option, pipeline } from 'millrace';

export const wordCounts = pipeline(
  { options: { lines: option.feed<string>(), atLeast: option.number().default(1) } },
  (p, options) => ({
    counts: p
      .read(options.lines)
      .flatMap((line) => line.match(/[A-Za-z']+/g) ?? [])
      .countByValue()
      .filter(([, count]) => count >= options.atLeast)
      .map(([word, count]) => ({ word, count })),
  }),
);
