import { strict as assert } from 'node:assert';
import { appendFileSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Random } from '../data/random';
import { describe, runJob } from './command';

/** Reads ten thousand small files, and one gzip file of 1 GB, and says how the lines fell to the workers. */
export async function files(folder: string): Promise<string[]> {
  const random = new Random(1);
  const line = (): string => `${random.list(8, 12, () => random.between(0, 99_999).toString(36)).join(' ')}\n`;
  const text = (lines: number): string => Array.from({ length: lines }, line).join('');

  mkdirSync(join(folder, 'small'));
  for (let n = 0; n < 10_000; n++) writeFileSync(join(folder, `small/${n}.txt`), text(20));
  const small = await spread(folder, 'small/*.txt', 10_000 * 20);

  const member = gzipSync(text(200_000), { level: 1 });
  const members = Math.ceil(1e9 / member.length);
  for (let n = 0; n < members; n++) appendFileSync(join(folder, 'large.gz'), member);
  const size = (statSync(join(folder, 'large.gz')).size / 1e9).toFixed(1);
  return [
    `10,000 files: ${small}`,
    `One gzip file of ${size} GB: ${await spread(folder, 'large.gz', members * 200_000)}`,
  ];
}

async function spread(folder: string, input: string, lines: number): Promise<string> {
  const output = join(folder, 'counts.jsonl');
  const run = await runJob('spread-job.ts', '--input', join(folder, input), '--output', output);
  const counts = readFileSync(output, 'utf8').trim().split('\n').map(Number);
  assert.equal(
    counts.reduce((sum, count) => sum + count),
    lines,
  );
  return `${describe(run)}; the workers got ${counts.map((count) => `${Math.round((100 * count) / lines)}%`).join(' and ')}`;
}
