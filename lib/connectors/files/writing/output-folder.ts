import { lstat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { makeFolders, syncFolder } from '../../../base/atomic-write';
import { Fault } from '../../../base/fault';
import { mapLimited } from '../../../base/map-limited';
import { fileFault } from '../../../fs/file-fault';
import type { FileContent, Files } from '../../../fs/systems/files';
import { localFileSystem, writeLocalFile } from '../../../fs/systems/local';
import { contentChunks } from '../../../fs/staging/content';
import { foldersOf } from '../../../fs/staging/names';
import { inFolder, schemeOf, shown } from '../../../fs/systems/url';
import type { BeginOptions } from '../../../plan/sink';
import { Outbox } from './outbox';

/** A folder, on a disk or in a store, in which a stream's files appear whole. */
export class OutputFolder {
  readonly outbox: Outbox;
  readonly files: Files;
  readonly #root: string;

  private constructor(root: string, outbox: Outbox, files: Files) {
    this.#root = root;
    this.outbox = outbox;
    this.files = files;
  }

  static async open(root: string, options: BeginOptions): Promise<OutputFolder> {
    // This proves that the job may write there, and clears what killed runs left.
    await (await options.files.stageFolder(root)).abort();
    return new OutputFolder(root, await Outbox.open(options), options.files);
  }

  /** Makes or replaces files from what the outbox holds, and returns their paths. */
  async publish<File extends { readonly name: string }>(
    list: readonly File[],
    contentOf: (file: File) => FileContent | Promise<FileContent>,
  ): Promise<string[]> {
    const isLocal = schemeOf(this.#root) === undefined;
    return mapLimited(list, async (file) => {
      const path = inFolder(this.#root, file.name);
      const chunks = contentChunks(localFileSystem, await contentOf(file));
      if (!isLocal) await this.files.write(path, chunks);
      else
        await this.#writeToDisk(file.name, chunks).catch((error: unknown) =>
          Promise.reject(fileFault(error, 'write', path)),
        );
      return shown(path);
    });
  }

  async #writeToDisk(name: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
    await this.#refuseLinks(name);
    const path = inFolder(this.#root, name);
    const made = await makeFolders(dirname(path));
    await writeLocalFile(path, chunks, true);
    for (const folder of made) await syncFolder(dirname(folder));
  }

  async #refuseLinks(name: string): Promise<void> {
    for (const path of [...foldersOf(name), name].map((part) => inFolder(this.#root, part))) {
      if (!(await lstat(path).catch(() => undefined))?.isSymbolicLink()) continue;
      throw new Fault(`Cannot write ${path}: it is a symbolic link, which could lead outside the folder.`, {
        hint: 'Remove it, and run the job again.',
      });
    }
  }
}
