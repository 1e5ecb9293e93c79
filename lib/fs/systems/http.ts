import {
  type IncomingHttpHeaders,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  request as httpRequest,
  STATUS_CODES,
} from 'node:http';
import { request as httpsRequest } from 'node:https';
import { pipeline, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { retrying } from '../../base/retry';
import { ignoring } from '../file-fault';
import type { FileInfo, FileSystem } from './file-system';
import { type Download, placeOf, rangeHeader, resumingRead } from './resume';
import { IDLE_MS, statusError, storePolicy, transientError } from './retry';
import { shown } from './url';

const DECODERS: Readonly<Record<string, () => Transform>> = {
  gzip: createGunzip,
  'x-gzip': createGunzip,
  deflate: createInflate,
  br: createBrotliDecompress,
};

/** Reads `http://` and `https://`. A file has a size only if its ranges can be read, and pinned to a version. */
export const httpFileSystem: FileSystem = {
  // Not HEAD: a signed URL allows one method, and only a try shows whether ranges work.
  stat: (url, { signal }) =>
    retrying(storePolicy(signal), async (): Promise<FileInfo> => {
      const probe = await ask(url, 'bytes=0-0', signal);
      const { headers, statusCode } = probe;
      if (statusCode === 206) probe.on('error', () => undefined).resume();
      else probe.destroy();
      const version = versionOf(headers);
      const hasRanges = statusCode === 206 && version !== undefined && encodingOf(headers, url) === undefined;
      return { path: url, size: hasRanges ? placeOf(headers['content-range'], undefined).size : undefined, version };
    }).catch(ignoring('ENOENT')),

  read: (url, range) =>
    resumingRead(range, storePolicy(range.signal), async (start): Promise<Download> => {
      let response = await ask(url, rangeHeader(start, range.end), range.signal);
      if (response.statusCode === 206 && encodingOf(response.headers, url) !== undefined) {
        response.destroy();
        response = await ask(url, undefined, range.signal);
      }
      try {
        return download(response, url);
      } catch (error) {
        response.destroy();
        throw error;
      }
    }),
};

async function ask(url: string, range: string | undefined, signal?: AbortSignal): Promise<IncomingMessage> {
  const headers = { 'accept-encoding': 'identity' };
  // A range can also be past the end of an empty file, of a packed body, or of a newer version.
  const ranged = range && (await get(url, { ...headers, range }, signal).catch(ignoring('ERANGE')));
  return ranged || get(url, headers, signal);
}

function download(response: IncomingMessage, url: string): Download {
  const { headers, statusCode } = response;
  const common = { version: versionOf(headers), close: (): void => void response.destroy() };
  const encoding = encodingOf(headers, url);
  if (encoding === undefined) {
    const range = statusCode === 206 ? headers['content-range'] || 'missing' : undefined;
    return { ...common, ...placeOf(range, headers['content-length']), body: response };
  }
  if (!Object.hasOwn(DECODERS, encoding)) throw new Error(`its Content-Encoding, ${encoding}, cannot be unpacked`);
  return { ...common, start: 0, size: undefined, body: pipeline(response, DECODERS[encoding](), () => undefined) };
}

/** Some servers give a .gz file the encoding gzip, and mean its own. */
function encodingOf(headers: IncomingHttpHeaders, url: string): string | undefined {
  const encoding = headers['content-encoding']?.trim().toLowerCase() || 'identity';
  return encoding === 'identity' || (/^(?:x-)?gzip$/.test(encoding) && /\.gz$/i.test(shown(url)))
    ? undefined
    : encoding;
}

/** A file that is younger than this may change again under the same date, and some servers always give the present. */
const SETTLED_MS = 60_000;

/** Only what promises the same bytes: a weak ETag does not. A date is exact only to the second, so the size joins it. */
function versionOf({ etag, 'last-modified': modified, date, ...headers }: IncomingHttpHeaders): string | undefined {
  if (etag !== undefined) return etag.startsWith('W/') ? undefined : etag;
  const age = (Date.parse(date ?? '') || Date.now()) - Date.parse(modified ?? '');
  const size = headers['content-range']?.split('/')[1] ?? headers['content-length'] ?? '';
  return age >= SETTLED_MS ? `${modified} ${size}` : undefined;
}

const MAX_REDIRECTS = 10;
const REDIRECTS: readonly number[] = [301, 302, 303, 307, 308];

/** Follows redirects to an answer of 200 or 206. `fetch` would unpack the body, and with it lose the offsets. */
export async function get(
  address: string,
  headers: OutgoingHttpHeaders,
  signal?: AbortSignal,
): Promise<IncomingMessage> {
  let url = parse(address);
  for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
    const response = await send(url, headers, signal);
    const {
      statusCode: status = 0,
      headers: { location, 'retry-after': retryAfter },
    } = response;
    if (status === 200 || status === 206) return response;
    response.destroy();
    if (!REDIRECTS.includes(status) || location === undefined) {
      throw statusError(
        status,
        `the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim(),
        pauseOf(retryAfter),
      );
    }
    url = follow(url, location);
  }
  throw new Error(`the server redirected more than ${MAX_REDIRECTS} times`);
}

function parse(address: string, base?: URL): URL {
  if (URL.canParse(address, base?.href)) return new URL(address, base);
  throw new Error(base ? 'the server redirected to a URL that is not valid' : 'it is not a valid URL');
}

/** A user and password go only to the origin that they were given for. */
export function follow(from: URL, location: string): URL {
  const to = parse(location, from);
  if (to.protocol !== 'https:' && to.protocol !== from.protocol) {
    throw new Error(`the server redirected from ${from.protocol} to ${to.protocol}, which is not followed`);
  }
  if (to.origin === from.origin && to.username === '') [to.username, to.password] = [from.username, from.password];
  return to;
}

function send(url: URL, headers: OutgoingHttpHeaders, signal?: AbortSignal): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const start = url.protocol === 'https:' ? httpsRequest : httpRequest;
    const request = start(
      url,
      { headers: { 'user-agent': 'millrace', ...headers }, signal, timeout: IDLE_MS },
      resolve,
    );
    request.on('timeout', () => request.destroy(transientError('the server fell silent')));
    request.on('error', reject).end();
  });
}

/** Retry-After is a number of seconds, or a date. */
function pauseOf(retryAfter: string | undefined): number | undefined {
  if (retryAfter === undefined) return undefined;
  return (/^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now()) || undefined;
}
