import { randomUUID } from 'node:crypto';
import { BigQuery, type BigQueryOptions } from '@google-cloud/bigquery';
import { Fault } from '../../base/fault';
import {
  isNetworkCode,
  isTransientStatus,
  retrying,
  type RetryPolicy,
  TransientFault,
  withDeadline,
} from '../../base/retry';
import { safeToShow } from '../../base/google-api';
import { loadPeer } from '../../base/peer';
import { type GoogleOptions, USUAL_ATTEMPTS } from '../google';
import type { Problem } from './resources';

export interface Call {
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
  readonly resource?: object;
  /** A file to upload with the resource. */
  readonly media?: Uint8Array;
}

const PEERS = { feature: 'millrace/bigquery', packages: ['@google-cloud/bigquery@8'] };
/** The client never gives up on a connection that has gone silent. */
const DEADLINE_MS = 300_000;

/** One for each connector in a process, so that its tasks share a token. */
const clients = new WeakMap<GoogleOptions, BigQuery>();

/**
 * BigQuery's REST API, through Google's client. That supplies credentials and transport. Its own retries are off,
 * since they leave out uploads, and its decoding of rows is not used, since it rounds.
 */
export class Api {
  readonly policy: RetryPolicy;
  readonly #options: GoogleOptions;

  constructor(options: GoogleOptions, signal?: AbortSignal) {
    this.#options = options;
    this.policy = { attempts: options.attempts ?? USUAL_ATTEMPTS, signal };
  }

  async projectId(): Promise<string> {
    const client = this.#client;
    return this.#options.projectId ?? this.#attempts(() => client.authClient.getProjectId());
  }

  /** A call may be repeated, so one that creates something must name it. */
  call<Answer>(method: 'GET' | 'POST' | 'PATCH' | 'DELETE', path: string, call: Call = {}): Promise<Answer> {
    const client = this.#client;
    const query = Object.entries({ ...call.query, uploadType: call.media && 'multipart' });
    const request = {
      method,
      uri: `${client.apiEndpoint}${call.media ? '/upload' : ''}/bigquery/v2/${path}`,
      qs: Object.fromEntries(query.filter(([, value]) => value !== undefined)),
      ...payload(call),
    };
    return this.#attempts(
      () =>
        new Promise<Answer>((resolve, reject) =>
          client.request(request, (error, answer) => {
            if (error) reject(error);
            else if (method === 'DELETE' || typeof answer === 'object') resolve(answer as Answer);
            else reject(new TransientFault('BigQuery gave an answer that is not JSON.'));
          }),
        ),
    );
  }

  get #client(): BigQuery {
    if (!clients.has(this.#options)) {
      loadPeer(PEERS, () => BigQuery);
      const { projectId, credentials, keyFilename, apiEndpoint } = this.#options;
      const settings = { projectId, credentials, keyFilename, apiEndpoint, autoRetry: false };
      clients.set(this.#options, new BigQuery(settings as BigQueryOptions));
    }
    return clients.get(this.#options)!;
  }

  #attempts<Answer>(send: () => Promise<Answer>): Promise<Answer> {
    const late = (): Error => new TransientFault('BigQuery did not answer in time.');
    return retrying(this.policy, async () => {
      try {
        return await withDeadline(send(), DEADLINE_MS, late, this.policy.signal);
      } catch (error) {
        throw error instanceof TransientFault ? error : toFault(error);
      }
    });
  }
}

/** As a body, since the client would replace `{{projectId}}` in the strings of an object, users' values included. */
function payload({ resource, media }: Call): { headers?: Record<string, string>; body?: string | Buffer } {
  if (!resource) return {};
  const json = JSON.stringify(resource);
  if (!media) return { headers: { 'Content-Type': 'application/json' }, body: json };
  const boundary = randomUUID();
  const opening = (type: string): string => `--${boundary}\r\nContent-Type: ${type}\r\n\r\n`;
  const before = `${opening('application/json; charset=UTF-8')}${json}\r\n${opening('application/octet-stream')}`;
  return {
    headers: { 'Content-Type': `multipart/related; boundary=${boundary}` },
    body: Buffer.concat([Buffer.from(before), media, Buffer.from(`\r\n--${boundary}--`)]),
  };
}

const TRANSIENT_REASON = /^(job|user)?(backendError|internalError|rateLimitExceeded)$/i;

/** BigQuery refused a call for good. */
export class Refusal extends Fault {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

/** Keeps the words alone: the client's errors hold the request, with its token. */
export function toFault(error: unknown): Fault {
  const { code, status, errors, message } = error as Partial<Error> & {
    code?: unknown;
    status?: unknown;
    errors?: Problem[];
  };
  if (typeof code === 'number') {
    const problems = errors?.length ? errors : [{ message }];
    const text = `BigQuery answered ${code}: ${describe(problems)}`;
    return isTransientStatus(code) || problems.some(mayPass) ? new TransientFault(text) : new Refusal(text, code);
  }
  // Z_BUF_ERROR is a packed answer that broke off. `status` is that of a call for a token.
  if (isNetworkCode(code) || code === 'Z_BUF_ERROR' || isTransientStatus(status)) {
    return new TransientFault(`The connection to BigQuery failed: ${describe([{ message }])}`);
  }
  return new Fault(`BigQuery could not be called: ${describe([{ message }])}`, {
    hint: 'Check the project and the credentials: docs/databases.md',
  });
}

export function jobFault(jobId: string, result: Problem, details: readonly Problem[] = []): Fault {
  const text = `BigQuery job ${jobId} failed: ${describe([result, ...details])}`;
  return mayPass(result) ? new TransientFault(text) : new Fault(text);
}

/** For `catch`: turns a refusal with this status into undefined. */
export function allow(status: number): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof Refusal && error.status === status) return undefined;
    throw error;
  };
}

/** Most quotas are for a day, but that on listing rows is a rate. */
function mayPass({ reason = '', message = '' }: Problem): boolean {
  return (
    TRANSIENT_REASON.test(reason) ||
    (reason === 'quotaExceeded' && /tabledata\.list|per (second|minute)/i.test(message))
  );
}

function describe(problems: readonly Problem[]): string {
  const lines = new Set(problems.map(({ message, reason }) => (reason ? `${message} (${reason})` : String(message))));
  return safeToShow([...lines].join('\n'));
}
