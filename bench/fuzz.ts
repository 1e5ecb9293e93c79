// usage: npm run fuzz -- [--seconds N] [--rounds N] [--seed S] [--target NAME]
// It runs for `--seconds`, and at least `--rounds` cases of each target.
// Case i has the seed S + i, so `--seed` with a failing case's seed and `--seconds 0` repeats that case alone.
import { fork } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { blocksTarget } from './fuzz/blocks';
import { csvTarget } from './fuzz/csv';
import { jsonlTarget, textTarget } from './fuzz/lines';
import { shapesTarget } from './fuzz/shapes';
import { type FuzzTarget, Random } from './fuzz/target';

const TARGETS: readonly FuzzTarget[] = [csvTarget, jsonlTarget, textTarget, blocksTarget, shapesTarget];
const HANG_MS = 30_000;

const { values } = parseArgs({
  options: {
    seconds: { type: 'string', default: '10' },
    rounds: { type: 'string', default: '1' },
    seed: { type: 'string', default: '1' },
    target: { type: 'string' },
    folder: { type: 'string' },
  },
});
const [seconds, rounds, firstSeed] = [Number(values.seconds), Number(values.rounds), Number(values.seed)];
const targets = TARGETS.filter(({ name }) => values.target === undefined || name === values.target);

async function runCases(folder: string): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  let seed = firstSeed;
  do {
    for (const target of targets) {
      await new Promise((resolve) => process.send?.(`--target ${target.name} --seed ${seed}`, resolve));
      const caseFolder = mkdtempSync(join(folder, 'case-'));
      await target.check(new Random(seed), caseFolder);
      rmSync(caseFolder, { recursive: true });
    }
    seed++;
  } while (seed < firstSeed + rounds || Date.now() < deadline);
  process.disconnect();
}

/** The cases run in a child, since a loop that never ends cannot be seen from inside its process. */
function supervise(): void {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-fuzz-'));
  const child = fork(__filename, [...process.argv.slice(2), '--folder', folder]);
  const watchdog = setTimeout(() => child.kill('SIGKILL'), HANG_MS);
  let [count, current] = [0, ''];
  child.on('message', (message: string) => {
    [count, current] = [count + 1, message];
    watchdog.refresh();
  });
  child.on('exit', (code) => {
    clearTimeout(watchdog);
    if (code === 0) {
      rmSync(folder, { recursive: true });
      console.log(`${count} cases passed: ${targets.map(({ name }) => name).join(', ')}.`);
    } else {
      console.error(`${child.killed ? 'Hung' : 'Failed'}: --seconds 0 ${current}. Its files are in ${folder}.`);
      process.exitCode = 1;
    }
  });
}

if (!(seconds >= 0 && rounds >= 1) || !Number.isInteger(firstSeed) || targets.length === 0) {
  console.error(
    `usage: fuzz.ts [--seconds N] [--rounds N] [--seed S] [--target ${TARGETS.map(({ name }) => name).join('|')}]`,
  );
  process.exitCode = 2;
} else if (values.folder === undefined) supervise();
else void runCases(values.folder);
