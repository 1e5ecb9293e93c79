import { deepStrictEqual } from 'node:assert';
import { jsonl } from '../../lib/connectors/files/jsonl';
import { text } from '../../lib/connectors/files/text';
import { damaged, LINE_BREAKS, type Outcome, readAtAnySize, recordCount } from './reading';
import type { FuzzTarget, Random } from './target';

const PIECES = ['a', 'word', ' ', '"', '\\', '[', 'é', '東', '😀', '\u2028', '\ufeff'];

export const textTarget: FuzzTarget = {
  name: 'text',
  async check(random: Random, folder: string): Promise<void> {
    const bytes = fileOf(() => random.text(PIECES, 6), random);
    deepStrictEqual(
      await readAtAnySize(bytes, text, random, folder),
      oracle(bytes, (line) => [line]),
    );
  },
};

export const jsonlTarget: FuzzTarget = {
  name: 'jsonl',
  async check(random: Random, folder: string): Promise<void> {
    const bytes = fileOf(() => (random.oneIn(10) ? ' ' : JSON.stringify(jsonValue(random))), random);
    const expected = oracle(bytes, (line) => (line.trim() === '' ? [] : [JSON.parse(line) as unknown]));
    deepStrictEqual(await readAtAnySize(bytes, jsonl, random, folder), expected);
  },
};

function jsonValue(random: Random): unknown {
  const makers: (() => unknown)[] = [
    (): unknown => random.pick([null, true, false]),
    (): unknown => random.below(2000) / 8 - 100,
    (): unknown => random.text([...PIECES, '\n'], 4),
    (): unknown => Array.from({ length: random.below(3) }, () => jsonValue(random)),
    (): unknown => ({ [random.text(PIECES, 2)]: jsonValue(random) }),
  ];
  return random.pick(makers)();
}

function fileOf(line: () => string, random: Random): Buffer {
  const lines = Array.from({ length: recordCount(random) }, () => line() + random.pick(LINE_BREAKS));
  const bytes = Buffer.from(lines.join('') + line());
  return random.oneIn(2) ? bytes : damaged(bytes, 0, random);
}

/** Splits with a pattern, and decodes each line alone. */
function oracle(bytes: Buffer, parse: (line: string) => unknown[]): Outcome {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  const lines = bytes
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '')
    .split(/\r\n|\r|\n/);
  if (lines.at(-1) === '') lines.pop();
  const outcome: Outcome = { rows: [], rejectedLines: [], fault: undefined };
  lines.forEach((line, index) => {
    try {
      outcome.rows.push(...parse(decoder.decode(Buffer.from(line, 'latin1'))));
    } catch {
      outcome.rejectedLines.push(index + 1);
    }
  });
  return outcome;
}
