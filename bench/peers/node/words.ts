import { eachLine } from './lines';
import { writeOutput } from './output';

writeOutput(async (write) => {
  const counts = new Map<string, number>();
  await eachLine('corpus.txt', (line) => {
    for (const word of line.match(/[A-Za-z']+/g) ?? []) counts.set(word, (counts.get(word) ?? 0) + 1);
  });
  for (const [word, count] of counts) write(`${word}: ${count}`);
});
