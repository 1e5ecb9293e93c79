import { createHash } from 'node:crypto';
import { createReadStream, mkdtempSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { JOBS, type JobName } from '../catalogue';
import type { Data } from '../data/make-data';
import { checkAnswer } from './check-answer';
import type { Contender } from './contender';
import { measure, type Measurement } from './measure';

/** A job's runs, by contender's label. One crash or wrong answer voids all of that contender's runs. */
export type Results = Map<string, Measurement[] | 'failed'>;

export interface RaceSetting {
  data: Data;
  scratch: string;
  runs: number;
  log(message: string): void;
}

const rightOutputs = new Set<string>();

/** Parsing a large output takes longer than the job, so one that equals a right one byte for byte is let through. */
async function checkOnce(job: JobName, data: Data, output: string): Promise<void> {
  if (!statSync(output).isFile()) return checkAnswer(job, data, output);
  const hash = createHash('sha1').update(`${job} ${data.folder}`);
  for await (const chunk of createReadStream(output, { highWaterMark: 2 ** 20 })) hash.update(chunk as Buffer);
  const digest = hash.digest('hex');
  if (!rightOutputs.has(digest)) checkAnswer(job, data, output);
  rightOutputs.add(digest);
}

async function checkedRun(job: JobName, contender: Contender, { data, scratch }: RaceSetting): Promise<Measurement> {
  const folder = mkdtempSync(join(scratch, 'run-'));
  const output = join(folder, `output.${JOBS[job].output}`);
  try {
    const measurement = await measure(contender.command(job, data, output), data.folder);
    if (contender.answers) await checkOnce(job, data, output);
    return measurement;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The contenders take turns, so that a change in the machine's speed falls on all of them. */
export async function race(job: JobName, contenders: Contender[], setting: RaceSetting): Promise<Results> {
  const results: Results = new Map();
  for (let round = 1; round <= setting.runs; round++) {
    for (const contender of contenders.filter((contender) => contender.runs(job))) {
      const earlier = results.get(contender.label) ?? [];
      if (earlier === 'failed') continue;
      const heading = `${job}, run ${round} of ${setting.runs}, ${contender.label}`;
      try {
        const measurement = await checkedRun(job, contender, setting);
        results.set(contender.label, [...earlier, measurement]);
        setting.log(`${heading}: ${measurement.seconds.toFixed(2)} s`);
      } catch (error) {
        results.set(contender.label, 'failed');
        setting.log(`${heading} failed: ${(error as Error).message}`);
      }
    }
  }
  return results;
}
