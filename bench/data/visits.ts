import { join } from 'node:path';
import { type Digest, RowDigest } from '../answers/row-digest';
import { LineWriter } from './line-writer';
import { type Random, scatter } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

function visitorId(index: number): string {
  return `v${scatter(index).toString(16).padStart(8, '0')}`;
}

/** Ten million visits by five million visitors: too few repeats for combining early to help. */
export function writeVisits(folder: string, titles: number, random: Random, vocabulary: Vocabulary): Digest {
  const visitors = scaled(5_000_000, titles);
  const file = new LineWriter(join(folder, 'visits.csv'), 'visitor,page,seconds');
  const visits = new Uint32Array(visitors);
  const totalSeconds = new Uint32Array(visitors);
  for (let row = 0; row < visitors * 2; row++) {
    // Even rows make sure that every visitor appears.
    const visitor = row % 2 === 0 ? row / 2 : random.between(0, visitors - 1);
    const seconds = random.between(1, 600);
    visits[visitor] += 1;
    totalSeconds[visitor] += seconds;
    file.write(`${visitorId(visitor)},/${vocabulary.word()},${seconds}`);
  }
  file.close();

  const answer = new RowDigest();
  visits.forEach((count, visitor) => answer.add([visitorId(visitor), count, totalSeconds[visitor]]));
  return answer.result();
}
