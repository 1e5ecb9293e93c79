import type { FileContent } from '../../fs/systems/files';
import type { SinkContext, SinkWriter } from '../../plan/sink';
import { type Encoding, type KeyedPart, KeyedPartWriter } from '../files/keyed-part';
import { localPart, type PartFile } from '../files/part-writer';

/** Writes an attempt's records in batches, each of the name that `nameNow` gives as an element comes. */
export function batchWriter<T>(
  file: PartFile,
  encoding: Encoding<T>,
  { count }: SinkContext,
  nameNow: () => string,
): SinkWriter<T, KeyedPart | null> {
  const writer = new KeyedPartWriter(file, () => encoding, count);
  return {
    write: (element) => writer.add(nameNow(), element),
    finish: () => writer.finish().then((part) => (part.batches.length > 0 ? part : null)),
    abort: () => writer.abort(),
  };
}

/** Writes an attempt's records to an outbox, for a sink that sends them on as one run of bytes. */
export function outboxWriter<T>(
  partPrefix: string,
  format: Encoding<T>['format'],
  context: SinkContext,
): SinkWriter<T, KeyedPart | null> {
  const path = partPrefix + context.attemptId;
  return batchWriter(localPart(path, path), { format, gzip: false }, context, () => '');
}

export function bytesOf(parts: readonly KeyedPart[]): FileContent {
  return parts.map(({ path, batches }) => ({ path, end: batches[0].ranges[0][1] }));
}
