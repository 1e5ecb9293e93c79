import { AssertionError } from 'node:assert';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ClassCoder } from '../coders/coder';
import { FileAccess } from '../fs/systems/file-access';
import { SOURCE, type Source, type SourceConnector, type Split } from '../plan/source';
import { MOST_TASK_BYTES } from '../driver/job/layout';
import { Arguments } from '../transforms/arguments';
import { copyIfPossible } from '../coders/copy';
import { assertSameElements } from './same-elements';

export interface SourceCheck<T> {
  /** What the whole source holds, in any order. Without it, the whole is what the first split count yields. */
  readonly expected?: Iterable<T> & object;
  /** The values of `desiredSplits` to try. 1, 2, 3, 7 and 32 by default. */
  readonly splitCounts?: readonly number[];
  readonly coders?: readonly ClassCoder[];
}

interface ReadResult {
  readonly elements: unknown[];
  readonly rejected: string[];
}

/**
 * Throws unless a source's splits yield exactly the whole, however many are asked for, and the same when each is
 * read again. Order is not compared. Gives the elements, and the text of the records that were rejected.
 * @example await checkSource(numbers(100), { expected: Array.from({ length: 100 }, (_, n) => n) });
 */
export async function checkSource<T>(
  source: Source<T>,
  options?: SourceCheck<NoInfer<T>>,
): Promise<{ elements: T[]; rejected: string[] }> {
  const check = new Arguments('checkSource');
  const connector = (source as Partial<Source<T>> | undefined)?.[SOURCE];
  if (!connector) throw check.mismatch('the first argument', 'a source', source);
  const given = check.options(options, ['expected', 'splitCounts', 'coders']);
  const expected = given.expected === undefined ? undefined : check.items(given.expected, 'expected');
  const counts = check.items(given.splitCounts ?? [1, 2, 3, 7, 32], 'splitCounts');
  if (counts.length === 0) throw check.error('splitCounts is empty, so nothing would be checked.');
  const coders = options?.coders ?? [];

  let whole: ReadResult | undefined;
  for (const count of counts) {
    const reading = await readAll(connector, check.integer(count, 'each split count', 1), coders);
    const first = whole ?? { ...reading, elements: expected ?? reading.elements };
    const standard = whole ? `it did with ${String(counts[0])}` : 'was expected';
    compare(reading, first, coders, `With desiredSplits ${String(count)}, the source does not yield what ${standard}.`);
    whole ??= reading;
  }
  if (!expected && whole!.elements.length + whole!.rejected.length === 0) {
    throw new AssertionError({
      message: 'The source is empty, so nothing was checked. If it should be, pass expected: [].',
    });
  }
  return whole as { elements: T[]; rejected: string[] };
}

async function readAll(
  connector: SourceConnector<unknown>,
  desiredSplits: number,
  coders: readonly ClassCoder[],
): Promise<ReadResult> {
  const tempDir = await mkdtemp(join(tmpdir(), 'millrace-check-'));
  const releases: (() => unknown)[] = [(): unknown => rm(tempDir, { recursive: true, force: true })];
  try {
    const cleanUp = (release: () => unknown): void => void releases.unshift(release);
    const { signal } = new AbortController();
    const splits = await connector.split({
      desiredSplits,
      maxSplitBytes: MOST_TASK_BYTES,
      tempDir,
      signal,
      cleanUp,
      files: new FileAccess(),
    });
    const readings: ReadResult[] = [];
    for (const split of splits) readings.push(await readSplit(connector, split, coders));
    // Backwards, to catch a reader that goes on from where the last one stopped.
    for (let index = splits.length - 1; index >= 0; index--) {
      const problem = `Split ${index + 1} of ${splits.length} yields something else when it is read again.`;
      compare(await readSplit(connector, splits[index], coders), readings[index], coders, problem);
    }
    return { elements: readings.flatMap((each) => each.elements), rejected: readings.flatMap((each) => each.rejected) };
  } finally {
    for (const release of releases) await Promise.allSettled([Promise.resolve().then(release)]);
  }
}

async function readSplit(
  connector: SourceConnector<unknown>,
  { restriction }: Split,
  coders: readonly ClassCoder[],
): Promise<ReadResult> {
  const reading: ReadResult = { elements: [], rejected: [] };
  const reader = connector.open(JSON.parse(JSON.stringify(restriction)), {
    emit: (element): undefined => void reading.elements.push(copyIfPossible(element, coders)),
    reject: (record): undefined => void reading.rejected.push(record),
    skip: () => undefined,
    checkIn: () => undefined,
    signal: new AbortController().signal,
    files: new FileAccess(),
  });
  await reader.read();
  return reading;
}

function compare(actual: ReadResult, expected: ReadResult, coders: readonly ClassCoder[], problem: string): void {
  for (const kind of ['elements', 'rejected'] as const) {
    try {
      assertSameElements<unknown>(actual[kind], expected[kind], { coders });
    } catch (error) {
      const about = kind === 'rejected' ? ' It rejects other records.' : '';
      throw new AssertionError({ message: `${problem}${about}\n${(error as Error).message}` });
    }
  }
}
