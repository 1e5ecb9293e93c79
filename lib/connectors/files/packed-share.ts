import type { ChunkReader } from '../../base/chunks';
import type { ReadFormat } from '../../formats/format';
import type { Wait } from '../../plan/wait';
import type { FileRange } from './plan-splits';

/** No record end within so many blocks: the file is not cut any further. */
const MOST_BLOCKS_AT_ONCE = 16;

/**
 * One task's share of a packed file, which has no offsets to seek to. Every task unpacks the file from its top, cuts the
 * text into the same blocks of whole records, and parses the blocks that start in its range. Unpacking is several times
 * faster than parsing, so the cores stay busy, and nothing is written to disk.
 *
 *     task 1   ██████████████
 *     task 2   ··············████████████      · unpacked    █ unpacked and parsed
 *
 * `text` stands at the first record. The result says where the share starts.
 */
export async function packedShare<Layout>(
  text: ChunkReader,
  { start, end, layout, share }: FileRange<Layout>,
  format: ReadFormat<unknown, Layout>,
  blockBytes: number,
  checkIn: () => Wait,
): Promise<{ start: number; blocks: AsyncGenerator<Buffer> }> {
  let window = Buffer.allocUnsafeSlow(Math.ceil(blockBytes * 1.25));
  let [offset, filled, taken] = [share!.first, 0, 0];
  let canCut = true;
  const read = async (from: number, to: number): Promise<Buffer> => window.subarray(from, to);

  /** Moves on to the next block, which is the first `taken` bytes of the window. False at the end of the text. */
  async function advance(): Promise<boolean> {
    window.copyWithin(0, taken, filled);
    filled -= taken;
    for (;;) {
      taken = filled += await text.read(window.subarray(filled));
      if (filled < window.length || !canCut) break;
      taken = await format.nextStart({ known: 0, end: filled, read }, blockBytes, layout);
      if (taken < filled) break;
      if (filled > MOST_BLOCKS_AT_ONCE * blockBytes) canCut = false;
      else window = Buffer.concat([window], window.length * 2);
    }
    offset += taken;
    return taken > 0;
  }

  while (offset < start && canCut && (await advance())) await checkIn();
  // What cannot be cut belongs, to the end of the file, to the task in whose range it starts.
  const isEmpty = !canCut;

  async function* blocks(): AsyncGenerator<Buffer> {
    while (!isEmpty && (offset < end || share!.isLast || !canCut) && (await advance())) yield window.subarray(0, taken);
  }
  return { start: offset, blocks: blocks() };
}
