import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Chunks } from '../../base/chunks';
import { mapLimited } from '../../base/map-limited';
import type { CutRange, Inspection, ReadFormat } from '../../formats/format';
import { firstLines } from '../../formats/line-breaks';
import type { FileSettings } from '../../formats/options';
import type { SplitContext } from '../../plan/source';
import { type Input, InputFiles, reading, readSizes } from './input';
import type { Constant } from './table/constants';
import { inspectFile } from './table/table-files';

/** A run of whole records in one input. In a packed input, `end` is an estimate. */
export interface FileRange<Layout = unknown> {
  readonly input: Input;
  readonly start: number;
  readonly end: number;
  readonly layout: Layout;
  readonly constants?: readonly Constant[];
  /** Set if several tasks share a packed input. Then `start` is an estimate too, and `first` is the file's first record. */
  readonly share?: { readonly first: number; readonly isLast: boolean };
}

/** The driver asks for this many splits for each worker. */
const SPLITS_PER_WORKER = 4;
/** With more, the last task would do little but unpack. */
const MOST_SHARES = 8;
/** Each share of a packed file is this much of the one before, since it has more to unpack before it starts. */
const SHARE_RATIO = 0.85;

export function sizeOf(ranges: readonly FileRange[]): number {
  return ranges.reduce((sum, { start, end }) => sum + end - start, 0);
}

/** A format with its options. */
export interface TextFormat<T, Layout = unknown> {
  readonly settings: FileSettings;
  readonly format: ReadFormat<T, Layout>;
}

/** What the format learns from the top of a file, with a count of the lines that `skipLines` passes over. */
export async function inspectTop<Layout>(
  { settings, format }: TextFormat<unknown, Layout>,
  text: () => Chunks,
  file: string,
  fromPath?: readonly string[],
): Promise<Inspection<Layout> & { readonly skipped: Readonly<Record<string, number>> }> {
  const inspection = await format.inspect(text, file, fromPath);
  const { lines } = await firstLines(text(), settings.skipLines);
  const counts = Object.entries({ topLines: lines, ...inspection.skipped });
  return { ...inspection, skipped: Object.fromEntries(counts.filter(([, count]) => count > 0)) };
}

/** Cuts large files and groups small ones. Each list of ranges is one split. */
export async function planSplits<Layout>(
  settings: FileSettings,
  format: ReadFormat<unknown, Layout>,
  context: SplitContext,
): Promise<{ splits: FileRange<Layout>[][]; skipped: Record<string, number>; columns?: readonly string[] }> {
  const { signal, desiredSplits, maxSplitBytes } = context;
  const files = new InputFiles(settings, context.files);
  const splitBytes = (total: number): number => Math.max(1, Math.min(maxSplitBytes, Math.ceil(total / desiredSplits)));
  const skipped: Record<string, number> = {};

  async function inspect(found: Input, fromPath: readonly Constant[]): Promise<FileRange<Layout>[]> {
    const text = (): Chunks => files.limited(files.text(found), found.file);
    const top = await inspectFile({ path: found.file, fromPath }, format.fields, context, (names) =>
      inspectTop({ settings, format }, text, found.file, names),
    );
    if (!top) return [];
    const { start, layout, constants, skipped: above } = top;
    for (const [what, count] of Object.entries(above)) skipped[what] = (skipped[what] ?? 0) + count;
    // A stream takes a file a few megabytes at a time, and could not unpack it from the top in every round.
    const isCopied = found.packing && context.isWatched && !found.remote && found.size > splitBytes(total);
    const input = isCopied ? await files.unpack(found, context) : found;
    const end = input.packing ? Math.max(input.size, start + 1) : input.size;
    return [{ input, start, end, layout, ...(constants && { constants }) }];
  }

  /** Cuts at the first record from each offset on. */
  async function cut(range: FileRange<Layout>, offsets: readonly number[]): Promise<FileRange<Layout>[]> {
    const { input, end, layout } = range;
    if (input.packing) return [range];
    const read = readingAhead(files, input, signal);
    const starts = [range.start];
    for (const wanted of offsets) {
      const known = starts[starts.length - 1];
      if (wanted <= known || wanted >= end) continue;
      // A record that runs on past this is too long, which its reader will say.
      const limit = Math.min(end, wanted + settings.maxRecordBytes + 2 ** 20);
      const start = await reading(input.file, signal, () =>
        format.nextStart({ known, end: limit, read }, wanted, layout),
      );
      if (start >= limit) break;
      starts.push(start);
    }
    return starts.map((start, index) => ({ ...range, start, end: starts[index + 1] ?? end }));
  }

  async function divide(whole: FileRange<Layout>): Promise<FileRange<Layout>[]> {
    const { input } = whole;
    if (!input.packing) return cut(whole, evenOffsets(whole, target));
    // Each share reads the file from its top, which only a disk at hand makes cheap.
    if (input.remote || context.isRemote) return [whole];
    const workers = Math.ceil(desiredSplits / SPLITS_PER_WORKER);
    const count = Math.min(Math.round(workers * (input.size / total) + 0.25), workers, MOST_SHARES);
    return count > 1 ? shares(whole, await files.estimateSize(input), count) : [whole];
  }

  const inputs = await files.find(format, context);
  const total = inputs.reduce((sum, [input]) => sum + input.size, 0);
  const inspected = await mapLimited(inputs, ([input, fromPath]) =>
    reading(input.file, signal, () => inspect(input, fromPath)),
  );
  const wholes = inspected.flat().filter(({ start, end }) => end > start);
  const target = splitBytes(sizeOf(wholes));
  const ranges = await mapLimited(wholes, divide);
  const groups = groupBySize(ranges.flat(), ({ start, end }) => end - start, target);
  const splits = await subdivide(groups, desiredSplits, cut);
  const first = wholes.at(0);
  const columns =
    first &&
    (await reading(first.input.file, signal, async () =>
      format.columns?.(first.layout, () => files.text(first.input, first.start)),
    ));
  return { splits, skipped: Object.fromEntries(Object.entries(skipped).sort()), columns };
}

function evenOffsets({ start, end }: FileRange, target: number): number[] {
  const count = Math.ceil((end - start) / target);
  return Array.from({ length: count - 1 }, (_, index) => start + Math.ceil(((end - start) * (index + 1)) / count));
}

function shares<Layout>(whole: FileRange<Layout>, size: number, count: number): FileRange<Layout>[] {
  const first = whole.start;
  if (size - first < count) return [whole];
  const offsetOf = (index: number): number =>
    first + Math.round(((size - first) * (1 - SHARE_RATIO ** index)) / (1 - SHARE_RATIO ** count));
  return Array.from({ length: count }, (_, index) => ({
    ...whole,
    start: offsetOf(index),
    end: offsetOf(index + 1),
    share: { first, isLast: index === count - 1 },
  }));
}

/** Reads ever more at once while reads follow one another, into one buffer. */
function readingAhead(files: InputFiles, input: Input, signal: AbortSignal): CutRange['read'] {
  const { first, most } = readSizes(input);
  let [start, size] = [0, first];
  let [buffer, held]: Buffer[] = [Buffer.alloc(0), Buffer.alloc(0)];
  return async (from, to) => {
    if (from < start || to > start + held.length) {
      const follows = from >= start && from <= start + held.length;
      size = follows ? Math.min(Math.max(size, to - from) * 2, most) : first;
      // Reads of a disk block, so a long scan must let signals and timers in.
      if (size === most) await nextTurn();
      signal.throwIfAborted();
      const length = Math.min(Math.max(size, to - from), input.size - from);
      if (buffer.length < length) buffer = Buffer.allocUnsafeSlow(length);
      [start, held] = [from, await files.read(input, buffer.subarray(0, length), input.skip + from)];
    }
    return held.subarray(from - start, to - start);
  };
}

/** Groups neighbours, as many as fit in `target`. One that is larger stays alone. */
export function groupBySize<Item>(items: readonly Item[], size: (item: Item) => number, target: number): Item[][] {
  const groups: Item[][] = [];
  let room = 0;
  for (const item of items) {
    if (size(item) > room) {
      groups.push([]);
      room = target;
    }
    groups[groups.length - 1].push(item);
    room -= size(item);
  }
  return groups;
}

/** Records of uneven length can leave too few splits. This halves the largest until there are enough. */
async function subdivide<Layout>(
  splits: FileRange<Layout>[][],
  desired: number,
  cutAt: (range: FileRange<Layout>, offsets: readonly number[]) => Promise<FileRange<Layout>[]>,
): Promise<FileRange<Layout>[][]> {
  const divisible = new Set(splits);
  while (splits.length < desired && divisible.size > 0) {
    const largest = [...divisible].reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
    divisible.delete(largest);
    let ranges = largest;
    const { start, end } = largest[0];
    if (ranges.length === 1) ranges = await cutAt(largest[0], [Math.ceil((start + end) / 2)]);
    if (ranges.length === 1) ranges = await cutAt(largest[0], [start + 1]);
    if (ranges.length === 1) continue;
    const halves = [ranges.slice(0, ranges.length >> 1), ranges.slice(ranges.length >> 1)];
    splits.splice(splits.indexOf(largest), 1, ...halves);
    for (const half of halves) divisible.add(half);
  }
  return splits;
}
