import type { LineChunk } from '../line-format';
import { type HugeReader, load } from './scalar-readers';
import { type ShapeParser, shapeParser } from './shape-parser';
import { ShapeTree } from './shapes';

/** A file with fewer lines is done before a parser would have compiled. */
const FIRST_ROUND_MISSES = 64;
const MAX_ROUND_MISSES = 2 ** 20;
/** How many lines are learnt from, at the end of each round. */
const SAMPLE_LINES = 64;
const MAX_SAMPLE_CHARS = 64 * 1024;

/**
 * Reads lines with a parser made for the shapes of earlier ones. It works in rounds, each of which ends after more
 * misses than the last, so that the cost of learning and compiling stays small whatever the lines are.
 */
export class ShapeReader {
  readonly #readHuge: HugeReader;
  readonly #load = load;
  #tree = new ShapeTree();
  #parse: ShapeParser | undefined;
  #compiledParts = -1;
  #roundMisses = FIRST_ROUND_MISSES;
  // In this round: lines that were tried, that went to JSON.parse, and that were sampled but had a known shape.
  #tries = 0;
  #misses = 0;
  #repeats = 0;

  constructor(readHuge: HugeReader) {
    this.#readHuge = readHuge;
  }

  /** What JSON.parse would give for the line, or undefined. */
  read(chunk: LineChunk, start: number, end: number): unknown {
    if (this.#parse === undefined || !this.#load(chunk)) return undefined;
    this.#tries++;
    return this.#parse(start, end);
  }

  /** Takes note of a line of valid JSON that had to go to JSON.parse. */
  missed(line: string): void {
    const left = this.#roundMisses - ++this.#misses;
    if (left < SAMPLE_LINES && line.length <= MAX_SAMPLE_CHARS && this.#tree.learn(line)) this.#repeats++;
    if (left === 0) this.#endRound();
  }

  #endRound(): void {
    const { root, parts, isFull } = this.#tree;
    const hasGrown = parts !== this.#compiledParts;
    const mostlyMissed = this.#tries < this.#misses * 2;
    const isHopeless = mostlyMissed && (!hasGrown || (isFull && this.#repeats < SAMPLE_LINES / 2));
    if (isHopeless) {
      // Later lines, or the next file, may be more regular.
      [this.#tree, this.#parse, this.#compiledParts] = [new ShapeTree(), undefined, -1];
    } else if (hasGrown) {
      [this.#parse, this.#compiledParts] = [shapeParser(root, this.#readHuge), parts];
    }
    this.#roundMisses = Math.min(this.#roundMisses * (isHopeless ? 16 : 2), MAX_ROUND_MISSES);
    this.#tries = this.#misses = this.#repeats = 0;
  }
}
