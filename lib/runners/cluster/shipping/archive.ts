import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';

/*
 * | version: 4 bytes | ( length of a header: 4 bytes | header: JSON | the file's bytes )… | 0: 4 bytes |
 *
 * launcher.cjs reads it, since an executor need have neither tar nor unzip.
 */

const FORMAT_VERSION = 1;
const WRITE_BYTES = 2 ** 20;

export type Entry = { readonly text: string } | { readonly copy: string } | { readonly linkTo: string };

/** What to put in the program's folder, by name. */
export class ArchiveContents {
  readonly entries = new Map<string, Entry>();

  /** The file keeps its whole path, so that imports, relative paths and links work as they do on the driver. */
  add(driverPath: string, entry: Entry = { copy: driverPath }): void {
    this.entries.set(inArchive(driverPath), 'linkTo' in entry ? { linkTo: inArchive(entry.linkTo) } : entry);
  }
}

export function inArchive(driverPath: string): string {
  return join('files', driverPath);
}

/** Returns the archive's path, whose name follows from its content. */
export async function writeArchive({ entries }: ArchiveContents, folder: string): Promise<string> {
  const hash = createHash('sha1');
  function* batches(): Generator<Buffer> {
    let [batch, bytes] = [[number(FORMAT_VERSION)], 0];
    for (const name of [...entries.keys()].sort()) {
      const parts = partsOf(name, entries.get(name)!);
      parts.forEach((part) => hash.update(part));
      batch.push(...parts);
      if ((bytes += parts.at(-1)!.length) < WRITE_BYTES) continue;
      yield Buffer.concat(batch);
      [batch, bytes] = [[], 0];
    }
    yield Buffer.concat([...batch, number(0)]);
  }
  const draft = join(folder, 'program');
  await writeFile(draft, batches(), { mode: 0o600 });
  const path = join(folder, `millrace-${hash.digest('hex').slice(0, 20)}.program`);
  await rename(draft, path);
  return path;
}

/** Writes the files themselves, so that each package in `places` is found from `folder` by its name. */
export function writeFolder({ entries }: ArchiveContents, places: ReadonlyMap<string, string>, folder: string): void {
  if (entries.size === 0) return;
  const root = commonFolder([...entries.keys()].map((name) => name.replace(/(?<=[\\/]node_modules)[\\/].*/, '')));
  const pathOf = (name: string): string => join(folder, relative(root, name));
  const write = (path: string, entry: Entry): void => {
    mkdirSync(dirname(path), { recursive: true });
    if ('linkTo' in entry) symlinkSync(relative(dirname(path), pathOf(entry.linkTo)), path, 'dir');
    else if ('copy' in entry) cpSync(entry.copy, path, { dereference: true });
    else writeFileSync(path, entry.text);
  };
  for (const [name, entry] of entries) write(pathOf(name), entry);
  for (const [name, place] of places) {
    const path = join(folder, 'node_modules', name);
    if (!existsSync(path)) write(path, { linkTo: inArchive(place) });
  }
}

/** The deepest folder that holds all the files. */
export function commonFolder(files: readonly string[]): string {
  let folder = dirname(files[0]);
  for (const file of files) while (relative(folder, file).startsWith(`..${sep}`)) folder = dirname(folder);
  return folder;
}

function partsOf(name: string, entry: Entry): Buffer[] {
  const framed = (header: object): Buffer[] => {
    const json = Buffer.from(JSON.stringify({ name, ...header }));
    return [number(json.length), json];
  };
  if ('linkTo' in entry) return framed({ link: relative(dirname(name), entry.linkTo) });
  const bytes = 'text' in entry ? Buffer.from(entry.text) : readFileSync(entry.copy);
  const isProgram = 'copy' in entry && (statSync(entry.copy).mode & 0o100) !== 0;
  return [...framed({ size: bytes.length, mode: isProgram ? 0o700 : 0o600 }), bytes];
}

function number(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
