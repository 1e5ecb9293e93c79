import { basename } from 'node:path';
import { ExitCode } from '../exit';
import { print } from '../stdout';
import { allJobs } from './lookup';
import { isLive } from './record';
import { folderOf, removeFolder } from './store';
import { ago, progressOf, table, timeRun } from './wording';

export async function jobsCommand({ json, prune }: { json?: boolean; prune?: boolean }): Promise<number> {
  if (prune) removeEnded();
  const jobs = allJobs();
  if (json) {
    await print(jobs.map((job) => `${JSON.stringify(job)}\n`).join(''));
  } else if (jobs.length > 0) {
    const rows = jobs.map((job) => {
      const pipeline = job.pipeline ?? basename(job.file);
      return [job.id, job.state, pipeline, ago(job.startedAt), timeRun(job), progressOf(job)];
    });
    await print(table([['ID', 'STATE', 'PIPELINE', 'STARTED', 'TIME', 'PROGRESS'], ...rows]));
  } else if (!prune) {
    process.stderr.write('There are no jobs. Start one with: millrace run FILE --detach\n');
  }
  return ExitCode.done;
}

function removeEnded(): void {
  const ended = allJobs().filter((job) => !isLive(job) && job.state !== 'unknown');
  for (const { id } of ended) removeFolder(folderOf(id));
  process.stderr.write(`Removed the records and logs of ${ended.length} ended job${ended.length === 1 ? '' : 's'}.\n`);
}
