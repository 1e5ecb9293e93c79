import { open } from 'node:fs/promises';
import type { Chunks } from '../../base/chunks';
import { readAt } from '../../fs/chunks';
import { fileFault } from '../../fs/file-fault';
import { changedFault } from '../../fs/file-version';
import { findFiles } from '../../fs/find-files';
import { mapLimited } from '../../base/map-limited';
import { isStandardInput } from '../../fs/spool';
import type { SplitContext } from '../../plan/source';
import type { ReadFormat } from '../../formats/format';
import { type Input, openInput, textOf, unpack } from './input';
import type { FileSettings } from '../../formats/options';
import { type Piece, sizeOf } from './piece';

const HEAD_CHUNK_BYTES = 16 * 1024;

/** How the driver reads the inputs at a URL. */
export interface RemoteInputs {
  find(): Promise<Input[]>;
  head(input: Input): Chunks;
  ranges(input: Input): Ranges;
}

/** Reads stored bytes, or fewer at the end of the file. */
export interface Ranges {
  read(position: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

/** Cuts large files and packs small ones. Each list of pieces is one split. */
export async function planSplits<Layout>(
  { path, encoding }: FileSettings,
  format: ReadFormat<unknown, Layout>,
  context: SplitContext,
  remote?: RemoteInputs,
): Promise<Piece<Layout>[][]> {
  const reading = async <R>(file: string, work: () => Promise<R>): Promise<R> => {
    context.signal.throwIfAborted();
    try {
      return await work();
    } catch (error) {
      context.signal.throwIfAborted();
      throw fileFault(error, 'read', file);
    }
  };
  const cutAt = (piece: Piece<Layout>, offsets: readonly number[]): Promise<Piece<Layout>[]> =>
    reading(piece.input.file, () => cut(piece, offsets, format, context.signal, remote));

  const findLocal = async (): Promise<Input[]> => {
    const files = isStandardInput(path) ? [path] : await findFiles(path);
    return mapLimited(files, (file) => reading(file, () => openInput(file, encoding, context)));
  };

  const inputs = await (remote ? remote.find() : findLocal());
  const estimate = inputs.reduce((sum, input) => sum + input.size, 0);
  const inspected = await mapLimited(inputs, (input) =>
    reading(input.file, () => wholePiece(input, splitBytes(estimate, context), format, context, remote)),
  );
  const wholes = inspected.filter(({ start, end }) => end > start);
  const target = splitBytes(sizeOf(wholes), context);
  const pieces = await mapLimited(wholes, (whole) => cutAt(whole, evenOffsets(whole, target)));
  return subdivide(pack(pieces.flat(), target), context.desiredSplits, cutAt);
}

function splitBytes(total: number, { desiredSplits, maxSplitBytes }: SplitContext): number {
  return Math.max(1, Math.min(maxSplitBytes, Math.ceil(total / desiredSplits)));
}

async function wholePiece<Layout>(
  found: Input,
  target: number,
  format: ReadFormat<unknown, Layout>,
  context: SplitContext,
  remote: RemoteInputs | undefined,
): Promise<Piece<Layout>> {
  const head = (): Chunks => (found.remote ? remote!.head(found) : textOf(found, HEAD_CHUNK_BYTES));
  // First, so that a wrong header is reported before a large file is inflated.
  const { start, layout } = await format.inspect(head, found.file);
  // Workers need not share the driver's disk to read a URL, and on a cluster they do not.
  const sharesDisk = !found.remote && !context.isRemote;
  const input = found.packing && sharesDisk && found.size > target ? await unpack(found, context) : found;
  return { input, start, end: input.packing ? Math.max(input.size, start + 1) : input.size, layout };
}

function evenOffsets({ start, end }: Piece, target: number): number[] {
  const count = Math.ceil((end - start) / target);
  return Array.from({ length: count - 1 }, (_, index) => start + Math.ceil(((end - start) * (index + 1)) / count));
}

/** Cuts a piece at the first record from each offset on. */
async function cut<Layout>(
  piece: Piece<Layout>,
  offsets: readonly number[],
  format: ReadFormat<unknown, Layout>,
  signal: AbortSignal,
  remote: RemoteInputs | undefined,
): Promise<Piece<Layout>[]> {
  const { input, end, layout } = piece;
  if (input.packing || offsets.length === 0) return [piece];
  const ranges = input.remote ? remote!.ranges(input) : await localRanges(input);
  const read = async (from: number, to: number): Promise<Buffer> => {
    signal.throwIfAborted();
    const bytes = await ranges.read(input.skip + from, to - from);
    if (bytes.length < to - from) throw changedFault(input.file);
    return bytes;
  };
  try {
    const starts = [piece.start];
    for (const wanted of offsets) {
      const known = starts[starts.length - 1];
      if (wanted <= known || wanted >= end) continue;
      const start = await format.nextStart({ known, end, read }, wanted, layout);
      if (start >= end) break;
      starts.push(start);
    }
    return starts.map((start, index) => ({ ...piece, start, end: starts[index + 1] ?? end }));
  } finally {
    await ranges.close();
  }
}

async function localRanges({ path }: Input): Promise<Ranges> {
  const handle = await open(path, 'r');
  return { read: (position, length) => readAt(handle, position, length), close: () => handle.close() };
}

function pack<Layout>(pieces: readonly Piece<Layout>[], target: number): Piece<Layout>[][] {
  const splits: Piece<Layout>[][] = [];
  let room = 0;
  for (const piece of pieces) {
    const size = piece.end - piece.start;
    if (size > room) {
      splits.push([]);
      room = target;
    }
    splits[splits.length - 1].push(piece);
    room -= size;
  }
  return splits;
}

/** Records of uneven length can leave too few splits. This halves the largest until there are enough. */
async function subdivide<Layout>(
  splits: Piece<Layout>[][],
  desired: number,
  cutAt: (piece: Piece<Layout>, offsets: readonly number[]) => Promise<Piece<Layout>[]>,
): Promise<Piece<Layout>[][]> {
  const divisible = new Set(splits);
  while (splits.length < desired && divisible.size > 0) {
    const largest = [...divisible].reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
    divisible.delete(largest);
    let pieces = largest;
    const { start, end } = largest[0];
    if (pieces.length === 1) pieces = await cutAt(largest[0], [Math.ceil((start + end) / 2)]);
    if (pieces.length === 1) pieces = await cutAt(largest[0], [start + 1]);
    if (pieces.length === 1) continue;
    const halves = [pieces.slice(0, pieces.length >> 1), pieces.slice(pieces.length >> 1)];
    splits.splice(splits.indexOf(largest), 1, ...halves);
    for (const half of halves) divisible.add(half);
  }
  return splits;
}
