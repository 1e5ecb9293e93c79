import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JOB_NAMES, JOBS } from '../../bench/catalogue';
import { makeData } from '../../bench/data/make-data';
import { checkAnswer } from '../../bench/harness/check-answer';
import { millrace, otherBuild } from '../../bench/harness/contender';
import { measure } from '../../bench/harness/measure';
import { describeWithDuckdb } from '../servers/duckdb';
import { scratchFolder } from './scratch-folder';

const folder = scratchFolder();
const data = { folder, scale: 0.002 };

describeWithDuckdb('the jobs of the benchmark', () => {
  test.each(JOB_NAMES)('Millrace gets the right answer to %s from the CLI on two workers', async (job) => {
    const output = join(folder, `${job}-output.${JOBS[job].output}`);
    makeData(data, [job]);
    await measure(millrace(2).command(job, data, output), folder);
    expect(() => checkAnswer(job, data, output)).not.toThrow();
  });
});

test("against another build, a job's `millrace` is that build, and its other imports still resolve", async () => {
  const build = join(folder, 'build');
  mkdirSync(join(build, 'bin'), { recursive: true });
  writeFileSync(join(build, 'index.js'), 'throw new Error("the other build was loaded")');
  const loadAsJob = `const load = require('node:module').createRequire(process.argv[3]); load('zod'); load('millrace');`;
  writeFileSync(join(build, 'bin', 'millrace.js'), loadAsJob);
  const command = otherBuild(build, join(folder, 'scratch'), 2).command('gzip-zod', data, 'unused');
  await expect(measure(command, folder)).rejects.toThrow('the other build was loaded');
});
