// Counts the words of a chat log in each window of time, and writes a file for each window.
//
//   millrace run samples/windowed-wordcount.ts --window 5m
//   millrace run samples/windowed-wordcount.ts --input chat.log --follow --checkpoint-dir state
import { join } from 'node:path';
import { fixedWindows, option, pipeline, tailFile, text } from 'millrace';

export default pipeline(
  {
    name: 'windowed-wordcount',
    options: {
      input: option.string().default(join(__dirname, 'data/chat.log')).describe('lines of an ISO time, then text'),
      output: option.string().default('out/words-*.txt').describe('the * becomes the window'),
      window: option.string().default('1m').describe('the length of a window'),
      follow: option.boolean().default(false).describe('keep reading as the file grows'),
    },
  },
  (p, options) => {
    p.read(options.follow ? tailFile(options.input, text) : text(options.input))
      .filter((line) => line.trim() !== '')
      .map((line) => line.trim().split(/\s+/))
      // Lines may be 30 seconds out of order. Once the log is quiet, the clock closes the last window.
      .withTimestamps(([time]) => new Date(time), { maxDelay: '30s', idleAfter: '1m' })
      .flatMap(
        ([, ...said]) =>
          said
            .join(' ')
            .toLowerCase()
            .match(/[a-z']+/g) ?? [],
      )
      .window(fixedWindows(options.window))
      .countByValue()
      .map(([word, count]) => `${word}: ${count}`)
      .write(text(options.output));
  },
);
