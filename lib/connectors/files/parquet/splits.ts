import { randomUUID } from 'node:crypto';
import { mapLimited } from '../../../base/map-limited';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { bindRow, leavesOf } from '../../../formats/parquet/reading/binding';
import { type Footer, readFooter } from '../../../formats/parquet/reading/footer';
import { checkCodec } from '../../../formats/parquet/reading/pages';
import type { Split, SplitContext } from '../../../plan/source';
import { findInputs, type Input, withInput } from './input';

/** The row groups of a file from `from` up to `to`. */
export interface GroupRange {
  readonly input: Input;
  readonly from: number;
  to: number;
  /** Set for a part of one group: its first row and its end. */
  readonly rows?: readonly [number, number];
}

/** Checkpoints know a task by this JSON, so its form must stay. */
export interface Restriction {
  readonly restriction: readonly GroupRange[];
  readonly version: string;
}

interface GroupSize {
  readonly rows: number;
  readonly bytes: number;
  /** The rows of a page of lists are known only once it is decoded, so a task could not step over it. */
  readonly hasLists: boolean;
}

/** However well a value is packed, it takes about this much once it is in a row. */
const LEAST_VALUE_BYTES = 8;
/** Each part of a group decodes the dictionaries again, and the pages at its edges. */
const LEAST_PART_BYTES = 16 * 2 ** 20;

/** Checks every file against the schema, and packs their row groups into splits, in order. */
export async function planSplits(settings: ParquetSettings, context: SplitContext): Promise<Split<Restriction>[]> {
  const inputs = await findInputs(settings.path, context);
  let columns: string[] | undefined;
  const sizes = await mapLimited(inputs, async (input) => {
    const footer = await withInput(input, context.files, readFooter);
    if (input === inputs[0]) columns = footer.columns.members.map(({ name }) => name);
    return groupSizes(input.name, footer, settings);
  });
  const all = sizes.flat();
  const target = Math.min(
    context.maxSplitBytes,
    all.reduce((sum, { bytes }) => sum + bytes, 0) / context.desiredSplits,
  );
  const partBytes = all.length < context.desiredSplits ? Math.max(target, LEAST_PART_BYTES) : Infinity;
  const splits: { ranges: GroupRange[]; bytes: number }[] = [];
  inputs.forEach((input, index) => {
    sizes[index].forEach(({ rows, bytes, hasLists }, from) => {
      const parts = hasLists ? 1 : Math.min(rows, Math.floor(bytes / partBytes));
      if (parts > 1) {
        const edge = (part: number): number => Math.floor((rows * part) / parts);
        for (let part = 0; part < parts; part++) {
          splits.push({
            ranges: [{ input, from, to: from + 1, rows: [edge(part), edge(part + 1)] }],
            bytes: bytes / parts,
          });
        }
        return;
      }
      let split = splits.at(-1);
      if (!split || split.bytes + bytes > target) splits.push((split = { ranges: [], bytes: 0 }));
      const range = split.ranges.at(-1);
      if (range?.input === input && !range.rows) range.to++;
      else split.ranges.push({ input, from, to: from + 1 });
      split.bytes += bytes;
    });
  });
  // Ranges name the versions of their files. Where there is none, no later run may take the work for its own.
  return splits.map(({ ranges, bytes }, index) => {
    const version = ranges.every(({ input }) => input.version !== undefined) ? '' : randomUUID();
    return { restriction: { restriction: ranges, version }, bytes, columns: index === 0 ? columns : undefined };
  });
}

function groupSizes(file: string, footer: Footer, settings: ParquetSettings): GroupSize[] {
  const leaves = bindRow(file, footer, settings).flatMap(([, binding]) => leavesOf(binding));
  const hasLists = leaves.some(({ column }) => column.repetition > 0);
  return footer.groups.map(({ rows, chunks }) => {
    let bytes = 0;
    for (const { column } of leaves) {
      const { codec, total_uncompressed_size, num_values } = chunks[column.index].meta_data;
      // A codec that cannot be read is reported before any task starts.
      checkCodec(file, codec);
      bytes += Math.max(total_uncompressed_size, num_values * LEAST_VALUE_BYTES, 0) || 0;
    }
    return { rows, bytes, hasLists };
  });
}
