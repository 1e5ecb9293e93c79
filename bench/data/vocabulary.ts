import type { Random } from './random';

const SYLLABLES = 'an be cor da el fi go ha in jo ka lu me no or pa qui ro sa th ul ve wi yo'.split(' ');
const SIZE = 50_000;
const FOREIGN = ['Amélie', 'Über', 'Niño', 'Żółw', 'Война', '東京'];

/** Made-up words, the short ones first. */
export class Vocabulary {
  readonly words: readonly string[];
  readonly #random: Random;

  constructor(random: Random) {
    const words = new Set<string>();
    while (words.size < SIZE) {
      words.add(random.list(1, words.size < 200 ? 2 : 4, () => random.pick(SYLLABLES)).join(''));
    }
    this.words = [...words];
    this.#random = random;
  }

  word(): string {
    return this.words[this.#random.zipf(SIZE)];
  }

  phrase(shortest: number, longest: number): string {
    return this.#random.list(shortest, longest, () => this.word()).join(' ');
  }

  /** A phrase that now and then ends in a word outside ASCII. */
  worldlyPhrase(shortest: number, longest: number): string {
    const phrase = this.phrase(shortest, longest);
    return this.#random.fraction() < 0.05 ? `${phrase} ${this.#random.pick(FOREIGN)}` : phrase;
  }
}
