import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders, STATUS_CODES } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { IDLE_MS, transientError, statusError } from '../retry';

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
