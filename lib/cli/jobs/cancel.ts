import { MillraceError, UsageError } from '../../base/errors';
import { ExitCode } from '../exit';
import { ended, findJob } from './lookup';
import { signalProcess } from '../../base/process-identity';
import { isLive, type JobRecord } from './record';
import { stateOf } from './wording';

const PATIENCE_MS = 10_000;

/** Returns once the job has ended. */
export async function cancelCommand(
  id: string,
  { drain, force }: { drain?: boolean; force?: boolean },
): Promise<number> {
  const job = findJob(id);
  if (job.state === 'unknown') throw new MillraceError(`Job ${job.id} is ${stateOf(job)}.\nCancel it there.`);
  if (!isLive(job)) return tell(`Job ${job.id} had already ended: ${stateOf(job)}.`, ExitCode.done);
  if (drain) checkDrainable(job);
  // A second SIGTERM would end the driver before it has cleaned up.
  if (force || job.state !== 'stopping') signalProcess(job.driver, force ? 'SIGKILL' : drain ? 'SIGUSR2' : 'SIGTERM');
  const hint = `Job ${job.id} is still ending. To kill it without cleaning up: millrace cancel ${job.id} --force\n`;
  setTimeout(() => process.stderr.write(hint), PATIENCE_MS).unref();
  const last = await ended(job);
  if (force && last.state === 'died') return tell(`Job ${job.id} was killed.`, ExitCode.done);
  const isClean = last.state !== 'failed' && last.state !== 'died' && !(drain && last.state === 'cancelled');
  return tell(`Job ${job.id} has ended: ${stateOf(last)}.`, isClean ? ExitCode.done : ExitCode.failed);
}

function checkDrainable({ id, state, stream }: JobRecord): void {
  if (state === 'stopping') throw new MillraceError(`Job ${id} is already stopping, so it cannot be drained.`);
  if (!stream) throw new UsageError(`Job ${id} is not running a stream, so it cannot be drained. Leave out --drain.`);
}

function tell(message: string, exitCode: number): number {
  process.stderr.write(`${message}\n`);
  return exitCode;
}
