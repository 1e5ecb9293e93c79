import { join } from 'node:path';
import { LineWriter } from './line-writer';
import { type Random, scatter } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

function visitorId(index: number): string {
  return `v${scatter(index).toString(16).padStart(8, '0')}`;
}

/** Ten million visits by five million visitors: too few repeats for combining early to help. */
export function writeVisits(folder: string, scale: number, random: Random, vocabulary: Vocabulary): void {
  const visitors = scaled(5_000_000, scale);
  const file = new LineWriter(join(folder, 'visits.csv'), 'visitor,page,seconds');
  for (let row = 0; row < visitors * 2; row++) {
    // Even rows make sure that every visitor appears.
    const visitor = row % 2 === 0 ? row / 2 : random.between(0, visitors - 1);
    const seconds = random.between(1, 600);
    file.write(`${visitorId(visitor)},/${vocabulary.word()},${seconds}`);
  }
  file.close();
}
