import type { Readable } from 'node:stream';
import { retrying } from '../../../base/retry';
import { mapLimited } from '../../../base/map-limited';
import { ignoring } from '../../file-fault';
import { codedError } from '../access-fault';
import { collect, inOneOrBlocks } from '../bytes';
import type { FileInfo, FileSystem, StoredRange } from '../file-system';
import { placeOf, rangeHeader, resumingRead } from '../resume';
import { transientError } from '../retry';
import { contentChunks } from '../../staging/content';
import { bucketAndKey, objectAt, urlOfKey } from '../url';
import { bodyFor, call, callOnce, listablePrefix, s3Policy } from './client';
import { abortUploads, copySource, type PlannedPart, planParts, streamedPartBytes, uploadParts } from './multipart';

const MAX_KEYS_PER_DELETE = 1000;
const MAX_COPY_BYTES = 5e9;

export const s3FileSystem: FileSystem = {
  async stat(url, { signal }): Promise<FileInfo | undefined> {
    const [Bucket, Key] = bucketAndKey(url);
    if (Key === '' || Key.endsWith('/')) return undefined;
    const head = await call((s3, options) => s3.headObject({ Bucket, Key }, options), signal).catch(ignoring('ENOENT'));
    return head && { path: url, size: head.ContentLength, version: head.ETag };
  },

  read(url, range) {
    const [Bucket, Key] = objectAt(url);
    return resumingRead(range, s3Policy(range.signal), async (start, IfMatch) => {
      const request = { Bucket, Key, IfMatch, Range: rangeHeader(start, range.end) };
      const answer = await callOnce((s3, options) => s3.getObject(request, options), range.signal);
      const body = answer.Body as Readable;
      const place = placeOf(answer.ContentRange, answer.ContentLength);
      return { ...place, version: answer.ETag, body, close: () => void body.destroy() };
    });
  },

  async *list(prefix, { deep, signal }): AsyncGenerator<FileInfo> {
    const [Bucket, start] = bucketAndKey(prefix);
    const Prefix = listablePrefix(Bucket, start);
    let ContinuationToken: string | undefined;
    do {
      const request = { Bucket, Prefix, Delimiter: deep ? undefined : '/', ContinuationToken };
      const page = await call((s3, options) => s3.listObjectsV2(request, options), signal);
      for (const { Key, Size, ETag } of page.Contents ?? [])
        if (Key!.startsWith(start)) yield { path: urlOfKey(prefix, Key!), size: Size, version: ETag };
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken !== undefined);
  },

  write(url, chunks, { signal }) {
    const [Bucket, Key] = objectAt(url);
    return inOneOrBlocks(chunks, streamedPartBytes, {
      one: (Body) => call((s3, options) => s3.putObject({ Bucket, Key, ...bodyFor(Bucket, Body) }, options), signal),
      blocks: (blocks) => uploadParts(url, blocks, async (block) => block, signal),
    });
  },

  async remove(urls): Promise<void> {
    // A batch is XML, which cannot hold every key.
    if (urls.length === 1) {
      const [Bucket, Key] = objectAt(urls[0]);
      return void (await call((s3) => s3.deleteObject({ Bucket, Key })));
    }
    for (let at = 0; at < urls.length; at += MAX_KEYS_PER_DELETE) {
      await retrying(s3Policy(), () => removeBatch(urls.slice(at, at + MAX_KEYS_PER_DELETE)));
    }
  },

  async join(url, ranges): Promise<void> {
    const [Bucket, Key] = objectAt(url);
    const [{ path, start, end, size }] = ranges;
    if (ranges.length === 1 && end - start === size && size <= MAX_COPY_BYTES) {
      return void (await call((s3) => s3.copyObject({ Bucket, Key, CopySource: copySource(path) })));
    }
    const parts = planParts(ranges);
    if (parts.length > 1 || 'copy' in parts[0]) return uploadParts(url, parts, load);
    const Body = await gather(ranges);
    await call((s3) => s3.putObject({ Bucket, Key, ...bodyFor(Bucket, Body) }));
  },

  async dropUnfinished(prefix, chosen): Promise<void> {
    const [Bucket, Prefix] = bucketAndKey(prefix);
    await abortUploads(Bucket, Prefix, ({ Key }) => chosen(urlOfKey(prefix, Key)));
  },
};

async function load(part: PlannedPart): Promise<Buffer | StoredRange> {
  return 'copy' in part ? part.copy : gather(part.gather);
}

async function gather(ranges: readonly StoredRange[]): Promise<Buffer> {
  return Buffer.concat(await mapLimited(ranges, (range) => collect(contentChunks(s3FileSystem, [range]))));
}

/** S3 reports the keys that it could not delete in an answer that says success. */
async function removeBatch(urls: readonly string[]): Promise<void> {
  const [Bucket] = bucketAndKey(urls[0]);
  const Objects = urls.map((url) => ({ Key: objectAt(url)[1] }));
  const { Errors: [first] = [] } = await callOnce((s3) =>
    s3.deleteObjects({ Bucket, Delete: { Objects, Quiet: true } }),
  );
  if (!first) return;
  const reason = `S3 did not delete ${first.Key}, ${first.Code}: ${first.Message}`;
  throw first.Code === 'AccessDenied' ? codedError('EACCES', reason) : transientError(reason);
}
