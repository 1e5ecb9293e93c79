import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { types } from 'node:util';
import { retrying, TransientFault } from '../../base/retry';
import { Fault } from '../../base/fault';
import { describeValue } from '../../schema/mismatch';
import { fitted, isDecimal } from '../../schema/values/decimal';
import { ExactKind, exactKind } from '../../schema/values/exact';
import type { Moment } from '../../schema/values/temporal';
import { refuseNanoseconds } from '../database';
import { allow, type Api, jobFault, Refusal } from './api';
import type { BigQueryQueryOptions } from './options';
import type { Job, TableReference } from './resources';

export interface JobOrder {
  /** Unique to the work. Each try adds its number to make the job's id. */
  readonly name: string;
  readonly location: string | undefined;
  readonly configuration: object;
  readonly media?: Uint8Array;
  /** How many tries an earlier run made, all of which failed. */
  readonly failedBefore?: number;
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

export function newRunName(prefix: string = 'millrace'): string {
  return `${prefix}_${randomBytes(8).toString('hex')}`;
}

/**
 * Runs a job so that it takes effect once. BigQuery refuses an id that it has seen, so a call whose answer was lost
 * is simply repeated. A new id is used only after the job with the last one is known to have failed.
 */
export function runJob(api: Api, order: JobOrder): Promise<Job> {
  return retrying(api.policy, async (attempt) => {
    const jobId = `${order.name}_${(order.failedBefore ?? 0) + attempt}`;
    const job = await finished(api, jobId, order);
    if (job.status.errorResult) throw jobFault(jobId, job.status.errorResult, job.status.errors);
    return job;
  });
}

/** Finds out what became of work that an earlier run may have ordered. It waits for a job that is still running. */
export async function earlierTries(
  api: Api,
  { name, location }: Pick<JobOrder, 'name' | 'location'>,
): Promise<{ failed: number; success?: Job }> {
  for (let failed = 0; ; failed++) {
    const jobId = `${name}_${failed + 1}`;
    const found = await getJob(api, jobId, location).catch(allow(404));
    if (!found) return { failed };
    const job = await whenDone(api, found);
    if (!job.status.errorResult) return { failed, success: job };
  }
}

async function getJob(api: Api, jobId: string, location: string | undefined): Promise<Job> {
  return api.call('GET', `projects/${encodeURIComponent(await api.projectId())}/jobs/${jobId}`, {
    query: { location },
  });
}

async function whenDone(api: Api, job: Job): Promise<Job> {
  for (let pause = FIRST_POLL_MS; job.status.state !== 'DONE'; pause = Math.min(2 * pause, LONGEST_POLL_MS)) {
    await sleep(pause, undefined, { signal: api.policy.signal });
    job = await getJob(api, job.jobReference.jobId, job.jobReference.location);
  }
  return job;
}

async function finished(api: Api, jobId: string, { location, configuration, media }: JobOrder): Promise<Job> {
  const projectId = await api.projectId();
  const jobs = `projects/${encodeURIComponent(projectId)}/jobs`;
  const resource = { jobReference: { projectId, jobId, location }, configuration };
  const inDoubt = (error: unknown): never => {
    throw new JobInDoubt(jobId, error as Fault);
  };

  let job: Job | undefined;
  try {
    job = await api.call<Job>('POST', jobs, { resource, media });
  } catch (error) {
    // Whatever the last call was told, an earlier one may have created the job.
    job = await getJob(api, jobId, location)
      .catch(allow(404))
      .catch(() => inDoubt(error));
    if (!job && !(error instanceof Refusal)) inDoubt(error);
    // Only a query can lack a location, without which its job cannot be found. It changes nothing, so it can run again.
    if (!job && (error as Refusal).status === 409 && location === undefined) {
      throw new TransientFault((error as Error).message);
    }
    if (!job) throw error;
  }
  return whenDone(api, job).catch(inDoubt);
}

type Query = Pick<BigQueryQueryOptions<unknown>, 'query' | 'params' | 'location'>;

/** Runs a query, and gives the table in which BigQuery keeps its result for about a day. */
export async function resultOf(api: Api, { query, params = {}, location }: Query): Promise<TableReference> {
  const queryParameters = Object.entries(params).map(([name, value]) => parameter(name, value));
  const parameters = queryParameters.length > 0 && { parameterMode: 'NAMED', queryParameters };
  const configuration = { query: { query, useLegacySql: false, ...parameters } };
  const job = await runJob(api, { name: `${newRunName()}_query`, location, configuration });
  const table = job.configuration.query?.destinationTable;
  if (!table) throw new Fault('The query has no result to read.', { hint: 'It must be one SELECT, and not a script.' });
  return table;
}

function parameter(name: string, value: unknown): object {
  if (!Array.isArray(value)) {
    const [type, text] = typed(name, value);
    return { name, parameterType: { type }, parameterValue: { value: text } };
  }
  const items = value.map((item) => typed(name, item));
  const kinds = new Set(items.map(([type]) => type));
  if (kinds.has('FLOAT64')) kinds.delete('INT64');
  if (kinds.size !== 1) throw new Fault(`The parameter ${name} needs at least one item, and all of one type.`);
  return {
    name,
    parameterType: { type: 'ARRAY', arrayType: { type: [...kinds][0] } },
    parameterValue: { arrayValues: items.map(([, text]) => ({ value: text })) },
  };
}

function typed(name: string, value: unknown): [type: string, text: string] {
  if (typeof value === 'string') return ['STRING', value];
  if (typeof value === 'boolean') return ['BOOL', String(value)];
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return ['INT64', String(value)];
  if (Number.isFinite(value)) return ['FLOAT64', String(value)];
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return ['TIMESTAMP', value.toISOString()];
  if (isDecimal(value)) return [fitted(value, 38, 9) ? 'NUMERIC' : 'BIGNUMERIC', value.toString()];
  const kind = exactKind(value);
  if (kind !== undefined) {
    refuseNanoseconds(value as Moment, `The parameter ${name}`);
    return [['DATE', 'TIME', 'DATETIME', 'TIMESTAMP'][kind - ExactKind.PlainDate], String(value)];
  }
  throw new Fault(`The parameter ${name} holds ${describeValue(value)}.`, {
    hint: 'Pass a string, a finite number, a bigint, a Decimal, a boolean, a date or a time, or an array of one of these.',
  });
}
