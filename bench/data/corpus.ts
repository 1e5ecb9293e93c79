import { LineWriter } from './line-writer';
import type { Random } from './random';
import type { Vocabulary } from './vocabulary';

export interface WordsAnswer {
  distinct: number;
  total: number;
  top: { word: string; count: number };
}

const LINE_ENDINGS = ['', '', ',', '.', '!'];

/** Lines of Zipf-distributed words. */
export function writeCorpus(path: string, lines: number, random: Random, { words }: Vocabulary): WordsAnswer {
  const corpus = new LineWriter(path);
  const counts = new Uint32Array(words.length);
  for (let line = 0; line < lines; line++) {
    const indexes = random.list(0, 14, () => random.zipf(words.length));
    for (const index of indexes) counts[index] += 1;
    corpus.write(indexes.map((index) => words[index]).join(' ') + random.pick(LINE_ENDINGS));
  }
  corpus.close();
  return {
    distinct: counts.filter(Boolean).length,
    total: counts.reduce((sum, count) => sum + count, 0),
    top: { word: words[0], count: counts[0] },
  };
}
