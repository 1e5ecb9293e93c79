import { readFile, rm } from 'node:fs/promises';
import { isAbsolute, join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { makeFolders, writeAtomically } from '../../../base/atomic-write';
import { JobError } from '../../../base/errors';
import { cannotKeep, lockFolder, otherFormat } from '../../../driver/checkpoint/folder';
import type { FlinkRest } from './rest';

const FORMAT = 1;
const FILE = 'jobs.json';
const CANCEL_MS = 240_000;
/** More than one, since a driver can die between a checkpoint and its record. A cluster has its own setting. */
export const RETAINED_CHECKPOINTS = 3;

interface RecordedJob {
  readonly id: string;
  /** Holds all that Flink stored for it. */
  readonly folder: string;
  /** Its checkpoints and its savepoint, oldest first. */
  snapshots: string[];
}

interface Recorded {
  readonly format: number;
  /** Those whose files have not been deleted. The last may still run. */
  jobs: RecordedJob[];
  /** The snapshot that the next run resumes from. */
  resume?: string;
}

/** The record, in a stream's checkpoint folder, of its Flink jobs and their checkpoints and savepoints. */
export class Snapshots {
  readonly root: string;
  /** Absent for a local Flink, which does not outlive its job. */
  readonly #cluster: FlinkRest | undefined;
  #record: Recorded = { format: FORMAT, jobs: [] };
  #unlock: (() => Promise<void>) | undefined;

  constructor(checkpointDir: string, cluster: FlinkRest | undefined) {
    this.root = resolve(checkpointDir, 'millrace-flink');
    this.#cluster = cluster;
  }

  get resume(): string | undefined {
    return this.#record.resume;
  }

  /** Claims the folder, and ends the job that a killed driver left behind. */
  async open(runId: string, signal: AbortSignal): Promise<void> {
    try {
      await makeFolders(join(this.root, '..'));
      await makeFolders(this.root, 0o700);
      this.#unlock = await lockFolder(this.root, runId);
      this.#record = (await this.#load()) ?? this.#record;
    } catch (error) {
      throw cannotKeep(this.root, error);
    }
    const last = this.#record.jobs.at(-1);
    if (last && this.#cluster) await this.#endOrphan(last, this.#cluster, signal);
  }

  /**
   * Call it before the job is submitted. A savepoint that the user names may be one of ours, or the wrong one, so earlier
   * jobs' files are then left to the user.
   */
  async begin(id: string, folder: string, hasOwnSavepoint: boolean): Promise<void> {
    this.#record.jobs = [...(hasOwnSavepoint ? [] : this.#record.jobs), { id, folder, snapshots: [] }];
    await this.#store();
  }

  /** Records a snapshot of the running job. It stands alone, so those of earlier jobs go. */
  async add(name: string): Promise<void> {
    const job = this.#record.jobs.at(-1)!;
    this.#record.resume = `${job.folder}/${name}`;
    job.snapshots = [...job.snapshots.slice(-RETAINED_CHECKPOINTS), this.#record.resume];
    await this.#store();
    await this.#delete(this.#record.jobs.slice(0, -1));
  }

  /** Call it once the job has ended with nothing left in its state. */
  async clear(): Promise<void> {
    this.#record.resume = undefined;
    await this.#store();
    await this.#delete(this.#record.jobs);
  }

  async close(): Promise<void> {
    await this.#unlock?.();
  }

  async #endOrphan(job: RecordedJob, cluster: FlinkRest, signal: AbortSignal): Promise<void> {
    const deadline = Date.now() + CANCEL_MS;
    for (let state; (state = await cluster.state(job.id)) !== 'ended'; await delay(100, undefined, { signal })) {
      if (state === 'unknown') return;
      if (Date.now() > deadline)
        throw new JobError(`The last run's job does not end on Flink. Look at ${cluster.url}/#/job/running/${job.id}`);
      await cluster.cancel(job.id);
    }
    // Others may have asked for checkpoints, which push out the recorded one. A job that was stopped has a savepoint.
    const recorded = /\/chk-(\d+)$/.exec(job.snapshots.at(-1) ?? '')?.[1];
    if (!recorded || !this.resume) return;
    for (const number of await cluster.checkpoints(job.id).catch(() => []))
      if (number > Number(recorded)) await this.add(`chk-${number}`);
  }

  /** Files that will not go cost only their space, which is no reason to fail a job. */
  async #delete(jobs: readonly RecordedJob[]): Promise<void> {
    if (jobs.length === 0) return;
    for (const { folder, snapshots } of jobs) {
      await Promise.allSettled(snapshots.map((path) => this.#cluster?.dispose(path)));
      const path = folder.replace(/^file:(\/\/)?/, '');
      if (isAbsolute(path)) await rm(path, { recursive: true, force: true }).catch(() => {});
    }
    this.#record.jobs = this.#record.jobs.filter((job) => !jobs.includes(job));
    await this.#store();
  }

  async #load(): Promise<Recorded | undefined> {
    const text = await readFile(join(this.root, FILE), 'utf8').catch((error: NodeJS.ErrnoException) =>
      error.code === 'ENOENT' ? undefined : Promise.reject(error),
    );
    if (text === undefined) return undefined;
    const format = Number(/^\{"format":(\d+)/.exec(text)?.[1] ?? FORMAT);
    if (format !== FORMAT) throw otherFormat(this.root, format, FORMAT, 'name another folder');
    try {
      const record = JSON.parse(text) as Recorded;
      if (record.jobs.every(({ id, folder }) => /^\w{32}$/.test(id) && folder.endsWith(`/${id}`))) return record;
    } catch {
      // Told below.
    }
    throw new JobError(
      `The checkpoint in ${this.root} is damaged: ${FILE} cannot be read.\n` +
        "Delete that file, and name Flink's latest checkpoint or savepoint with --flink-savepoint.",
    );
  }

  #store(): Promise<void> {
    return writeAtomically(join(this.root, FILE), `${JSON.stringify(this.#record)}\n`, { durable: true }).catch(
      (error: unknown) => Promise.reject(cannotKeep(this.root, error)),
    );
  }
}
