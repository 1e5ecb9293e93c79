// Counts the words of a text.
//
//   millrace run samples/wordcount.ts --input 'books/*.txt' --output counts.txt
import { join } from 'node:path';
import { option, pipeline, text } from 'millrace';

export default pipeline(
  {
    name: 'wordcount',
    options: {
      input: option.string().default(join(__dirname, 'data/the-mill.txt')).describe('path or glob of the text'),
      output: option.string().default('out/wordcount.txt').describe('where to write "word: count" lines'),
    },
  },
  (p, options) => {
    p.read(text(options.input))
      .flatMap((line) => line.match(/[A-Za-z']+/g) ?? [])
      .countByValue()
      .map(([word, count]) => `${word}: ${count}`)
      .write(text(options.output));
  },
);
