import { checkName } from '../../fs/systems/staging/names';
import type { SinkContext, SinkWriter } from '../../plan/sink';
import type { SinkStream, StreamOptions } from '../../plan/streaming-sink';
import type { WindowTicket } from '../files/event-time';
import { type Encoding, type KeyedPart, KeyedPartWriter } from '../files/keyed-part';
import { localPart } from '../files/part-writer';
import { OutputFolder } from './output-folder';
import { batchNamer, keyOf, LONGEST_LABEL, withKey } from './panes';
import { RollingFiles } from './rolling-files';

/** `fr/sales.csv.gz` becomes `fr/sales-LABEL.csv.gz`. */
function nameOf(key: string, label: string): string {
  return key.replace(/(?<=[^/])(?=\.[^/]*$)|$/, `-${label}`);
}

/** Writes a stream for `filesByKey`: each key gets the files that a path with a `*` would. */
export async function beginKeyedStream(
  root: string,
  encodingOf: (key: string) => Encoding<never>,
  options: StreamOptions,
): Promise<SinkStream> {
  return new RollingFiles(await OutputFolder.open(root, options), { nameOf, encodingOf }, options.streamId);
}

export function keyedWriter<T>(
  { windowParts }: WindowTicket,
  encodingOf: (key: string) => Encoding<T>,
  { attemptId, count, stamp }: SinkContext,
): SinkWriter<readonly [string, T], KeyedPart | null> {
  const path = windowParts + attemptId;
  const paneNow = batchNamer(stamp);

  function encodingFor(batchName: string): Encoding<T> {
    const encoding = encodingOf(keyOf(batchName));
    // Here, where it refuses one element, and not at a commit that could never succeed.
    checkName(nameOf(keyOf(batchName), LONGEST_LABEL));
    return encoding;
  }

  const part = new KeyedPartWriter(localPart(path, path), encodingFor, count);
  return {
    write: (pair) => part.add(withKey(paneNow(), pair[0]), pair[1]),
    finish: () => part.finish().then((written) => (written.batches.length > 0 ? written : null)),
    abort: () => part.abort(),
  };
}
