import { mapLimited } from '../../../base/map-limited';
import type { SplitContext } from '../../../plan/source';
import type { SourceSplit } from '../../custom/source-types';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { bindRow, leavesOf } from '../../../formats/parquet/reading/binding';
import { decompressorsFor } from '../../../formats/parquet/reading/codecs';
import { readFooter } from '../../../formats/parquet/reading/footer';
import { findInputs, type Input, openInput } from './input';

/** The row groups of a file from `from` up to `to`. */
export interface Stretch {
  readonly input: Input;
  readonly from: number;
  to: number;
}

/** However well a value is packed, it takes about this much once it is in a row. */
const LEAST_VALUE_BYTES = 8;

/** Checks every file against the schema, and packs their row groups into splits, in order. */
export async function planSplits(settings: ParquetSettings, context: SplitContext): Promise<SourceSplit<Stretch[]>[]> {
  const inputs = await findInputs(settings.path, context);
  const sizes = await mapLimited(inputs, (input) => groupSizes(input, settings, context));
  const total = sizes.flat().reduce((sum, bytes) => sum + bytes, 0);
  const target = Math.min(context.maxSplitBytes, total / context.desiredSplits);
  const splits: { restriction: Stretch[]; bytes: number }[] = [];
  inputs.forEach((input, index) => {
    sizes[index].forEach((bytes, group) => {
      let split = splits.at(-1);
      if (!split || split.bytes + bytes > target) splits.push((split = { restriction: [], bytes: 0 }));
      const stretch = split.restriction.at(-1);
      if (stretch?.input === input) stretch.to++;
      else split.restriction.push({ input, from: group, to: group + 1 });
      split.bytes += bytes;
    });
  });
  // A restriction names the versions of its files, so it needs no other.
  const isVersioned = ({ input }: Stretch): boolean => input.version !== undefined;
  return splits.map((split) => ({ ...split, version: split.restriction.every(isVersioned) ? '' : undefined }));
}

async function groupSizes(input: Input, settings: ParquetSettings, { files }: SplitContext): Promise<number[]> {
  const { columns, groups } = await readFooter(openInput(input, files));
  const leaves = bindRow(input.name, columns.members, settings).flatMap(([, binding]) => leavesOf(binding));
  const used = groups.map(({ chunks }) => leaves.map((leaf) => chunks[leaf.column.index].details));
  // A codec that cannot be read is reported before any task starts.
  await decompressorsFor([...new Set(used.flat().map(({ codec }) => codec))], input.name);
  return used.map((chunks) =>
    chunks
      .map((chunk) => Math.max(Number(chunk.total_uncompressed_size), Number(chunk.num_values) * LEAST_VALUE_BYTES, 0))
      .reduce((sum, bytes) => sum + bytes, 0),
  );
}
