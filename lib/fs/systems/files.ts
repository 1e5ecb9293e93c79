import type { FileInfo, ReadOptions } from './file-system';

/** Files on this machine and at URLs. Steps, sources and sinks find it in their context, as `files`. */
export interface Files {
  read(path: string, options?: ReadOptions): Promise<Uint8Array>;
  /** As UTF-8, or as its byte-order mark says. Other bytes are an error. */
  readText(path: string): Promise<string>;
  stream(path: string, options?: ReadOptions): AsyncIterable<Uint8Array>;
  /** Undefined if there is no such file. */
  stat(path: string): Promise<FileInfo | undefined>;
  /** The file at a path, or else those that it matches as a glob, in order of name. There may be none. */
  match(pattern: string): Promise<FileInfo[]>;
  /** Makes or replaces a file, all at once and right now: it is no part of the job's commit. */
  write(path: string, data: string | Uint8Array | AsyncIterable<Uint8Array>): Promise<void>;
  /** Like `write`, for bytes that come bit by bit. */
  create(path: string): FileWriter;
  remove(path: string): Promise<void>;
  /** For a sink's `begin`: makes room beside a file, or beside shards such as `part-*.bin`. It takes one content each. */
  stage(path: string): Promise<Staging<readonly FileContent[]>>;
  /** For a sink's `begin`: makes room in a folder. It takes contents by name, and no name can lead outside. */
  stageFolder(folder: string): Promise<Staging<ReadonlyMap<string, FileContent>>>;
}

export interface FileWriter {
  /** Copies the bytes. It returns a promise only when the store is behind; await it to bound memory. */
  write(bytes: Uint8Array): Promise<void> | undefined;
  /** Makes the file appear. */
  close(): Promise<void>;
  abort(): Promise<void>;
}

/** What a file is put together from, in order: bytes, and staged files or ranges of them. */
export type FileContent = readonly (Uint8Array | AsyncIterable<Uint8Array> | StagedRange)[];

export interface StagedRange {
  readonly path: string;
  readonly start?: number;
  readonly end?: number;
}

/** Output that stays unseen until `commit`. The functions are those of a sink's transaction, and safe to detach. */
export interface Staging<Output> {
  /** A hidden folder beside the target. Writers put their parts in it, as `${folder}/${attemptId}`. */
  readonly folder: string;
  readonly prepare: (output: Output) => Promise<void>;
  /** Puts the files in place, removes the hidden folder, and returns their paths. */
  readonly commit: () => Promise<string[]>;
  readonly abort: () => Promise<void>;
}
