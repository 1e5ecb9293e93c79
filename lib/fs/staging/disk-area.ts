import { lstatSync, type Stats, writeFileSync } from 'node:fs';
import { chmod, copyFile, type FileHandle, link, lstat, mkdir, open, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { makeFolders, syncFolder, writeAtomically } from '../../base/atomic-write';
import { Fault } from '../../base/fault';
import { mapLimited } from '../../base/map-limited';
import { errorCode, ifExists } from '../file-fault';
import type { FileContent, StagedRange } from '../systems/files';
import { localFileSystem } from '../systems/local';
import type { StagingArea } from './area';
import { contentChunks, isRange, lostPart, storedRange } from './content';
import { HiddenFolder } from './hidden-folder';
import { foldersOf } from './names';

const BLOCK_BYTES = 512 * 1024;

/** Puts files together in a hidden folder on the target's own disk, syncs them, and renames them into place. */
export class DiskArea implements StagingArea {
  readonly system = localFileSystem;
  readonly root: string;
  readonly folder: string;
  readonly #given: string;
  readonly #hidden: HiddenFolder;
  readonly #refusesLinks: boolean;
  /** Pairs of copy buffers that no file is using. */
  readonly #spareBlocks: Buffer[][] = [];

  private constructor(root: string, hidden: HiddenFolder, refusesLinks: boolean) {
    this.root = resolve(root);
    this.folder = hidden.path;
    this.#given = root;
    this.#hidden = hidden;
    this.#refusesLinks = refusesLinks;
  }

  /** Names that come from data must not lead through a symbolic link. */
  static async open(root: string, { refusesLinks = false } = {}): Promise<DiskArea> {
    return new DiskArea(root, await HiddenFolder.make(root), refusesLinks);
  }

  async prepare(files: ReadonlyMap<string, FileContent>): Promise<void> {
    const uses = new Map<string, number>();
    for (const { path } of [...files.values()].flat().filter(isRange)) uses.set(path, (uses.get(path) ?? 0) + 1);
    this.checkFolders([...files.keys()]);
    await mapLimited(files, async ([name, content]) => {
      const existing = this.#inspect(name, 'file');
      const draft = this.#draftOf(name);
      let handle = await this.#reserve(name);
      const [first] = content;
      let isAdopted = false;
      if (first && isRange(first) && uses.get(first.path) === 1) {
        await handle.close();
        isAdopted = await this.#adopt(first, draft);
        handle = await open(draft, 'a');
      }
      try {
        await this.#append(handle, content.slice(isAdopted ? 1 : 0));
        if (existing?.isFile()) await chmod(draft, existing.mode & 0o777);
        await handle.sync();
      } finally {
        await handle.close();
      }
    });
  }

  checkFolders(names: readonly string[]): void {
    for (const name of new Set(names.flatMap(foldersOf))) this.#inspect(name, 'folder');
  }

  async publish(name: string): Promise<void> {
    for (const folder of foldersOf(name)) {
      const path = join(this.root, folder);
      await mkdir(path).then(
        () => this.#hidden.made.push(path),
        (error: unknown) => this.#inspect(folder, 'folder') ?? Promise.reject(error),
      );
    }
    await rename(this.#draftOf(name), join(this.root, name));
  }

  async backUp(name: string, backups: string): Promise<boolean> {
    if (!this.#inspect(name, 'file')) return false;
    const [target, backup] = [join(this.root, name), join(this.root, backups, name)];
    await makeFolders(dirname(join(this.root, backups)));
    await makeFolders(dirname(backup), 0o700);
    // Some disks have no hard links.
    await link(target, backup).catch(() => copyFile(target, backup));
    return true;
  }

  restore(name: string, backups: string): Promise<void> {
    return rename(join(this.root, backups, name), join(this.root, name));
  }

  async writeJournal(name: string, text: string): Promise<void> {
    await makeFolders(dirname(join(this.root, name)));
    await writeAtomically(join(this.root, name), text, { durable: true });
  }

  async isForeign(name: string): Promise<boolean> {
    // A network disk may map users, so the owner to compare with is that of something that this run made.
    return (await lstat(join(this.root, name))).uid !== (await stat(this.folder)).uid;
  }

  async sync(names: readonly string[]): Promise<void> {
    if (names.length === 0) return;
    const below = [...new Set(names.flatMap(foldersOf))].map((name) => join(this.root, name));
    const folders = new Set([...below, this.root, ...this.#hidden.made.map((folder) => dirname(folder))]);
    await mapLimited(folders, (folder) => ifExists(syncFolder(folder)));
  }

  async tidy(names: readonly string[]): Promise<void> {
    const folders = [...new Set(names.flatMap(foldersOf))].sort().reverse();
    for (const folder of folders) await rmdir(join(this.root, folder)).catch(() => undefined);
  }

  removeFolder(name: string): Promise<void> {
    return rm(join(this.root, name), { recursive: true, force: true });
  }

  close(isCommitted: boolean): Promise<void> {
    return isCommitted ? this.#hidden.remove() : this.#hidden.undo();
  }

  #draftOf(name: string): string {
    return join(this.folder, '.output', name);
  }

  /** It blocks, since for thousands of files the thread pool would cost several times the call. */
  #inspect(name: string, wanted: 'file' | 'folder'): Stats | undefined {
    const stats = lstatSync(join(this.root, name), { throwIfNoEntry: false });
    if (!stats || (wanted === 'file' ? stats.isFile() : stats.isDirectory())) return stats;
    if (stats.isSymbolicLink() && !this.#refusesLinks) return stats;
    const problem = stats.isSymbolicLink() ? 'a symbolic link, which could lead outside the folder' : `not a ${wanted}`;
    throw new Fault(`Cannot write ${join(this.#given, name)}: it is ${problem}.`, {
      hint: 'Remove it, or use another name.',
    });
  }

  /** On a disk that ignores case, this is where two names turn out to be one. */
  async #reserve(name: string): Promise<FileHandle> {
    const draft = this.#draftOf(name);
    await makeFolders(dirname(draft));
    return open(draft, 'wx').catch((error: unknown) => {
      if (errorCode(error) !== 'EEXIST') throw error;
      const path = join(this.#given, name);
      throw new Fault(`Cannot write ${path}: this disk takes another of the names for the same file.`);
    });
  }

  /** Takes over a whole part, which spares copying it. */
  async #adopt(range: StagedRange, draft: string): Promise<boolean> {
    if (dirname(range.path) !== this.folder) return false;
    const { start, end, size } = storedRange(range, (await ifExists(stat(range.path)))?.size);
    if (start > 0 || end < size) return false;
    await rename(range.path, draft);
    return true;
  }

  async #append(target: FileHandle, content: FileContent): Promise<void> {
    for (const segment of content) {
      if (isRange(segment)) await this.#copy(segment, target);
      else for await (const chunk of contentChunks(this.system, [segment])) writeFileSync(target.fd, chunk);
    }
  }

  /** Reads one block while it writes the last, and reuses both. */
  async #copy(range: StagedRange, target: FileHandle): Promise<void> {
    const { path, start, end } = storedRange(range, (await ifExists(stat(range.path)))?.size);
    const blocks = this.#spareBlocks.pop() ?? [BLOCK_BYTES, BLOCK_BYTES].map((size) => Buffer.allocUnsafeSlow(size));
    const source = await open(path, 'r');
    try {
      let filled = blocks[0].subarray(0, 0);
      for (let at = start; at < end; at += filled.length) {
        const [block] = blocks.reverse();
        const reading = source.read(block, 0, Math.min(BLOCK_BYTES, end - at), at);
        const [{ bytesRead }] = await Promise.all([reading, target.writeFile(filled)]);
        if (bytesRead === 0) throw lostPart(path);
        filled = block.subarray(0, bytesRead);
      }
      await target.writeFile(filled);
    } finally {
      await source.close();
    }
    this.#spareBlocks.push(blocks);
  }
}
