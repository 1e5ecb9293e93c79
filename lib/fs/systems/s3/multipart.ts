import { randomUUID } from 'node:crypto';
import { errorCode, ignoring } from '../../file-fault';
import { mapLimited } from '../../../base/map-limited';
import type { StoredRange } from '../file-system';
import { rangeHeader } from '../resume';
import { bucketAndKey } from '../url';
import { bodyFor, call, listablePrefix } from './client';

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
    const request = { ...part, ...bodyFor(part.Bucket, content) };
    return (await call((s3, options) => s3.uploadPart(request, options), signal)).ETag;
  }
  const source = { CopySource: copySource(content.path), CopySourceRange: rangeHeader(content.start, content.end) };
  return (await call((s3) => s3.uploadPartCopy({ ...part, ...source }))).CopyPartResult?.ETag;
}

async function abortUpload({ Bucket, Key, UploadId }: OpenUpload): Promise<void> {
  await call((s3) => s3.abortMultipartUpload({ Bucket, Key, UploadId })).catch(ignoring('ENOENT'));
}

export async function abortUploads(
  Bucket: string,
  start: string,
  chosen: (upload: OpenUpload) => boolean,
): Promise<void> {
  const Prefix = listablePrefix(Bucket, start);
  let markers: { KeyMarker?: string; UploadIdMarker?: string } | undefined = {};
  while (markers) {
    const page = await call((s3) => s3.listMultipartUploads({ Bucket, Prefix, ...markers }));
    const uploads = (page.Uploads ?? []).map((upload) => ({ ...upload, Bucket }) as OpenUpload);
    await mapLimited(
      uploads.filter((upload) => upload.Key.startsWith(start) && chosen(upload)),
      abortUpload,
      PARTS_AT_ONCE,
    );
    markers = page.IsTruncated ? { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker } : undefined;
  }
}

const MIB = 2 ** 20;
/** S3 takes up to 10,000 parts of up to 5 GiB, and all but the last must have 5 MiB. */
const MAX_PARTS = 10_000;
const MIN_PART_BYTES = 5 * MIB;
const MAX_PART_BYTES = 5 * 1024 * MIB;
const USUAL_COPY_BYTES = 256 * MIB;

/** S3 copies a range by itself. Those that are too short for a part are fetched, and sent together. */
export type PlannedPart = { readonly copy: StoredRange } | { readonly gather: readonly StoredRange[] };

/** Parts of a stream of unknown length start small, and grow so that 10,000 hold over 3 TiB. */
export function streamedPartBytes(index: number): number {
  return 8 * MIB * 2 ** Math.min(7, Math.floor(index / 1000));
}

export function planParts(ranges: readonly StoredRange[]): PlannedPart[] {
  const total = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  const least = Math.max(MIN_PART_BYTES, Math.ceil(total / (MAX_PARTS - 1)));
  const most = Math.min(MAX_PART_BYTES, Math.max(USUAL_COPY_BYTES, 2 * least));
  const parts: PlannedPart[] = [];
  let missing = 0;
  let gather: StoredRange[] = [];
  for (const range of ranges) {
    for (let { start } = range; start < range.end;) {
      const left = range.end - start;
      const copies = missing === 0 && left > least;
      if (!copies && missing === 0) {
        parts.push({ gather: (gather = []) });
        missing = least;
      }
      const length = copies ? Math.ceil(left / Math.ceil(left / most)) : Math.min(left, missing);
      const piece = { ...range, start, end: (start += length) };
      if (copies) {
        parts.push({ copy: piece });
      } else {
        gather.push(piece);
        missing -= length;
      }
    }
  }
  return parts;
}
