import { randomUUID } from 'node:crypto';
import { mapLimited } from '../../../base/map-limited';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { bindRow, fileFields, lackingFields, leavesOf, type Member } from '../../../formats/parquet/reading/binding';
import { decoding } from '../../../formats/parquet/reading/damage';
import { type Footer, readFooter } from '../../../formats/parquet/reading/footer';
import { checkCodec } from '../../../formats/parquet/reading/pages';
import { naturalKind } from '../../../formats/parquet/reading/stored-type';
import type { Split, SplitContext } from '../../../plan/source';
import type { Fields } from '../../../schema/field';
import { withoutFields } from '../../../schema/names';
import { Blank, unifyFiles } from '../../../schema/unify';
import { type Constant, declaredNames } from '../table/constants';
import { inspectFile } from '../table/table-files';
import { findInputs, type Input, withInput } from './input';

export interface TableInput extends Input {
  readonly constants?: readonly Constant[];
}

/** The row groups of a file from `from` up to `to`. */
export interface GroupRange {
  readonly input: TableInput;
  readonly from: number;
  to: number;
  /** Set for a part of one group: its first row and its end. */
  readonly rows?: readonly [number, number];
}

/** Checkpoints know a task by this JSON, so its form must stay. */
export interface Restriction {
  readonly restriction: readonly GroupRange[];
  readonly version: string;
  readonly unified?: Unified;
}

/** How files that differ are read with no schema. */
export interface Unified {
  /** The JSON of the fields that read them all. */
  readonly fields: string;
  /** Whether rows get nulls for the columns that their file lacks. */
  readonly fillsGaps: boolean;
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
  const { files, unified, columns } = await inspectFiles(settings, context);
  const sizes = files.map((file) => file.sizes);
  const all = sizes.flat();
  const target = Math.min(
    context.maxSplitBytes,
    all.reduce((sum, { bytes }) => sum + bytes, 0) / context.desiredSplits,
  );
  const partBytes = all.length < context.desiredSplits ? Math.max(target, LEAST_PART_BYTES) : Infinity;
  const splits: { ranges: GroupRange[]; bytes: number }[] = [];
  files.forEach(({ input }, index) => {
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
    return {
      restriction: { restriction: ranges, version, ...(unified && { unified }) },
      bytes,
      columns: index === 0 ? columns : undefined,
    };
  });
}

async function inspectFiles(
  settings: ParquetSettings,
  context: SplitContext,
): Promise<{ files: { input: TableInput; sizes: GroupSize[] }[]; unified?: Unified; columns?: string[] }> {
  const { fields } = settings;
  let columns: string[] | undefined;
  // Most files have the same fields, which are then held once.
  const variants = new Map<string, [file: string, fields: Fields]>();
  function variantOf(file: string, footer: Footer): [file: string, fields: Fields] {
    const own = fileFields(footer, (stored) => ({ kind: naturalKind(stored) }));
    const key = JSON.stringify(own, (_, value: unknown) => (value instanceof Blank ? [value.type] : value));
    return variants.get(key) ?? variants.set(key, [file, own]).get(key)!;
  }

  const found = await findInputs(settings, context);
  const inspected = await mapLimited(found, ([input, file], index) =>
    inspectFile(file, fields, context, async (fromPath) => {
      const footer = await withInput(input, context.files, readFooter);
      const { members } = footer.columns;
      if (index === 0) columns = members.map(({ name }) => name);
      const absent =
        fields && decoding(input.name, 'its schema', () => lackingFields(fields, members, footer, fromPath));
      const overruled = declaredNames(file.fromPath.filter(({ yields }) => !yields));
      const own = fields && withoutFields(fields, [...absent!, ...overruled]);
      const sizes = groupSizes(input.name, footer, bindRow(input.name, footer, { ...settings, fields: own }));
      return { input, absent, sizes, variant: fields ? undefined : variantOf(input.name, footer) };
    }),
  );
  const files = inspected.flatMap((file) =>
    file ? { ...file, input: { ...file.input, ...(file.constants && { constants: file.constants }) } } : [],
  );
  if (variants.size < 2) return { files, columns };
  // The matches of a pattern need not be one table, so each keeps its own columns.
  const isTable = settings.paths.length > 1 || found.some(([, { inTable }]) => inTable !== undefined);
  try {
    const all = unifyFiles([...new Set(files.map(({ variant }) => variant!))]);
    return { files, columns, unified: { fields: JSON.stringify(all), fillsGaps: isTable } };
  } catch (error) {
    if (isTable) throw error;
    return { files, columns };
  }
}

function groupSizes(file: string, footer: Footer, members: readonly Member[]): GroupSize[] {
  const leaves = members.flatMap(([, binding]) => leavesOf(binding));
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
