import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path';
import { Fault } from '../../../base/fault';
import { mapLimited } from '../../../base/map-limited';
import type { FileAccess } from '../../../fs/systems/file-access';
import type { Files } from '../../../fs/systems/files';
import { SUCCESS_MARK } from '../../../fs/systems/folder';
import { schemeOf, shown } from '../../../fs/systems/url';
import type { SplitContext } from '../../../plan/source';
import type { RangedFile } from '../../../formats/parquet/reading/footer';
import { changedFault } from '../../../fs/file-fault';
import type { TableSettings } from '../../../formats/options';
import { findTableFiles, type TableFile, type TableShape } from '../table/table-files';

/** One version of a file, as JSON data. */
export interface Input {
  readonly name: string;
  readonly path: string;
  readonly size: number;
  readonly version: string | undefined;
}

export async function findInputs(
  settings: TableSettings & Pick<TableShape, 'fields'>,
  context: SplitContext,
): Promise<[Input, TableFile][]> {
  const { files, tempDir } = context;
  if (settings.paths[0] === '-') {
    throw new Fault('Parquet is read from its end, so it cannot come from standard input.', {
      hint: 'Save it to a file first.',
    });
  }
  const found = await findTableFiles(settings, { fields: settings.fields, folderTypes: 'inferred' }, context);
  // Hive leaves empty files for empty buckets, and a glob may match Spark's marker.
  const filled = found.filter(
    ({ path, size, inTable }) => size !== 0 || (inTable === undefined && basename(path) !== SUCCESS_MARK),
  );
  return mapLimited(filled, async (file) => {
    const { path, size, version } = file;
    if (size !== undefined) return [{ name: shown(path), path, size, version }, file];
    // Its server gives no ranges.
    const copy = join(tempDir, `${randomUUID()}.parquet`);
    await files.write(copy, files.stream(path, { version }));
    const copied = await files.stat(copy);
    return [{ name: shown(path), path: copy, size: copied?.size ?? 0, version: copied?.version }, file];
  });
}

/** Gives `use` the file, and closes it afterwards. */
export async function withInput<Result>(
  { name, path, size, version }: Input,
  files: Files,
  use: (file: RangedFile) => Promise<Result>,
): Promise<Result> {
  const opened = (files as FileAccess).open(path, { name, version });
  const check = (target: Uint8Array, count: number): void => {
    opened.assertUnchanged();
    if (count !== target.length) throw changedFault(name);
  };
  const read = async (start: number, end: number): Promise<Buffer> => {
    const bytes = Buffer.allocUnsafe(end - start);
    check(bytes, await opened.read(bytes, start));
    return bytes;
  };
  const readInto = (target: Uint8Array, start: number): void => check(target, opened.read(target, start) as number);
  try {
    return await use({ name, size, read, readInto: schemeOf(path) === undefined ? readInto : undefined });
  } finally {
    await opened.close();
  }
}
