import { join } from 'node:path';
import { LineWriter } from './line-writer';
import type { Random } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

const LINE_ENDINGS = ['', '', ',', '.', '!'];

/** Lines of Zipf-distributed words. */
export function writeCorpus(folder: string, scale: number, random: Random, { words }: Vocabulary): void {
  const corpus = new LineWriter(join(folder, 'corpus.txt'));
  const lines = scaled(7_000_000, scale);
  for (let line = 0; line < lines; line++) {
    const indexes = random.list(0, 14, () => random.zipf(words.length));
    corpus.write(indexes.map((index) => words[index]).join(' ') + random.pick(LINE_ENDINGS));
  }
  corpus.close();
}
