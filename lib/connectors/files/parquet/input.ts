import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Fault } from '../../../base/fault';
import { mapLimited } from '../../../base/map-limited';
import type { FileAccess } from '../../../fs/systems/file-access';
import type { Files } from '../../../fs/systems/files';
import { findAll } from '../../../fs/systems/match';
import { schemeOf, shown } from '../../../fs/systems/url';
import type { SplitContext } from '../../../plan/source';
import type { RangedFile } from '../../../formats/parquet/reading/footer';
import { changedFault } from '../../../fs/file-fault';

/** One version of a file, as JSON data. */
export interface Input {
  readonly name: string;
  readonly path: string;
  readonly size: number;
  readonly version: string | undefined;
}

export async function findInputs(pattern: string, { files, tempDir }: SplitContext): Promise<Input[]> {
  if (pattern === '-') {
    throw new Fault('Parquet is read from its end, so it cannot come from standard input.', {
      hint: 'Save it to a file first.',
    });
  }
  const found = await findAll(files, pattern);
  return mapLimited(found, async ({ path, size, version }) => {
    if (size !== undefined) return { name: shown(path), path, size, version };
    // Its server gives no ranges.
    const copy = join(tempDir, `${randomUUID()}.parquet`);
    await files.write(copy, files.stream(path, { version }));
    const copied = await files.stat(copy);
    return { name: shown(path), path: copy, size: copied?.size ?? 0, version: copied?.version };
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
