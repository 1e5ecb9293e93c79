import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { Chunks } from '../../base/chunks';
import { Fault } from '../../base/fault';
import { mapLimited } from '../../base/map-limited';
import { encodingOf, HEAD_BYTES, toUtf8 } from '../../formats/encoding';
import { countLineBreaks, lengthOfWholeLines } from '../../formats/line-breaks';
import type { FileSettings } from '../../formats/options';
import { compressionIn, decompress } from '../../formats/compression';
import { changedFault, fileFault } from '../../fs/file-fault';
import { isStandardInput, spool, streamChunks } from '../../fs/spool';
import { asFatal } from '../../fs/systems/access-fault';
import type { FileAccess } from '../../fs/systems/file-access';
import type { FileInfo } from '../../fs/systems/file-system';
import type { Files } from '../../fs/systems/files';
import type { OpenFile } from '../../fs/systems/open-file';
import { schemeOf, shown } from '../../fs/systems/url';
import type { SplitContext } from '../../plan/source';
import type { Constant } from './table/constants';
import { fileConstant, findTableFiles, type TableShape } from './table/table-files';

/** One input file, as plain JSON. Offsets count bytes of its text, as UTF-8 and after any byte-order mark. */
export interface Input {
  /** Its name in messages. */
  readonly file: string;
  /** Where its bytes are: the file itself, or a copy in the job's temporary folder. */
  readonly path: string;
  /** The version of the original, or the digest of a stream. */
  readonly version: string;
  readonly isCopy: boolean;
  /** The length of the text; an estimate if it is packed. */
  readonly size: number;
  /** Set if it is read from a URL. `pin` is the version that every read asks for, if its store has versions. */
  readonly remote?: { readonly pin?: string };
  /** How many bytes of `path` come before the text. */
  readonly skip: number;
  /** Set if the bytes must be decompressed or decoded, and so can only be read from the top. */
  readonly packing?: { readonly gzipBytes?: number; readonly zstdBytes?: number; readonly encoding?: string };
}

const USUAL_RATIO = 4;
const MAX_GZIP_RATIO = 1032;
const SAMPLE_BYTES = 256 * 1024;
const MAX_SAMPLED_TEXT_BYTES = 32 * 2 ** 20;

/** The sizes of reads that follow one another. A request costs far more than a read of a disk. */
export function readSizes({ remote }: Input): { first: number; most: number } {
  return remote ? { first: 64 * 1024, most: 16 * 2 ** 20 } : { first: 16 * 1024, most: 2 ** 20 };
}

export function tooLong(limit: number, position: Fault['position'], formatHint = ''): Fault {
  const hint = `If it is meant to be, raise the maxRecordBytes option. ${formatHint}`.trim();
  return new Fault(`The record is longer than the limit of ${limit} bytes.`, { hint, position });
}

/** Finds and reads the files of one source, on any file system. */
export class InputFiles {
  readonly #settings: FileSettings;
  readonly #files: FileAccess;
  /** The source's paths, by how they are shown. */
  readonly #urls: ReadonlyMap<string, string>;

  constructor(settings: FileSettings, files: Files) {
    this.#settings = settings;
    this.#files = files as FileAccess;
    this.#urls = new Map(settings.paths.map((path) => [shown(path), path]));
  }

  async find(shape: TableShape, context: SplitContext): Promise<[Input, fromPath: readonly Constant[]][]> {
    const { path, fileColumn } = this.#settings;
    if (isStandardInput(path)) {
      const fromPath = fileColumn === undefined ? [] : [fileConstant(fileColumn, 'stdin', shape.fields)];
      return [[await this.#copy('stdin', streamChunks(path, context.signal), context), fromPath]];
    }
    return mapLimited(await findTableFiles(this.#settings, shape, context), async (file) => [
      await reading(shown(file.path), context.signal, () => this.#take(file, context)),
      file.fromPath,
    ]);
  }

  /** `end` promises that reads follow one another up to that stored offset. */
  open(input: Input, end?: number): OpenFile {
    const version = input.remote ? input.remote.pin : input.isCopy ? undefined : input.version;
    // Restrictions hold no credentials: a worker has the whole URL from its own plan.
    const path = (input.remote && this.#urls.get(input.path)) || input.path;
    return this.#files.open(path, { version, name: input.file, end });
  }

  /** Fills `target` with the stored bytes from `position` on. */
  async read<Target extends Uint8Array>(input: Input, target: Target, position: number): Promise<Target> {
    const file = this.open(input);
    try {
      if ((await file.read(target, position)) < target.length) throw changedFault(input.file);
      file.assertUnchanged();
      return target;
    } finally {
      await file.close();
    }
  }

  /** The text from `start` on, which must be 0 if it is packed. Nothing stays open between two chunks. */
  text(input: Input, start = 0): Chunks {
    return this.#unpacked(input, () => this.#blocks(input, input.skip + start), readSizes(input).first);
  }

  /** The text of a packed input, for a caller that reads all or much of it. */
  wholeText(input: Input): Chunks {
    return this.#unpacked(input, () => (input.remote ? this.#download(input) : this.#blocks(input, 0)), 2 ** 20);
  }

  /** The length of a packed input's text, judged by how much its first bytes give. */
  async estimateSize(input: Input): Promise<number> {
    const stored = storedSize(input);
    const sampled = Math.min(stored, SAMPLE_BYTES);
    let length = 0;
    try {
      for await (const chunk of this.#unpacked(input, () => this.#blocks(input, 0, sampled), SAMPLE_BYTES)) {
        if ((length += chunk.length) > MAX_SAMPLED_TEXT_BYTES) break;
      }
    } catch {
      // The sample ends early by design, and the reader reports real damage.
    }
    return Math.ceil((length / sampled) * stored);
  }

  /** Copies the text of a packed input to the temporary folder, where it can be read from any offset. */
  async unpack(input: Input, { tempDir, signal }: SplitContext): Promise<Input> {
    const { file, version, packing } = input;
    const identity = JSON.stringify([file, version, packing]);
    const { path, size } = await spool(this.limited(this.wholeText(input), file), tempDir, signal, identity);
    return { file, path, version, isCopy: true, size, skip: 0 };
  }

  /** Stops at a line far past the limit, in what the driver copies or skips. Parsers apply the exact limit. */
  async *limited(chunks: Chunks, file: string): AsyncGenerator<Buffer> {
    const { maxRecordBytes } = this.#settings;
    // Stored bytes may be UTF-16, and a skipped title may well be longer than a small limit.
    const most = Math.max(2 * maxRecordBytes, 64 * 2 ** 20) + HEAD_BYTES;
    let [line, unbroken, previous] = [1, 0, 0];
    for await (const chunk of chunks) {
      const breaks = countLineBreaks(chunk, previous);
      unbroken = breaks > 0 ? chunk.length - lengthOfWholeLines(chunk) : unbroken + chunk.length;
      line += breaks;
      previous = chunk.at(-1) ?? previous;
      if (unbroken > most) throw tooLong(maxRecordBytes, { file, line });
      yield chunk;
    }
  }

  async #take({ path, size, version }: FileInfo, context: SplitContext): Promise<Input> {
    const file = shown(path);
    if (schemeOf(path) === undefined) {
      // Pipes, devices and the files under /proc claim to be empty.
      if (!size) return this.#copy(file, streamChunks(path, context.signal), context);
      return this.#describe({ file, path: resolve(path), version: version!, isCopy: false, size, skip: 0 });
    }
    if (size === undefined) return this.#copy(file, this.#files.stream(path, { version }), context);
    return this.#describe({
      file,
      path: this.#urls.get(file) === path ? file : path,
      // With no version, no checkpoint may take it for the same file.
      version: version ?? randomUUID(),
      isCopy: false,
      size,
      remote: { pin: version },
      skip: 0,
    });
  }

  /** What can be read only once is copied first, so that a task can be tried again. */
  async #copy(file: string, chunks: Chunks, context: SplitContext): Promise<Input> {
    const { path, size, digest } = await spool(this.limited(chunks, file), context.tempDir, context.signal);
    return this.#describe({ file, path, version: digest, isCopy: true, size, skip: 0 });
  }

  /** Adds what the first bytes say. */
  async #describe(input: Input): Promise<Input> {
    const { file, size } = input;
    const head = await this.read(input, Buffer.allocUnsafe(Math.min(size, HEAD_BYTES)), 0);
    const compression = compressionIn(head, file);
    if (!compression) {
      const { encoding, skip } = await encodingOf(head, this.#settings, file);
      return encoding === 'utf-8' ? { ...input, size: size - skip, skip } : { ...input, packing: { encoding } };
    }
    // A gzip trailer has the length of the last member only, and only its low 32 bits.
    const hasTrailer = compression === 'gzip' && !input.remote && size >= 4;
    const claimed = hasTrailer ? (await this.read(input, Buffer.alloc(4), size - 4)).readUInt32LE() : 0;
    const estimate = Math.max(size * USUAL_RATIO, Math.min(claimed, size * MAX_GZIP_RATIO));
    return { ...input, size: estimate, packing: { [`${compression}Bytes`]: size, encoding: this.#settings.encoding } };
  }

  #unpacked({ file, packing }: Input, stored: () => Chunks, chunkBytes: number): Chunks {
    if (!packing) return stored();
    const size = packing.gzipBytes ?? packing.zstdBytes;
    const compression = packing.gzipBytes ? 'gzip' : 'zstd';
    const open = size ? (): Chunks => decompress(compression, stored(), { file, size, chunkBytes }) : stored;
    return toUtf8(open, this.#settings, file);
  }

  /** In reads that start small, since most callers want only the first lines. */
  async *#blocks(input: Input, start: number, end = storedSize(input)): AsyncGenerator<Buffer> {
    const { first, most } = readSizes(input);
    for (let at = start, size = first; at < end; at += size, size = Math.min(size * 4, most)) {
      yield await this.read(input, Buffer.allocUnsafe(Math.min(size, end - at)), at);
    }
  }

  async *#download(input: Input): AsyncGenerator<Buffer> {
    const end = storedSize(input);
    const file = this.open(input, end);
    try {
      for (let at = 0; at < end; at += SAMPLE_BYTES) {
        const block = Buffer.allocUnsafe(Math.min(SAMPLE_BYTES, end - at));
        if ((await file.read(block, at)) < block.length) throw changedFault(input.file);
        yield block;
      }
    } finally {
      await file.close();
    }
  }
}

/** Runs a part of the planning. Whatever goes wrong there fails the job, and names the file. */
export async function reading<Result>(file: string, signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
  signal.throwIfAborted();
  try {
    return await work();
  } catch (error) {
    signal.throwIfAborted();
    throw asFatal(fileFault(error, 'read', file));
  }
}

function storedSize({ size, skip, packing }: Input): number {
  return packing?.gzipBytes ?? packing?.zstdBytes ?? size + skip;
}
