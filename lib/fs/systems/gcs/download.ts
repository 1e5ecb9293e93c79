import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { FileSystem } from '../file-system';
import { type Download, placeOf, resumingRead } from '../resume';
import { storePolicy } from '../retry';
import { callOnce, fileAt } from './client';

const WINDOW_BYTES = 8 * 2 ** 20;
const SILENCE_MS = 5000;

/**
 * Reads in windows, each of which is taken in to its end. When the client's stream is cut short, it closes every
 * connection of the process.
 */
export const readObject: FileSystem['read'] = (url, range) =>
  resumingRead(range, storePolicy(range.signal), (start, version) =>
    callOnce(() => window(url, start, Math.min(start + WINDOW_BYTES, range.end ?? Infinity), version)),
  );

async function window(url: string, start: number, end: number, version: string | undefined): Promise<Download> {
  const file = fileAt(url);
  if (version !== undefined) {
    file.interceptors.push({
      request: (sent) => ({ ...sent, qs: { ...sent.qs, ifGenerationMatch: version } }) as never,
    });
  }
  let headers: IncomingHttpHeaders = {};
  // Left packed, an object that is stored with a Content-Encoding can be read in ranges.
  const stream = file.createReadStream({ start, end: end - 1, decompress: false });
  stream.on('response', (response: { headers: IncomingHttpHeaders }) => (headers = response.headers));
  const chunks = await whatComes(stream);
  const { 'content-range': range, 'content-length': length, 'x-goog-stored-content-length': stored } = headers;
  const place = placeOf(range, length ?? stored?.toString());
  if (place.size === undefined) throw new Error('Cloud Storage did not say how long it is');
  async function* body(): AsyncGenerator<Buffer> {
    yield* chunks;
  }
  return {
    ...place,
    version: version ?? headers['x-goog-generation']?.toString(),
    body: body(),
    close: (): void => {},
  };
}

/** The chunks up to the end, or up to a break. The client never reports a connection that closes cleanly too soon. */
function whatComes(stream: Readable): Promise<Buffer[]> {
  const chunks: Buffer[] = [];
  return new Promise((resolve, reject) => {
    let silence: NodeJS.Timeout | undefined;
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      silence = silence?.refresh() ?? setTimeout(end, SILENCE_MS);
    };
    function end(error?: Error): void {
      clearTimeout(silence);
      stream.off('data', take);
      if (error && chunks.length === 0) reject(error);
      else resolve(chunks);
    }
    stream.on('data', take).on('end', end).on('error', end);
  });
}
