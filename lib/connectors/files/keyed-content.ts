import type { FileContent, Files } from '../../fs/systems/files';
import type { Encoding, KeyedPart } from './keyed-part';
import { stagedContent, type StagedRecords } from './staged-content';

/** What one encoder made, and where it lies. */
export interface StagedBatch {
  readonly path: string;
  readonly shape: unknown;
  readonly ranges: readonly (readonly [start: number, end: number])[];
}

/** The batches of each name, in output order. */
export function batchesByName(parts: readonly KeyedPart[]): Map<string, StagedBatch[]> {
  const byName = new Map<string, StagedBatch[]>();
  for (const { path, batches } of parts) {
    for (const { name, shape, ranges } of batches) {
      (byName.get(name) ?? byName.set(name, []).get(name)!).push({ path, shape, ranges });
    }
  }
  return byName;
}

export function runsOf(batches: readonly StagedBatch[]): StagedRecords<unknown>[] {
  return batches.flatMap(({ path, shape, ranges }) => ranges.map(([start, end]) => ({ path, start, end, shape })));
}

/** What a whole file of these batches is put together from. */
export async function fileContent(
  files: Files,
  batches: readonly StagedBatch[],
  { format, gzip }: Encoding<never>,
): Promise<FileContent> {
  await format.load?.();
  const finishing = format.finishing(batches.map(({ shape }) => shape));
  const content = await stagedContent(files, runsOf(batches), finishing, gzip);
  return finishing.footer ? [...content, finishing.footer] : content;
}
