import { Fault } from './fault';
import { isNetworkCode, TransientFault } from './retry';

export interface JsonCall {
  /** Who is called, for errors: `Pub/Sub at pubsub.googleapis.com`. */
  readonly service: string;
  readonly url: string;
  readonly headers: Headers;
  /** By default POST if there is a body, and GET if not. */
  readonly method?: 'PUT';
  /** JSON. */
  readonly body?: string;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

export interface JsonAnswer {
  readonly status: number;
  /** Undefined if the body is not JSON. */
  readonly json: unknown;
}

/** One call to a REST service. It throws only if there is no whole answer. */
export async function callJson(call: JsonCall): Promise<JsonAnswer> {
  const { service, url, headers, body, method = body ? 'POST' : 'GET', timeoutMs, signal } = call;
  signal.throwIfAborted();
  // `fetch` leaves its listener on a signal, so it gets one of its own.
  const cancel = new AbortController();
  const abort = (): void => cancel.abort();
  const timer = setTimeout(abort, timeoutMs);
  signal.addEventListener('abort', abort);
  try {
    const response = await fetch(url, { method, headers, body, signal: cancel.signal });
    return { status: response.status, json: parsed(await response.text()) };
  } catch (error) {
    signal.throwIfAborted();
    if (cancel.signal.aborted) throw new TransientFault(`${service} did not answer in time.`);
    const { code = '', message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    const Kind = isNetworkCode(code) || code.startsWith('UND_ERR') ? TransientFault : Fault;
    throw new Kind(`The connection to ${service} failed: ${message || code}`);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
