import { lstat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Fault } from '../../../base/fault';
import { mapLimited } from '../../../base/map-limited';
import type { FileContent, Files } from '../../../fs/systems/files';
import { localFileSystem } from '../../../fs/systems/local';
import { contentChunks } from '../../../fs/systems/staging/content';
import { foldersOf } from '../../../fs/systems/staging/names';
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
    const paths = await mapLimited(list, async (file) => {
      const path = inFolder(this.#root, file.name);
      if (isLocal) await this.#refuseLinks(file.name);
      await this.files.write(path, contentChunks(localFileSystem, await contentOf(file)));
      if (isLocal) await this.outbox.sync(path);
      return path;
    });
    const folders = new Set(isLocal ? [this.#root, ...paths.map((path) => dirname(path))] : []);
    await mapLimited([...folders], (folder) => this.outbox.sync(folder));
    return paths.map(shown);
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
