import { deepStrictEqual, strictEqual } from 'node:assert';
import { jsonl } from '../../lib/connectors/files/jsonl';
import { damaged, LINE_BREAKS, readAtAnySize } from './reading';
import type { FuzzTarget, Random } from './target';

const KEYS = [
  'a',
  'id',
  'a longer key',
  '',
  '0',
  '7',
  '__proto__',
  'constructor',
  'é東',
  '\\u0061',
  '\\"}`${',
  '\u2028',
];
const PIECES = ['a', 'word', ' ', '}', ',', '\\"', '\\\\', '\\n', '\\ud83d', 'é', '😀', '\ufeff', '\x7f'];
const BARE = ['null', 'true', 'false', '0', '-0', '-0.0', '1e3', '2E-400', '1e400', '4294967296', '9007199254740993'];
const BAD = ['01', '-', '1.', '.5', '+1', '1e', '1.2.3', 'nul', 'fals', 'truer', '"\\x"', '"\t"', '"\\', '[1,]', ''];

/** Files of many lines in a few shapes, which are read by generated parsers, must read as JSON.parse reads them. */
export const shapesTarget: FuzzTarget = {
  name: 'shapes',
  async check(random: Random, folder: string): Promise<void> {
    const lines = shapedLines(random, 300).map((line) => line + random.pick(LINE_BREAKS));
    let bytes: Buffer = Buffer.from(lines.join(''));
    if (random.oneIn(2)) bytes = damaged(bytes, bytes.length >> 1, random);
    const outcome = await readAtAnySize(bytes, (path) => jsonl(path, { bigIntegers: 'number' }), random, folder);
    const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
    const rows: unknown[] = [];
    const rejectedLines: number[] = [];
    for (const [index, raw] of bytes
      .toString('latin1')
      .split(/\r\n|\r|\n/)
      .entries()) {
      try {
        const line = decoder.decode(Buffer.from(raw, 'latin1'));
        if (line.trim() !== '') rows.push(JSON.parse(line));
      } catch {
        rejectedLines.push(index + 1);
      }
    }
    deepStrictEqual(outcome, { rows, rejectedLines, fault: undefined });
    strictEqual(JSON.stringify(outcome.rows), JSON.stringify(rows), 'Keys are in another order.');
  },
};

/** Lines in up to three shapes. A few have another value in some place, or a bad one. */
export function shapedLines(random: Random, count: number): string[] {
  const shapes = Array.from({ length: 1 + random.below(3) }, () => shapeOf(random, 0));
  return Array.from({ length: count }, () => random.pick(shapes)());
}

function shapeOf(random: Random, depth: number): () => string {
  const space = (): string => random.pick(['', '', '', ' ', ' \t']);
  const kind = depth === 0 ? random.below(5) : random.below(depth > 2 ? 1 : 9) + (depth > 2 ? 8 : 2);
  let usual = (): string => scalar(random);
  if (kind < 4) {
    const members = Array.from({ length: random.below(5) }, () => ({
      key: `${space()}"${random.pick(KEYS)}"${space()}:`,
      value: shapeOf(random, depth + 1),
      isOptional: random.oneIn(8),
    }));
    const present = (): typeof members => members.filter(({ isOptional }) => !isOptional || random.oneIn(2));
    usual = (): string =>
      `{${present()
        .map(({ key, value }) => key + value())
        .join()}}`;
  } else if (kind === 4) {
    const item = shapeOf(random, depth + 1);
    usual = (): string => `[${Array.from({ length: random.below(7) }, item).join() || space()}]`;
  }
  const [before, after] = [space(), space()];
  return () => before + (random.oneIn(60) ? random.pick([...BAD, 'null', '{}', '[[]]']) : usual()) + after;
}

function scalar(random: Random): string {
  if (random.oneIn(2)) return `"${random.text(PIECES, 5)}"`;
  if (random.oneIn(4)) return random.pick(BARE);
  const digits = (most: number): string => random.text([...'0123456789'], most);
  const whole = random.oneIn(5) ? '0' : `${1 + random.below(9)}${digits(17)}`;
  return `${random.pick(['', '', '-'])}${whole}${random.oneIn(2) ? '' : `.${digits(15)}${random.below(10)}`}`;
}
