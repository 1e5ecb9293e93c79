import { randomUUID } from 'node:crypto';
import { Fault } from '../../../base/fault';
import { mapLimited } from '../../../base/map-limited';
import { readHeader, rowTypeOf } from '../../../formats/avro/container';
import { naturalField, resolve } from '../../../formats/avro/reading';
import type { Convert } from '../../../formats/avro/scalars';
import type { RecordType } from '../../../formats/avro/types';
import type { TableSettings } from '../../../formats/options';
import type { Split, SplitContext } from '../../../plan/source';
import { Field, type Fields } from '../../../schema/field';
import { absentFields, withoutFields } from '../../../schema/names';
import { unifyFiles } from '../../../schema/unify';
import type { Validator } from '../../../schema/validator';
import { findInputs, type Input, withInput } from '../parquet/input';
import { type Constant, declaredNames } from '../table/constants';
import { inspectFile } from '../table/table-files';

export interface AvroSettings extends TableSettings {
  readonly fields: Fields | undefined;
  readonly validator: Validator | undefined;
}

/** The blocks of a file whose markers start from `from` up to `to`. */
export interface ByteRange {
  readonly input: Input;
  readonly constants?: readonly Constant[];
  readonly from: number;
  readonly to: number;
}

export interface Restriction {
  readonly ranges: readonly ByteRange[];
  /** Random if a file has no version, so that no later run takes the work for its own. */
  readonly version: string;
  /** For a table with no schema: the JSON of the fields that read all its files. */
  readonly unified?: string;
}

/** Checks every file against the schema. Large files are cut, and small ones share a split. */
export async function planSplits(settings: AvroSettings, context: SplitContext): Promise<Split<Restriction>[]> {
  const { fields, paths } = settings;
  if (paths[0] === '-') throw new Fault('Avro cannot come from standard input.', { hint: 'Save it to a file first.' });
  const found = await findInputs(settings, context);
  // Most files have the same schema, which is then looked at once.
  const variants = new Map<string, [file: string, fields: Fields]>();
  const inspected = await mapLimited(found, ([input, file]) =>
    inspectFile(file, fields, context, async (fromPath) => {
      const { schema, start } = await withInput(input, context.files, readHeader);
      const type = rowTypeOf(schema, input.name);
      if (!fields && !variants.has(schema)) variants.set(schema, [input.name, naturalFields(type, input.name)]);
      const lacking = absentFields(
        fields ?? {},
        type.members.map(([name]) => name),
      );
      const absent = lacking.filter((name) => fromPath.includes(name));
      const overruled = declaredNames(file.fromPath.filter(({ yields }) => !yields));
      if (fields) rowReader(type, withoutFields(fields, [...absent, ...overruled]), input.name);
      return { input, absent, start };
    }),
  );
  const files = inspected.filter((file) => file !== undefined);
  // The matches of a pattern need not be one table, so each keeps its own columns.
  const isTable = paths.length > 1 || found.some(([, { inTable }]) => inTable !== undefined);
  const inOrder = [...variants.values()].sort(([a], [b]) => (a < b ? -1 : 1));
  const unified = isTable && variants.size > 1 ? JSON.stringify(unifyFiles(inOrder)) : undefined;

  const total = files.reduce((sum, { input, start }) => sum + input.size - start, 0);
  const target = Math.ceil(Math.min(context.maxSplitBytes, total / context.desiredSplits));
  const splits: { ranges: ByteRange[]; bytes: number }[] = [];
  for (const { input, constants, start } of files) {
    for (let from = start, to; from < input.size; from = to) {
      if ((splits.at(-1)?.bytes ?? target) >= target) splits.push({ ranges: [], bytes: 0 });
      const split = splits.at(-1)!;
      to = Math.min(input.size, from + target - split.bytes);
      split.ranges.push({ input, constants, from, to });
      split.bytes += to - from;
    }
  }
  return splits.map(({ ranges, bytes }) => {
    const version = ranges.every(({ input }) => input.version !== undefined) ? '' : randomUUID();
    return { restriction: { ranges, version, unified }, bytes };
  });
}

export function naturalFields(type: RecordType, file: string): Fields {
  return (about(file, () => naturalField(type)).type as { fields: Fields }).fields;
}

export function rowReader(type: RecordType, fields: Fields, file: string): Convert {
  return about(file, () => resolve(type, new Field({ kind: 'row', fields }), ''));
}

function about<Result>(file: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const { message, hint } = error as Fault;
    throw new Fault(`Cannot read ${file}: ${message}`, { hint, position: { file }, fatal: true });
  }
}
