import { ExitCode } from '../exit';
import { print } from '../stdout';
import { lastLines } from './logs';
import { ended, findJob } from './lookup';
import type { JobRecord } from './record';
import { folderOf } from './store';
import { ago, stateOf, table, timeRun } from './wording';

const LOG_LINES = 10;

export async function statusCommand(
  id: string | undefined,
  flags: { json?: boolean; wait?: boolean },
): Promise<number> {
  const job = flags.wait ? await ended(findJob(id)) : findJob(id);
  await print(flags.json ? `${JSON.stringify(job)}\n` : describe(job));
  return flags.wait ? (job.exitCode ?? ExitCode.failed) : ExitCode.done;
}

function describe(job: JobRecord): string {
  const { log } = folderOf(job.id);
  const { stream, stages } = job;
  const facts = [
    ['job', job.id],
    ['state', stateOf(job)],
    ['pipeline', job.pipeline],
    ['file', job.file],
    ['folder', job.workingFolder],
    ['started', `${job.startedAt} (${ago(job.startedAt)})`],
    ['time', timeRun(job)],
    ['records read', stream && String(stream.recordsRead)],
    ['checkpoint', stream && String(stream.checkpoint)],
    ['watermark', stream?.watermark],
    ['log', log],
  ].filter((fact): fact is string[] => fact[1] !== undefined);
  const stageRows = stages.map(({ name, state, tasks, tasksDone }) => [state, `${tasksDone}/${tasks}`, name]);
  const lastWords = job.state === 'failed' || job.state === 'died' ? lastLines(log, LOG_LINES) : '';
  const sections = [
    table(facts),
    !stream && stages.length > 0 && table([['STATE', 'TASKS', 'STAGE'], ...stageRows]),
    lastWords && `The log ends:\n${lastWords}`,
  ];
  return sections.filter(Boolean).join('\n');
}
