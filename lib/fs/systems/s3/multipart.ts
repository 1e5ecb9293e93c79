import { randomUUID } from 'node:crypto';
import { errorCode } from '../../file-fault';
import { mapLimited } from '../../../base/map-limited';
import type { StoredRange } from '../file-system';
import { rangeHeader } from '../resume';
import { ignoring } from '../retry';
import { bucketAndKey } from '../url';
import { call } from './client';

const PARTS_AT_ONCE = 4;
const TOKEN = 'millrace-upload';
const CLOCK_SLACK_MS = 60_000;

export interface OpenUpload {
  readonly Bucket: string;
  readonly Key: string;
  readonly UploadId: string;
  readonly Initiated?: Date;
}

export function copySource(url: string): string {
  return bucketAndKey(url).join('/').split('/').map(encodeURIComponent).join('/');
}

/** Makes an object of parts, each of which `load` turns into bytes or a range to copy. A failure leaves no upload open. */
export async function uploadParts<Part>(
  url: string,
  parts: AsyncIterable<Part> | Iterable<Part>,
  load: (part: Part) => Promise<Buffer | StoredRange>,
  signal?: AbortSignal,
): Promise<void> {
  const token = randomUUID();
  const upload = await begin(url, token);
  try {
    const sendPart = async (part: Part, index: number): Promise<{ PartNumber: number; ETag?: string }> => {
      const PartNumber = index + 1;
      return { PartNumber, ETag: await send({ ...upload, PartNumber }, await load(part), signal) };
    };
    const Parts = await mapLimited(parts, sendPart, PARTS_AT_ONCE);
    signal?.throwIfAborted();
    await call((s3) => s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } })).catch(async (error) => {
      // If only the answer was lost, the next try finds the upload gone.
      if (errorCode(error) !== 'ENOENT') throw error;
      const { Metadata } = await call((s3) => s3.headObject({ Bucket: upload.Bucket, Key: upload.Key }));
      if (Metadata?.[TOKEN] !== token) throw error;
    });
  } catch (error) {
    await abortUpload(upload).catch(() => undefined);
    throw error;
  }
}

async function begin(url: string, token: string): Promise<OpenUpload> {
  const [Bucket, Key] = bucketAndKey(url);
  const since = Date.now() - CLOCK_SLACK_MS;
  let UploadId: string | undefined;
  let isInDoubt = false;
  try {
    ({ UploadId } = await call((s3) =>
      s3.createMultipartUpload({ Bucket, Key, Metadata: { [TOKEN]: token } }).catch((error) => {
        isInDoubt ||= !error.$metadata?.httpStatusCode;
        throw error;
      }),
    ));
    return { Bucket, Key, UploadId: UploadId! };
  } finally {
    // A try whose answer was lost may have opened an upload that nobody knows.
    const isStray = (other: OpenUpload): boolean =>
      other.Key === Key && other.UploadId !== UploadId && (other.Initiated?.getTime() ?? since) >= since;
    if (isInDoubt) await abortUploads(Bucket, Key, isStray).catch(() => undefined);
  }
}

async function send(
  part: OpenUpload & { PartNumber: number },
  content: Buffer | StoredRange,
  signal?: AbortSignal,
): Promise<string | undefined> {
  if (!('path' in content)) {
    return (await call((s3, options) => s3.uploadPart({ ...part, Body: content }, options), signal)).ETag;
  }
  const source = { CopySource: copySource(content.path), CopySourceRange: rangeHeader(content.start, content.end) };
  return (await call((s3) => s3.uploadPartCopy({ ...part, ...source }))).CopyPartResult?.ETag;
}

async function abortUpload({ Bucket, Key, UploadId }: OpenUpload): Promise<void> {
  await call((s3) => s3.abortMultipartUpload({ Bucket, Key, UploadId })).catch(ignoring('ENOENT'));
}

export async function abortUploads(
  Bucket: string,
  Prefix: string,
  chosen: (upload: OpenUpload) => boolean,
): Promise<void> {
  let markers: { KeyMarker?: string; UploadIdMarker?: string } | undefined = {};
  while (markers) {
    const page = await call((s3) => s3.listMultipartUploads({ Bucket, Prefix, ...markers }));
    const uploads = (page.Uploads ?? []).map((upload) => ({ ...upload, Bucket }) as OpenUpload);
    await mapLimited(uploads.filter(chosen), abortUpload, PARTS_AT_ONCE);
    markers = page.IsTruncated ? { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker } : undefined;
  }
}
