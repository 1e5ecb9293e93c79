import { join } from 'node:path';
import { checkAnswer } from '../../bench/answers/check-answer';
import { JOB_NAMES } from '../../bench/catalogue';
import { makeData } from '../../bench/data/make-data';
import { millrace } from '../../bench/harness/contender';
import { measure } from '../../bench/harness/measure';
import { scratchFolder } from './scratch-folder';

const folder = scratchFolder();
beforeAll(() => makeData(folder, 20_000));

test.each(JOB_NAMES)('Millrace gets the right answer to %s from the CLI on two workers', async (job) => {
  const output = join(folder, `${job}.out`);
  await measure(millrace(2, 'cogroup').command(job, folder, output), folder);
  await expect(checkAnswer(job, folder, output)).resolves.toBeUndefined();
});
