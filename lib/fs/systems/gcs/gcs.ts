import { createHash, randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { FileMetadata, GetFilesOptions } from '@google-cloud/storage';
import { mapLimited } from '../../../base/map-limited';
import { ownerTag } from '../../../base/process-identity';
import { errorCode, ignoring } from '../../file-fault';
import { codedError } from '../access-fault';
import { inOneOrBlocks } from '../bytes';
import type { FileInfo, FileSystem, StoredRange } from '../file-system';
import { contentChunks } from '../../staging/content';
import { type Download, placeOf, resumingRead } from '../resume';
import { storePolicy } from '../retry';
import { bucketAndKey, urlOfKey } from '../url';
import { bucketOf, call, callOnce, fileAt } from './client';

const WINDOW_BYTES = 8 * 2 ** 20;
const SILENCE_MS = 5000;

/**
 * Reads in windows, each of which is taken in to its end. When the client's stream is cut short, it closes every
 * connection of the process.
 */
const readObject: FileSystem['read'] = (url, range) =>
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
    version: headers['x-goog-generation']?.toString() ?? version,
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

const BLOCK_BYTES = 16 * 2 ** 20;
const BLOCKS_AT_ONCE = 2;
const MAX_COMPOSE_SOURCES = 32;

/** A large file goes up as hidden objects that are then composed, so that every request is safe to repeat. */
export const gcsFileSystem: FileSystem = {
  async stat(url, { signal }): Promise<FileInfo | undefined> {
    if (/^$|\/$/.test(bucketAndKey(url)[1])) return undefined;
    const found = await call(() => fileAt(url).getMetadata(), signal).catch(ignoring('ENOENT'));
    return found && infoOf(url, found[0]);
  },

  read: readObject,

  async *list(url, { deep, signal }): AsyncGenerator<FileInfo> {
    const query = {
      prefix: bucketAndKey(url)[1],
      autoPaginate: false,
      maxResults: 1000,
      ...(!deep && { delimiter: '/' }),
    };
    let pageToken: string | undefined;
    do {
      const [files, next] = await call(
        () => bucketOf(url).getFiles({ ...query, ...(pageToken && { pageToken }) }),
        signal,
      ).catch(noSuchBucket);
      for (const { name, metadata } of files) yield infoOf(urlOfKey(url, name), metadata);
      pageToken = (next as GetFilesOptions | null)?.pageToken;
    } while (pageToken);
  },

  write: (url, chunks, { signal }) =>
    inOneOrBlocks(chunks, () => BLOCK_BYTES, {
      one: (bytes) => upload(url, bytes, signal),
      blocks: (blocks) =>
        composing(url, (scratch) => mapLimited(blocks, (bytes) => upload(scratch(), bytes, signal), BLOCKS_AT_ONCE)),
    }),

  async remove(urls): Promise<void> {
    await mapLimited(urls, (url) => call(() => fileAt(url).delete()).catch(ignoring('ENOENT')));
  },

  async join(url, ranges): Promise<void> {
    const runs = runsOf(ranges);
    if (runs.length === 1 && !isWhole(runs[0][0])) return rewrite(url, ranges);
    // Unlike composing, copying keeps an object's metadata.
    if (runs.length === 1) return void (await call(() => fileAt(ranges[0].path).copy(fileAt(url))));
    await composing(url, (scratch) => {
      const asObject = async (run: StoredRange[]): Promise<string> => {
        if (isWhole(run[0])) return run[0].path;
        const copy = scratch();
        await rewrite(copy, run);
        return copy;
      };
      return mapLimited(runs, asObject, BLOCKS_AT_ONCE);
    });
  },
};

/** A listing that finds nothing is empty, so what it misses is the bucket. */
function noSuchBucket(error: unknown): never {
  throw errorCode(error) === 'ENOENT' ? codedError('EIO', 'there is no such bucket') : error;
}

function infoOf(path: string, { size, generation }: FileMetadata): FileInfo {
  return { path, size: Number(size), version: String(generation) };
}

async function upload(url: string, bytes: Buffer, signal?: AbortSignal): Promise<string> {
  // The service checks this hash before it makes the object. The client's own check would come after.
  const md5Hash = createHash('md5').update(bytes).digest('base64');
  await call(() => fileAt(url).save(bytes, { resumable: false, validation: false, metadata: { md5Hash } }), signal);
  return url;
}

function isWhole({ start, end, size }: StoredRange): boolean {
  return end - start === size;
}

/** Only whole objects can be composed. Each is a run, and so are the other ranges between them. */
function runsOf(ranges: readonly StoredRange[]): StoredRange[][] {
  const runs: StoredRange[][] = [];
  ranges.forEach((range, index) => {
    if (index === 0 || isWhole(range) || isWhole(ranges[index - 1])) runs.push([]);
    runs[runs.length - 1].push(range);
  });
  return runs;
}

function rewrite(url: string, ranges: readonly StoredRange[]): Promise<void> {
  return gcsFileSystem.write!(url, contentChunks(gcsFileSystem, ranges), {});
}

/** Composes the objects that `gather` gives. It gets names for new ones from `scratch`, which are removed after. */
async function composing(url: string, gather: (scratch: () => string) => Promise<string[]>): Promise<void> {
  // Named as a staging folder is, so that a later job clears it if this process is killed.
  const folder = url.replace(/[^/]*$/, `.millrace-${ownerTag()}-${randomBytes(6).toString('hex')}`);
  const made: string[] = [];
  const scratch = (): string => made[made.push(`${folder}/${made.length}`) - 1];
  const compose = (sources: readonly string[], target: string): Promise<string> =>
    call(() => bucketOf(url).combine(sources.map(fileAt), fileAt(target))).then(() => target);
  try {
    let sources = await gather(scratch);
    while (sources.length > MAX_COMPOSE_SOURCES) {
      const groups = Array.from({ length: Math.ceil(sources.length / MAX_COMPOSE_SOURCES) }, (_, index) =>
        sources.slice(index * MAX_COMPOSE_SOURCES, (index + 1) * MAX_COMPOSE_SOURCES),
      );
      sources = await mapLimited(groups, (group) => compose(group, scratch()));
    }
    await compose(sources, url);
  } finally {
    await gcsFileSystem.remove!(made).catch(() => undefined);
  }
}
