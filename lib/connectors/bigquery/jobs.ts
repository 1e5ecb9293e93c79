import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { retrying, TransientFault } from '../../base/retry';
import { Fault } from '../../base/fault';
import type { Api } from './api';
import { allow, jobFault, Refusal } from './faults';
import type { Job } from './resources';

export interface JobOrder {
  /** Unique to the work. Each try adds its number to make the job's id. */
  readonly name: string;
  readonly location: string | undefined;
  readonly configuration: object;
  readonly media?: Uint8Array;
}

const FIRST_POLL_MS = 50;
const LONGEST_POLL_MS = 3000;

/** A job may have been created, and may yet succeed. */
export class JobInDoubt extends Fault {
  readonly jobId: string;

  constructor(jobId: string, { message, hint }: Fault) {
    super(message, { hint });
    this.jobId = jobId;
  }
}

export function newRunName(): string {
  return `millrace_${randomBytes(8).toString('hex')}`;
}

/**
 * Runs a job so that it takes effect once. BigQuery refuses an id that it has seen, so a call whose answer was lost
 * is simply repeated. A new id is used only after the job with the last one is known to have failed.
 */
export function runJob(api: Api, order: JobOrder): Promise<Job> {
  return retrying(api.policy, async (attempt) => {
    const jobId = `${order.name}_${attempt}`;
    const job = await finished(api, jobId, order);
    if (job.status.errorResult) throw jobFault(jobId, job.status.errorResult, job.status.errors);
    return job;
  });
}

async function finished(api: Api, jobId: string, { location, configuration, media }: JobOrder): Promise<Job> {
  const projectId = await api.projectId();
  const jobs = `projects/${encodeURIComponent(projectId)}/jobs`;
  const resource = { jobReference: { projectId, jobId, location }, configuration };
  const get = (at: string | undefined): Promise<Job> =>
    api.call('GET', `${jobs}/${jobId}`, { query: { location: at } });
  const inDoubt = (error: unknown): never => {
    throw new JobInDoubt(jobId, error as Fault);
  };

  let job: Job | undefined;
  try {
    job = await api.call<Job>('POST', jobs, { resource, media });
  } catch (error) {
    // Whatever the last call was told, an earlier one may have created the job.
    job = await get(location)
      .catch(allow(404))
      .catch(() => inDoubt(error));
    if (!job && !(error instanceof Refusal)) inDoubt(error);
    // Only a query can lack a location, without which its job cannot be found. It changes nothing, so it can run again.
    if (!job && (error as Refusal).status === 409 && location === undefined) {
      throw new TransientFault((error as Error).message);
    }
    if (!job) throw error;
  }
  for (let pause = FIRST_POLL_MS; job.status.state !== 'DONE'; pause = Math.min(2 * pause, LONGEST_POLL_MS)) {
    await sleep(pause, undefined, { signal: api.policy.signal });
    job = await get(job.jobReference.location).catch(inDoubt);
  }
  return job;
}
