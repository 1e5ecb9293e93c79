import { deepStrictEqual } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Fault } from '../../lib/base/fault';
import { FileAccess } from '../../lib/fs/systems/file-access';
import { type PositionMark, SOURCE, type Source, type SourceReader } from '../../lib/plan/source';
import type { Random } from './target';

export interface Outcome {
  readonly rows: unknown[];
  readonly rejectedLines: (number | undefined)[];
  readonly fault?: string;
}

export const LINE_BREAKS: readonly string[] = ['\n', '\r\n', '\r'];

/** Mostly few. Many fill whole chunks, which reaches the SIMD scanner and the search for far boundaries. */
export function recordCount(random: Random): number {
  return random.oneIn(150) ? 60_000 : random.oneIn(15) ? 4000 : random.below(12);
}

/** Inserts or removes a few bytes after the first `keep`. */
export function damaged(bytes: Buffer, keep: number, random: Random): Buffer {
  for (let count = 1 + random.below(3); count > 0; count--) {
    const at = keep + random.below(bytes.length - keep + 1);
    const inserted = Buffer.from(random.text([...'""",\n\r \\{\xff'], 2), 'latin1');
    bytes = Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + random.below(2))]);
  }
  return bytes;
}

/** Reads the bytes whole and at several split and buffer sizes, which must all agree. */
export async function readAtAnySize(
  bytes: Buffer,
  sourceAt: (path: string) => Source<unknown>,
  random: Random,
  folder: string,
): Promise<Outcome> {
  const path = join(folder, 'input');
  writeFileSync(path, random.oneIn(8) ? gzipSync(bytes) : bytes);
  const whole = await read(sourceAt(path), folder, Infinity);
  const anySize = (): number => 1 + Math.floor(bytes.length / (1 + random.below(random.pick([4, 60]))));
  for (let round = 0; round < 4; round++) {
    deepStrictEqual(await read(sourceAt(path), folder, anySize(), round % 2 ? anySize() : undefined), whole);
  }
  return whole;
}

async function read(
  source: Source<unknown>,
  tempDir: string,
  maxSplitBytes: number,
  chunkBytes?: number,
): Promise<Outcome> {
  const connector = source[SOURCE];
  const { signal } = new AbortController();
  const files = new FileAccess();
  const context = { files, desiredSplits: 1, maxSplitBytes, tempDir, signal, cleanUp: (): void => undefined };
  const rows: unknown[] = [];
  const marks: (PositionMark | undefined)[] = [];
  let fault: string | undefined;
  try {
    for (const { restriction } of await connector.split(context)) {
      const reader: SourceReader = connector.open(
        chunkBytes ? { ...(restriction as object), chunkBytes } : restriction,
        {
          files,
          signal: new AbortController().signal,
          emit: (row) => void rows.push(row),
          reject: (_record, error) => {
            if (!(error instanceof Fault)) throw error;
            marks.push(reader.mark());
            return undefined;
          },
          skip: () => undefined,
          checkIn: () => undefined,
        },
      );
      await reader.read();
    }
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    fault = `${error.position?.line}: ${error.message}`;
  }
  return { rows, rejectedLines: await Promise.all(marks.map(async (mark) => (await mark?.())?.line)), fault };
}
