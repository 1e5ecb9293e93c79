export interface FileInfo {
  /** Its path or URL. */
  readonly path: string;
  /** In bytes. Undefined for a file that can only be read from its start, as from a web server without ranges. */
  readonly size: number | undefined;
  /** Text that changes whenever the content does, such as an ETag. Undefined if there is none. */
  readonly version: string | undefined;
}

export interface ReadOptions {
  /** The offset of the first byte. 0 by default. */
  readonly start?: number;
  /** The offset after the last byte. The end of the file by default. */
  readonly end?: number;
  /** From `stat` or `match`. Reading fails if the file is no longer at this version. */
  readonly version?: string;
}

/** Bytes `start` up to `end` of a file that has `size` in all. */
export interface StoredRange {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  readonly size: number;
}

/**
 * A URL scheme of your own, for `pipeline({ fileSystems })`. Each function is given whole URLs. An error's `code` may
 * be `ENOENT` (no such file), `EACCES` (no permission) or `ESTALE` (not at the version that was asked for).
 */
export interface FileSystem {
  /** Undefined if there is no such file. */
  stat(url: string, options: { readonly signal?: AbortSignal }): Promise<FileInfo | undefined>;
  read(
    url: string,
    options: ReadOptions & { readonly start: number; readonly signal?: AbortSignal },
  ): AsyncIterable<Uint8Array>;
  /** The files whose URLs start with `prefix`. Unless `deep`, those with a further slash may be left out. */
  list?(prefix: string, options: { readonly deep: boolean; readonly signal?: AbortSignal }): AsyncIterable<FileInfo>;
  /** Makes or replaces a file, all at once. If it or `chunks` fails, the earlier file stays. */
  write?(url: string, chunks: AsyncIterable<Uint8Array>, options: { readonly signal?: AbortSignal }): Promise<void>;
  /** A file that is not there is no error. */
  remove?(urls: readonly string[]): Promise<void>;
  /** Like `write`, from files of the same store. Without it, their bytes pass through the driver. */
  join?(url: string, ranges: readonly StoredRange[]): Promise<void>;
  /** Drops what killed processes left of their writes under `prefix`. `chosen` says for which URLs. */
  dropUnfinished?(prefix: string, chosen: (url: string) => boolean): Promise<void>;
}

/** By scheme, as in `{ sftp: mySftp }`. */
export type FileSystems = Readonly<Record<string, FileSystem>>;
