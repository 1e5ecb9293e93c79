import { Storage, type Bucket, type File } from '@google-cloud/storage';
import { isTransientStatus, retrying, withDeadline } from '../../../base/retry';
import { loadPeer } from '../../../base/peer';
import { codedError } from '../access-fault';
import { IDLE_MS, transientError, statusError, storePolicy } from '../retry';
import { bucketAndKey, objectAt } from '../url';

const PEERS = { feature: 'gs://', packages: ['@google-cloud/storage@7'] };
/** No request moves more than 16 MiB. */
const REQUEST_MS = 5 * IDLE_MS;

let latest: { readonly settings: string; readonly storage: Storage } | undefined;

/** One client for the process, until the variables that configure it change. */
function connect(): Storage {
  const { STORAGE_EMULATOR_HOST: emulator, GOOGLE_APPLICATION_CREDENTIALS: keyFile } = process.env;
  const settings = JSON.stringify([emulator, keyFile]);
  if (latest?.settings !== settings) {
    const Client = loadPeer(PEERS, () => Storage);
    // Retries are made here: the client would not repeat a write, though each of ours is safe to repeat.
    const storage = new Client({ retryOptions: { autoRetry: false, maxRetries: 0 } });
    // For an emulator alone, the client leaves the API's own path out.
    if (emulator) storage.baseUrl = storage.apiEndpoint.replace(/(?:\/storage\/v1)?$/, '/storage/v1');
    latest = { settings, storage };
  }
  return latest.storage;
}

export function bucketOf(url: string): Bucket {
  const [name] = bucketAndKey(url);
  return connect().bucket(name);
}

export function fileAt(url: string): File {
  const [, key] = objectAt(url);
  return bucketOf(url).file(key);
}

export function call<Result>(work: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
  return retrying(storePolicy(signal), () => callOnce(work));
}

export async function callOnce<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await withDeadline(work(), REQUEST_MS, () => transientError('the request timed out'));
  } catch (error) {
    throw translated(error as Error);
  }
}

function translated(error: Error & { code?: number | string; status?: unknown }): Error {
  const { code, status } = error;
  if (typeof code !== 'number') {
    // JSON.parse quotes the text around a mistake, which here may be a key.
    if (/is not valid JSON/.test(error.message)) return new Error('the key file, or an answer, is not valid JSON');
    // `status` is that of a call for a token.
    return isTransientStatus(status) ? transientError(error.message) : error;
  }
  const message = messageIn(error.message);
  if (code === 404 && /bucket does not exist/i.test(message)) return codedError('EIO', 'there is no such bucket');
  if (code === 404) return codedError('ENOENT', 'there is no such file');
  const reason = `${code === 403 ? 'permission is denied: ' : ''}Cloud Storage answered ${code}: ${message}`;
  // Credentials that have expired or are wrong are no fault of one file.
  return code === 401 ? codedError('EIO', reason) : statusError(code, reason);
}

/** For a download, the client passes on the whole body of the answer. */
function messageIn(body: string): string {
  try {
    return String(JSON.parse(body).error.message);
  } catch {
    return body.slice(0, 300);
  }
}
