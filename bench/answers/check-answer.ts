import { JOBS, type JobName } from '../catalogue';
import { readAnswers } from '../data/make-data';
import { assertSameAnswer } from './compare';

/** Rejects, naming the difference, unless `output` is the job's right answer for the data in `dataFolder`. */
export async function checkAnswer(name: JobName, dataFolder: string, output: string): Promise<void> {
  const { dataSet, summarise } = JOBS[name];
  const expected = readAnswers(dataFolder, dataSet)[name];
  assertSameAnswer(await summarise(output, expected), expected, name);
}
