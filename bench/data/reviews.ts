import { join } from 'node:path';
import { LineWriter } from './line-writer';
import type { Random } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

function quoted(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

function reviewText(random: Random, vocabulary: Vocabulary): string {
  let text = vocabulary.worldlyPhrase(3, 12);
  if (random.fraction() < 0.6) text += `, ${vocabulary.phrase(3, 12)}`;
  if (random.fraction() < 0.2) text += ` "${vocabulary.phrase(1, 3)}"`;
  if (random.fraction() < 0.1) text += `.\n${vocabulary.phrase(3, 12)}`;
  return text;
}

/** Two million reviews whose quoted cells hold commas, quotation marks and line breaks. */
export function writeReviews(folder: string, scale: number, random: Random, vocabulary: Vocabulary): void {
  const file = new LineWriter(join(folder, 'reviews.csv'), 'id,product,author,stars,body');
  const count = scaled(2_000_000, scale);
  for (let id = 1; id <= count; id++) {
    const product = vocabulary.phrase(1, 3);
    const author = `${vocabulary.word()}, ${vocabulary.word()}`;
    const stars = random.between(1, 5);
    const body = reviewText(random, vocabulary);
    file.write(`${id},${quoted(product)},${quoted(author)},${stars},${quoted(body)}`);
  }
  file.close();
}
