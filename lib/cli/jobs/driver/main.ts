// The program that a detached job's driver runs: `millrace run`, and a record of how it goes.
import { ownIdentity } from '../../../base/process-identity';
import type { JobStatistics } from '../../../driver/monitor/job-statistics';
import type { Progress } from '../../../driver/result';
import type { RunSettings } from '../../../runners/settings';
import { exitAfter, ExitCode, withoutSecrets } from '../../exit';
import { runCommand } from '../../run';
import { takeOver } from '../detach';
import { rotate } from '../log-file';
import { writeRecord, type JobRecord, type JobState, type StreamRecord } from '../record';
import { folderOf, type JobFolder } from '../store';

const WRITE_EVERY_MS = 500;
/** How long the command waits to hear of a missing input, from a job that is slow to split its sources. */
const LONGEST_START_MS = 5000;

/** Keeps the record of the driver that it runs in. The record names a pipeline once one has begun. */
class Recorder {
  readonly #folder: JobFolder;
  #record: JobRecord;
  #pending: NodeJS.Timeout | undefined;
  #recordsRead = 0;
  #isListening = false;
  #hasWarned = false;

  constructor(folder: JobFolder, file: string) {
    const now = new Date().toISOString();
    const place = { file, workingFolder: process.cwd(), driver: ownIdentity() };
    this.#folder = folder;
    this.#record = { id: folder.id, state: 'starting', ...place, startedAt: now, updatedAt: now, stages: [] };
    writeRecord(folder, this.#record);
    process.on('exit', (exitCode) => this.#write({ exitCode, state: finalState(this.#record.state, exitCode) }));
  }

  follow(name: string, settings: RunSettings): RunSettings {
    this.#listen();
    const pipeline = withoutSecrets(name);
    const slowStart = setTimeout(() => this.#begin(pipeline), LONGEST_START_MS).unref();
    return {
      ...settings,
      monitor: [
        settings.monitor ?? [],
        { everyMs: WRITE_EVERY_MS, update: (job: JobStatistics) => this.#count(job) },
      ].flat(),
      onProgress: (progress): void => {
        // A stream reports before it has opened its checkpoint and looked at its sources. Its rounds come after that.
        const hasBegun = !progress.stream || progress.stages.every(({ state }) => state !== 'waiting');
        if (hasBegun) clearTimeout(slowStart);
        const isNews = this.#record.pipeline !== pipeline || (progress.stream && !this.#record.stream);
        this.#record = { ...this.#record, ...recordOf(progress, this.#recordsRead) };
        if (hasBegun && isNews) this.#begin(pipeline);
        else this.#pending ??= setTimeout(() => this.#write({}), WRITE_EVERY_MS).unref();
        settings.onProgress?.(progress);
      },
    };
  }

  /** As the summary and the report count them. */
  #count({ records }: JobStatistics): void {
    this.#recordsRead = records.read;
    const { stream } = this.#record;
    if (stream) this.#record = { ...this.#record, stream: { ...stream, recordsRead: records.read } };
  }

  #begin(pipeline: string): void {
    this.#write({ pipeline, state: this.#record.state === 'starting' ? 'running' : this.#record.state });
  }

  /** Not sooner, since a listener would keep a signal from ending a top level that never yields. */
  #listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;
    const stopping = (): void => this.#write({ state: 'stopping' });
    process.prependListener('SIGTERM', stopping).prependListener('SIGINT', stopping);
    process.prependListener('SIGUSR2', () => {
      if (this.#record.stream && this.#record.state === 'running') this.#write({ state: 'draining' });
    });
  }

  /** A full disk here is no reason to end the job. */
  #write(change: Partial<JobRecord>): void {
    clearTimeout(this.#pending);
    this.#pending = undefined;
    this.#record = { ...this.#record, ...change, updatedAt: new Date().toISOString() };
    try {
      writeRecord(this.#folder, this.#record);
    } catch (error) {
      if (!this.#hasWarned) process.stderr.write(`Warning: the job's record is stale: ${(error as Error).message}\n`);
      this.#hasWarned = true;
    }
  }
}

function finalState(state: JobState, exitCode: number): JobState {
  if (exitCode === ExitCode.interrupted) return 'cancelled';
  if (exitCode !== ExitCode.done) return 'failed';
  return state === 'stopping' ? 'cancelled' : state === 'draining' ? 'drained' : 'done';
}

function recordOf({ stages, stream }: Progress, recordsRead: number): Pick<JobRecord, 'stages' | 'stream'> {
  return {
    stages: stages.map(({ name, state, tasks, tasksDone }) => ({
      name: withoutSecrets(name),
      state,
      tasks,
      tasksDone,
    })),
    stream: stream && streamRecordOf({ ...stream, recordsRead }),
  };
}

function streamRecordOf({ recordsRead, checkpoint, watermark }: NonNullable<Progress['stream']>): StreamRecord {
  return { recordsRead, checkpoint, watermark: new Date(watermark ?? NaN).toJSON() ?? undefined };
}

function rotateLog(): void {
  try {
    rotate(folder.log);
  } catch {
    // As for the record, a full disk is no reason to end the job. The next turn tries again.
  }
}

const folder = folderOf(process.argv[2]);
const invocation = takeOver();
setInterval(rotateLog, WRITE_EVERY_MS).unref();

void exitAfter(() => {
  const recorder = new Recorder(folder, invocation.target.file);
  return runCommand({ ...invocation, supervise: (pipeline, settings) => recorder.follow(pipeline, settings) });
});
