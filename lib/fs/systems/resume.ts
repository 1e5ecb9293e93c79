import { retrying, type RetryPolicy } from '../../base/retry';
import { errorCode } from '../file-fault';
import { staleError } from './access-fault';
import type { ReadOptions } from './file-system';
import { isTransient, transientError } from './retry';

/** One answer to a request for the bytes from an offset on. */
export interface Download {
  readonly version: string | undefined;
  /** The offset at which the body starts. A server that ignores ranges starts at 0. */
  readonly start: number;
  /** The size of the whole file, if the server says. */
  readonly size: number | undefined;
  readonly body: AsyncIterable<Buffer>;
  readonly close: () => void;
}

/** The value of a Range header. */
export function rangeHeader(start: number, end: number | undefined): string | undefined {
  return start === 0 && end === undefined ? undefined : `bytes=${start}-${end === undefined ? '' : end - 1}`;
}

/** Where a body lies in its file, from the headers Content-Range and Content-Length. */
export function placeOf(
  range: string | undefined,
  length: string | number | undefined,
): Pick<Download, 'start' | 'size'> {
  if (!range) return { start: 0, size: length === undefined ? undefined : Number(length) };
  const [, start, size] = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(range) ?? [];
  if (start === undefined) throw new Error('the server sent a Content-Range that makes no sense');
  return { start: Number(start), size: size === '*' ? undefined : Number(size) };
}

/** Reads a range. When a body ends early, it asks for the rest of the same version. Progress renews its attempts. */
export async function* resumingRead(
  { start = 0, end = Infinity, version }: ReadOptions,
  policy: RetryPolicy,
  open: (start: number, version: string | undefined) => Promise<Download>,
): AsyncGenerator<Buffer> {
  let at = start;

  /** What one answer adds. It fails only if it adds nothing, or if asking again cannot help. */
  async function* answer(): AsyncGenerator<Buffer> {
    let download: Download | undefined;
    const from = at;
    try {
      download = await open(at, version);
      if (download.version !== (version ??= download.version)) throw staleError();
      if (download.start > at) throw new Error('the server sent another range than the one asked for');
      end = Math.min(end, download.size ?? Infinity);
      let offset = download.start;
      for await (const chunk of download.body) {
        const fresh = chunk.subarray(Math.max(0, at - offset), end - offset);
        offset += chunk.length;
        at += fresh.length;
        if (fresh.length > 0) yield fresh;
        // A body that ends just here is left to do so, which keeps its connection.
        if (offset > end) return;
      }
      if (download.size === undefined) end = at;
      if (at === from && at < end) throw transientError('the connection closed early');
    } catch (error) {
      if (errorCode(error) === 'ERANGE' || at >= end) return void (end = at);
      if (at > start && version === undefined) {
        throw new Error(
          'the connection dropped, and the file has no ETag or date that is exact enough to resume it safely',
        );
      }
      if (at === from || !isTransient(error)) throw error;
    } finally {
      download?.close();
    }
  }

  while (at < end) {
    let chunks!: AsyncGenerator<Buffer>;
    const first = await retrying(policy, () => (chunks = answer()).next());
    try {
      if (!first.done) yield first.value;
      yield* chunks;
    } finally {
      await chunks.return(undefined);
    }
  }
}
