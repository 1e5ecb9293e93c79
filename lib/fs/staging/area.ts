import type { FileSystem } from '../systems/file-system';
import type { FileContent } from '../systems/files';

/** A file system that can hold a sink's output. */
export type WritableSystem = FileSystem & Required<Pick<FileSystem, 'list' | 'write' | 'remove'>>;

/**
 * Where output waits, beside its target, and the single steps by which it gets there. A disk renames files, and a store
 * joins objects; `commit.ts` puts the steps in order for both. Names are relative to `root`.
 */
export interface StagingArea {
  readonly system: WritableSystem;
  readonly root: string;
  /** The hidden folder in `root` that writers put their parts in. */
  readonly folder: string;
  /** How many of the prepared files to publish at a time, if that needs a limit of its own. */
  readonly filesAtOnce?: number;
  prepare(files: ReadonlyMap<string, FileContent>): Promise<void>;
  /** Throws if the way to one of these files could lead outside `root`. */
  checkFolders?(names: readonly string[]): void;
  /** Puts one prepared file in place, all at once. */
  publish(name: string): Promise<void>;
  /** Keeps a file's present content in the folder `backups`. False if there is no such file. */
  backUp(name: string, backups: string): Promise<boolean>;
  restore(name: string, backups: string): Promise<void>;
  writeJournal(name: string, text: string): Promise<void>;
  /** Whether another user wrote the file. Only a disk can tell. */
  isForeign?(name: string): Promise<boolean>;
  /** Has the making, renaming or removal of these files outlast a power cut. */
  sync?(names: readonly string[]): Promise<void>;
  /** Removes the folders around these files, if they are empty now. */
  tidy?(names: readonly string[]): Promise<void>;
  removeFolder(name: string): Promise<void>;
  /** Removes the hidden folder and, unless the output is committed, the empty folders that were made for it. */
  close(isCommitted: boolean): Promise<void>;
}
