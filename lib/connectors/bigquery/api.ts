import { randomUUID } from 'node:crypto';
import { BigQuery, type BigQueryOptions } from '@google-cloud/bigquery';
import { retrying, type RetryPolicy, TransientFault } from '../../base/retry';
import { loadPeer } from '../../base/peer';
import { toFault } from './faults';
import type { ClientOptions } from './options';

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
const clients = new WeakMap<ClientOptions, BigQuery>();

/**
 * BigQuery's REST API, through Google's client. That supplies credentials and transport. Its own retries are off,
 * since they leave out uploads, and its decoding of rows is not used, since it rounds.
 */
export class Api {
  readonly policy: RetryPolicy;
  readonly #options: ClientOptions;

  constructor(options: ClientOptions, signal?: AbortSignal) {
    this.#options = options;
    this.policy = { attempts: options.attempts ?? 9, signal };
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
    const { signal } = this.policy;
    return retrying(this.policy, async () => {
      let giveUp!: () => void;
      const silence = new Promise<never>((_, reject) => {
        giveUp = (): void => reject(new TransientFault('BigQuery did not answer in time.'));
      });
      const timer = setTimeout(giveUp, DEADLINE_MS);
      signal?.addEventListener('abort', giveUp);
      try {
        return await Promise.race([send(), silence]);
      } catch (error) {
        throw error instanceof TransientFault ? error : toFault(error);
      } finally {
        clearTimeout(timer);
        signal?.removeEventListener('abort', giveUp);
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
