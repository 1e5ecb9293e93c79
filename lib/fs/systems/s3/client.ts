import { createHash } from 'node:crypto';
import { S3, type S3Client } from '@aws-sdk/client-s3';
import { retrying, type RetryPolicy } from '../../../base/retry';
import { loadPeer } from '../../../base/peer';
import { errorCode } from '../../file-fault';
import { codedError } from '../access-fault';
import { IDLE_MS, transientError, statusError, storePolicy } from '../retry';

type Api = S3;
type Call<Result> = (api: Api, options: { abortSignal?: AbortSignal }) => Promise<Result>;

const PEERS = { feature: 's3://', packages: ['@aws-sdk/client-s3@3.1194'] };
const QUIET = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';
// A copy or a completion can fail under the status 200. The SDK corrects its clock after it is told of a skew.
const TRANSIENT =
  /^(?:SlowDown|InternalError|ServiceUnavailable|RequestTime\w+|Throttling\w*|TimeoutError|OperationAborted)$/;

let latest: { readonly settings: string; readonly api: Promise<Api> } | undefined;

/** One client for the process, until the variables that configure it change. */
function connect(): Promise<Api> {
  const settings = JSON.stringify(Object.entries(process.env).filter(([name]) => name.startsWith('AWS_')));
  if (latest?.settings !== settings) latest = { settings, api: createApi() };
  return latest.api;
}

async function createApi(): Promise<Api> {
  loadPeer(PEERS, () => S3);
  const agent = { keepAlive: true, maxSockets: Infinity };
  const create = (region?: string): Api =>
    quietly(
      () =>
        new S3({
          ...(region && { region }),
          // Retries are made here, where they also cover a body that breaks off.
          maxAttempts: 1,
          followRegionRedirects: true,
          forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL),
          // Other stores lack the newer checksums.
          requestChecksumCalculation: 'WHEN_REQUIRED',
          responseChecksumValidation: 'WHEN_REQUIRED',
          requestHandler: { connectionTimeout: IDLE_MS, socketTimeout: IDLE_MS, httpAgent: agent, httpsAgent: agent },
        }),
    );
  const api = create();
  return (await hasRegion(api)) ? api : create('us-east-1');
}

function hasRegion(client: S3Client): Promise<boolean> {
  return client.config.region().then(Boolean, () => false);
}

/** On Node 20, the SDK would print its plans for that version once in every worker. */
function quietly(create: () => Api): Api {
  if (QUIET in process.env) return create();
  process.env[QUIET] = 'true';
  try {
    return create();
  } finally {
    delete process.env[QUIET];
  }
}

function isDirectoryBucket(bucket: string): boolean {
  return /--xa?-s3$/.test(bucket);
}

/** A bucket with Object Lock refuses a body with no checksum. A directory bucket has neither that lock nor MD5. */
export function bodyFor(bucket: string, Body: Buffer): { Body: Buffer; ContentLength: number; ContentMD5?: string } {
  const ContentMD5 = isDirectoryBucket(bucket) ? undefined : createHash('md5').update(Body).digest('base64');
  return { Body, ContentLength: Body.length, ContentMD5 };
}

/** A directory bucket lists only whole folders, so the caller must pick out the keys that it wants. */
export function listablePrefix(bucket: string, prefix: string): string {
  return isDirectoryBucket(bucket) ? prefix.slice(0, prefix.lastIndexOf('/') + 1) : prefix;
}

export function s3Policy(signal?: AbortSignal): RetryPolicy {
  return storePolicy(signal, Math.max(Number(process.env.AWS_MAX_ATTEMPTS), 0) || undefined);
}

export function call<Result>(work: Call<Result>, signal?: AbortSignal): Promise<Result> {
  return retrying(s3Policy(signal), () => callOnce(work, signal));
}

export async function callOnce<Result>(work: Call<Result>, abortSignal?: AbortSignal): Promise<Result> {
  const api = await connect();
  try {
    return await work(api, { abortSignal });
  } catch (error) {
    throw translated(error as Error);
  }
}

function translated(error: Error & { $metadata?: { httpStatusCode?: number } }): Error {
  const { name, message } = error;
  const status = error.$metadata?.httpStatusCode ?? 0;
  if (name === 'CredentialsProviderError') {
    return new Error('no AWS credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE');
  }
  // The answer to a HEAD request has no body to explain it.
  const said = /^(?:Unknown|NotFound|\d+)/.test(name) || /^Unknown/.test(message) ? '' : `, ${name}: ${message}`;
  const reason = `${status === 403 ? 'permission is denied: ' : ''}S3 answered ${status}${said.split('\n')[0]}`;
  if (TRANSIENT.test(name)) return transientError(status ? reason : message);
  // In a vm context, as under Jest, the SDK keeps only the text of a network error.
  if (!status && /TimeoutError|ECONN|EPIPE/.test(message)) return transientError(message);
  if (name === 'NoSuchBucket') return codedError('EIO', 'there is no such bucket');
  if (name === 'NoSuchKey') return codedError('ENOENT', 'there is no such file');
  // Keys that have expired or are wrong are no fault of one file.
  if (/^(?:InvalidAccessKeyId|SignatureDoesNotMatch)$/.test(name)) return codedError('EIO', reason);
  return status >= 300 ? statusError(status, reason) : codedError(errorCode(error) ?? 'EIO', message);
}
