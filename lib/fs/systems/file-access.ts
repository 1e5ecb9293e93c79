import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { decodeText } from '../../base/text';
import { errorCode } from '../file-fault';
import { accessFault, staleError } from './access-fault';
import { chunksOf, collect, fileWriter } from './bytes';
import { asBuffer } from '../../base/chunks';
import type { FileInfo, FileSystem, FileSystems, ReadOptions } from './file-system';
import type { FileContent, Files, FileWriter, Staging } from './files';
import { listFolder } from './folder';
import { matchFiles } from './match';
import { type OpenFile, openLocalFile, type OpenOptions, openRemoteFile } from './open-file';
import { stage, stageFolder } from '../staging/stage';
import { gcsFileSystem } from './gcs/gcs';
import { httpFileSystem } from './http';
import { localFileSystem } from './local';
import { s3FileSystem } from './s3/s3';
import { schemeOf, shown, withoutFileScheme } from './url';

type Action = Parameters<typeof accessFault>[1];

let relocate = (path: string): string => path;

/** For a process that stands in for one on another machine, where local paths lead somewhere else. */
export function relocateLocalPaths(where: (path: string) => string): void {
  relocate = where;
}

/** Finds the file system of each path, and turns its errors into faults that show no credentials. */
export class FileAccess implements Files {
  readonly #custom: FileSystems;
  readonly #signal: AbortSignal | undefined;
  readonly #claimed: Set<string>;

  /** `targets` are the files that the job's sinks name, which a name from data must not take. */
  constructor(custom: FileSystems = {}, signal?: AbortSignal, targets: readonly string[] = []) {
    this.#custom = custom;
    this.#signal = signal;
    this.#claimed = new Set(targets);
  }

  /** For reading that must go on after the job has failed, to explain why. */
  withoutSignal(): FileAccess {
    return new FileAccess(this.#custom);
  }

  read(path: string, options?: ReadOptions): Promise<Buffer> {
    return collect(this.stream(path, options));
  }

  async readText(path: string): Promise<string> {
    const text = decodeText(await this.read(path));
    if (text === undefined) throw new Fault(`Cannot read ${shown(path)}: it is not valid UTF-8.`);
    return text;
  }

  async *stream(given: string, { start = 0, end, version }: ReadOptions = {}): AsyncGenerator<Buffer> {
    const [system, path] = this.#locate(given);
    if (![start, end ?? start].every((offset) => Number.isSafeInteger(offset) && offset >= start && offset >= 0)) {
      throw new Fault(`Cannot read ${shown(path)} from ${start} to ${end}: a range is two rising offsets from 0 up.`);
    }
    if (end === start) return;
    try {
      for await (const chunk of system.read(path, { start, end, version, signal: this.#signal })) {
        this.#signal?.throwIfAborted();
        yield asBuffer(chunk);
      }
    } catch (error) {
      this.#signal?.throwIfAborted();
      throw accessFault(version !== undefined && errorCode(error) === 'ENOENT' ? staleError() : error, 'read', path);
    }
  }

  /** For the built-in readers, which parse out of buffers of their own. */
  open(given: string, options: OpenOptions): OpenFile {
    const [, path] = this.#locate(given);
    return schemeOf(path) === undefined ? openLocalFile(path, options) : openRemoteFile(this, path, options);
  }

  stat(path: string): Promise<FileInfo | undefined> {
    return this.#run('read', path, (system, url) => system.stat(url, { signal: this.#signal }));
  }

  match(pattern: string): Promise<FileInfo[]> {
    return this.#run('read', pattern, (system, url) => matchFiles(system, url, this.#signal));
  }

  listFolder(folder: string): Promise<Map<string, FileInfo>> {
    return this.#run('read', folder, (system, url) => listFolder(system, url, this.#signal));
  }

  write(path: string, data: string | Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
    return this.#run('write', path, (system, url) => {
      if (!system.write) throw new Error('this kind of URL can only be read');
      return system.write(url, chunksOf(data), { signal: this.#signal });
    });
  }

  create(path: string): FileWriter {
    return fileWriter((chunks) => this.write(path, chunks));
  }

  remove(path: string): Promise<void> {
    return this.#run('remove', path, (system, url) => {
      if (!system.remove) throw new Error('this kind of URL can only be read');
      return system.remove([url]);
    });
  }

  stage(path: string): Promise<Staging<readonly FileContent[]>> {
    return this.#run('write', path, (system, url) => stage(system, url, this.#signal));
  }

  /** The commit also removes the data files in the folder that `replaces` chooses. */
  stageFolder(
    folder: string,
    replaces?: (name: string) => boolean,
  ): Promise<Staging<ReadonlyMap<string, FileContent>>> {
    return this.#run('write', folder, (system, url) => stageFolder(system, url, this.#claimed, this.#signal, replaces));
  }

  #locate(given: string): [FileSystem, string] {
    if (typeof given !== 'string' || given === '' || given.includes('\0')) {
      throw new Fault('A path must be a string that is not empty and has no NUL.');
    }
    try {
      const path = withoutFileScheme(given);
      return [systemFor(path, this.#custom), schemeOf(path) === undefined ? relocate(path) : path];
    } catch (error) {
      throw error instanceof PipelineError ? new Fault(error.message, { fatal: true }) : error;
    }
  }

  async #run<R>(action: Action, given: string, work: (system: FileSystem, path: string) => Promise<R>): Promise<R> {
    const [system, path] = this.#locate(given);
    try {
      return await work(system, path);
    } catch (error) {
      this.#signal?.throwIfAborted();
      throw accessFault(error, action, path);
    }
  }
}

const web = (): FileSystem => httpFileSystem;

const BUILT_IN: Readonly<Record<string, () => FileSystem>> = {
  s3: () => s3FileSystem,
  gs: () => gcsFileSystem,
  https: web,
  http: web,
};

/** The pipeline's own file systems come first, so one can stand in for a built-in. */
function systemFor(path: string, custom: FileSystems): FileSystem {
  const scheme = schemeOf(path);
  if (scheme === undefined) return localFileSystem;
  if (Object.hasOwn(custom, scheme)) return custom[scheme];
  if (Object.hasOwn(BUILT_IN, scheme)) return BUILT_IN[scheme]();
  const known = [...new Set(['file', ...Object.keys(BUILT_IN), ...Object.keys(custom)])].join(', ');
  throw new Fault(`There is no file system for ${shown(path)}. The schemes are ${known}.`, {
    hint: `To add one, use pipeline({ fileSystems: { ${scheme}: ... } }): docs/file-systems.md`,
  });
}

export function checkFileSystems(custom: FileSystems): void {
  if (typeof custom !== 'object' || custom === null || Array.isArray(custom)) {
    throw new PipelineError(
      'fileSystems must be an object with a file system for each scheme, as in { sftp: mySftp }.',
    );
  }
  for (const [scheme, system] of Object.entries(custom)) {
    if (schemeOf(`${scheme}://`) !== scheme || scheme === 'file') {
      const rule = 'A scheme is two or more lower-case letters or digits, with no ://, and is not file.';
      throw new PipelineError(`fileSystems cannot have the scheme "${scheme}". ${rule}`);
    }
    if (typeof system?.stat !== 'function' || typeof system.read !== 'function') {
      throw new PipelineError(`The file system for ${scheme}:// needs the functions stat and read.`);
    }
  }
}
