import { types } from 'node:util';
import { Fault } from '../../base/fault';
import type { FileSystem, StoredRange } from '../systems/file-system';
import type { FileContent, StagedRange } from '../systems/files';
import { shown } from '../systems/url';

export function isRange(segment: FileContent[number]): segment is StagedRange {
  return !types.isUint8Array(segment) && !(Symbol.asyncIterator in segment);
}

/** Guards against a staged file that something else has removed or cut short. */
export function storedRange({ path, start = 0, end }: StagedRange, size: number | undefined): StoredRange {
  if (size === undefined || (end ?? start) > size) throw lostPart(path);
  return { path, start, end: end ?? size, size };
}

export async function* contentChunks(system: FileSystem, content: FileContent): AsyncGenerator<Uint8Array> {
  for (const segment of content) {
    if (types.isUint8Array(segment)) yield segment;
    else if (isRange(segment)) yield* rangeChunks(system, segment);
    else yield* segment;
  }
}

async function* rangeChunks(system: FileSystem, { path, start = 0, end }: StagedRange): AsyncGenerator<Uint8Array> {
  if (start === end) return;
  let at = start;
  for await (const chunk of system.read(path, { start, end })) {
    at += chunk.length;
    yield chunk;
  }
  if (at !== (end ?? at)) throw lostPart(path);
}

export function lostPart(path: string): Fault {
  return new Fault(`The staged output ${shown(path)} was changed or removed while the job ran.`, {
    hint: 'Run the job again, and leave its hidden .millrace folder alone.',
  });
}
