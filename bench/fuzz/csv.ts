import { deepStrictEqual, ok } from 'node:assert';
import { parseString } from 'fast-csv';
import { csv } from '../../lib/connectors/files/csv';
import { damaged, LINE_BREAKS, readAtAnySize, recordCount } from './reading';
import type { FuzzTarget, Random } from './target';

const PLAIN = ['a', 'bcd', '12', ' ', 'é', '東', '😀'];

/** A table must read as fast-csv reads it. A damaged one may get an error instead. */
export const csvTarget: FuzzTarget = {
  name: 'csv',
  async check(random: Random, folder: string): Promise<void> {
    const delimiter = random.pick([',', ';', '|']);
    const quote = !random.oneIn(5);
    const names = ['a', 'b', 'c', 'd'].slice(random.below(3));
    const rarity = random.pick([1, 3, 50_000]);
    const cell = (): string => {
      if (!quote) return random.text([...PLAIN, '"'], 3);
      if (!random.oneIn(rarity)) return random.text(PLAIN, 3);
      return `"${random.text([...PLAIN, ...LINE_BREAKS, delimiter, '""'], 5)}"`;
    };
    const header = `${names.join(delimiter)}\n`;
    const records = Array.from({ length: recordCount(random) }, () => names.map(cell).join(delimiter));
    const clean = Buffer.from(header + records.join(random.pick(LINE_BREAKS)) + random.text(LINE_BREAKS, 2));
    const bytes = random.oneIn(2) ? clean : damaged(clean, header.length, random);

    const outcome = await readAtAnySize(bytes, (path) => csv(path, { delimiter, quote, trim: false }), random, folder);
    if (outcome.fault !== undefined || outcome.rejectedLines.length > 0) {
      return ok(bytes !== clean, 'A well-formed table was refused.');
    }
    const [, ...expected] = await oracle(bytes.toString(), delimiter, quote);
    deepStrictEqual(
      comparable(outcome.rows.map((row) => Object.values(row as Record<string, string>))),
      comparable(expected),
    );
  },
};

async function oracle(text: string, delimiter: string, quote: boolean): Promise<string[][]> {
  const rows: string[][] = [];
  for await (const row of parseString(text, { delimiter, quote: quote ? '"' : null })) rows.push(row as string[]);
  return rows;
}

/** fast-csv empties a first cell of spaces, and keeps blank rows. */
function comparable(rows: string[][]): string[][] {
  const evened = rows.map(([first = '', ...rest]) => [first.trim() === '' ? '' : first, ...rest]);
  return evened.filter((row) => row.some((cell) => cell !== ''));
}
