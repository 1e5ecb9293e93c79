import { strict as assert } from 'node:assert';
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LineWriter } from '../data/line-writer';
import { Random } from '../data/random';
import { describe, runJob } from './command';

/** Groups 1 and 10 million rows of about 210 bytes under `--memory 256M`, evenly and with half under one key. */
export async function memory(folder: string): Promise<string[]> {
  const [input, output] = [join(folder, 'rows.csv'), join(folder, 'totals.jsonl')];
  const lines: string[] = [];
  for (const hotKey of [false, true]) {
    const seconds: number[] = [];
    for (const rows of [1e6, 1e7]) {
      const expected = writeRows(input, rows, hotKey);
      const run = await runJob('group-job.ts', '--input', input, '--output', output, '--memory', '256M');
      assert.deepEqual(JSON.parse(readFileSync(output, 'utf8')), expected);
      const size = `${(statSync(input).size / 1e9).toFixed(1)} GB`;
      lines.push(
        `Grouping ${rows / 1e6} million rows (${size}${hotKey ? ', half under one key' : ''}): ${describe(run)}`,
      );
      seconds.push(run.seconds);
      rmSync(input);
    }
    lines.push(`Ten times the rows took ${(seconds[1] / seconds[0]).toFixed(1)} times as long`);
  }
  return lines;
}

function writeRows(path: string, rows: number, hotKey: boolean): object {
  const random = new Random(1);
  const file = new LineWriter(path, 'key,n,text');
  const filler = 'water over the weir '.repeat(11);
  const seen = new Uint8Array(rows / 10 + 1);
  const totals = { keys: 0, rows, weighted: 0, characters: 0 };
  for (let n = 0; n < rows; n++) {
    const key = hotKey && n % 2 ? 3 : random.between(0, rows / 10);
    const text = filler.slice(0, random.between(175, 215));
    file.write(`${key},${n},${text}`);
    totals.keys += 1 - seen[key];
    totals.weighted += (key % 7) * (n % 11);
    totals.characters += text.length;
    seen[key] = 1;
  }
  file.close();
  return totals;
}
