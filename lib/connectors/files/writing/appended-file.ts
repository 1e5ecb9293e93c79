import { open, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { makeFolders, syncFolder } from '../../../base/atomic-write';
import type { Chunks } from '../../../base/chunks';
import { PipelineError } from '../../../base/errors';
import { Fault } from '../../../base/fault';
import { appendLock, Device, isStandardOutput, localFileAt } from '../../../fs/destination';
import { fileFault, ignoring } from '../../../fs/file-fault';
import type { OutputLock } from '../../../fs/staging/lock';
import type { FileContent, Files } from '../../../fs/systems/files';
import { labelOf, schemeOf, shown } from '../../../fs/systems/url';
import type { BeginOptions, Committer, SinkCheckpoint } from '../../../plan/sink';
import { checkVersion, Outbox, OUTBOX_VERSION, type Staged, type Versioned, writeAt } from './outbox';
import { fileContent, sectionsByFile, type StagedSection } from './content';
import type { Encoding, Part, Ticket } from './part-writer';

/** What the output holds once a checkpoint has committed. */
interface Written {
  readonly size: number;
  /** The distinct shapes of its records, as JSON, and the header that they gave. */
  readonly shapes: readonly string[];
  readonly header?: string;
}

interface Pending extends Versioned {
  readonly staged?: Staged;
  readonly after: Written;
}

/**
 * Writes a stream to one file, which it replaces at the first checkpoint and adds to at each later one, or to standard
 * output, a pipe or a device.
 */
export class AppendedFile implements Committer<Ticket, Part, Pending> {
  readonly ticket: Ticket;
  readonly #path: string;
  /** Absent for a file, in which writing the same range again changes nothing. */
  readonly #device: Device | undefined;
  readonly #encoding: Encoding;
  readonly #outbox: Outbox;
  readonly #files: Files;
  #lock: OutputLock | undefined;
  #written: Written | undefined;
  #hasPrepared = false;
  #isListed = false;

  private constructor(path: string, isFile: boolean, encoding: Encoding, outbox: Outbox, files: Files) {
    this.#path = path;
    this.#device = isFile ? undefined : new Device(path);
    this.#encoding = encoding;
    this.#outbox = outbox;
    this.#files = files;
    this.ticket = { partPrefix: outbox.partPrefix, isStream: true };
  }

  static async begin(path: string, encoding: Encoding, options: BeginOptions): Promise<AppendedFile> {
    const indexed = encoding.format.indexed?.name;
    if (indexed || schemeOf(path) !== undefined) {
      const pattern = path === '-' ? `part-*.${indexed!.toLowerCase()}` : labelOf(path).replace(/(?=\.)|$/, '-*');
      throw new PipelineError(
        `Cannot write a stream to ${nameOf(path)}: nothing can be added to ` +
          `${indexed ? `a${/^[AEIOU]/.test(indexed) ? 'n' : ''} ${indexed} file` : 'a file at a URL'}.\n` +
          `Put a * in its name, as in ${pattern}, to get a file for each window or checkpoint.`,
      );
    }
    const file = await explained(localFileAt(path), path);
    const committer = new AppendedFile(path, file !== undefined, encoding, await Outbox.open(options), options.files);
    if (file !== undefined) await explained(committer.#claim(file, options.signal), path);
    return committer;
  }

  async prepare({ number }: SinkCheckpoint, parts: readonly Part[]): Promise<Pending> {
    this.#hasPrepared = true;
    const before = this.#written;
    if (before && parts.length === 0) return { version: OUTBOX_VERSION, after: before };
    const size = before?.size ?? 0;
    await this.#assertSize(size, size);
    const { content, ...top } = await this.#contentOf(sectionsByFile(parts).get('') ?? []);
    const staged = await this.#outbox.stage(number, content);
    await this.#outbox.seal(parts);
    return { version: OUTBOX_VERSION, staged, after: { ...top, size: size + staged.bytes } };
  }

  async commit({ number }: SinkCheckpoint, pending: Pending): Promise<string[]> {
    checkVersion(pending);
    const { staged, after } = pending;
    if (staged) {
      await this.#outbox.deliver(number, [staged], () => {
        const chunks = this.#outbox.read(staged);
        // Unlike a batch job, a stream fails once its reader has gone: it would otherwise go on for ever, for nobody.
        const writing = this.#device?.send(chunks) ?? this.#put(chunks, after.size - staged.bytes, after.size);
        return explained(writing, this.#path);
      });
    }
    // The reader of a pipe is new in each run, and needs the header again.
    if (!this.#device || this.#hasPrepared) this.#written = after;
    if (this.#device || this.#isListed) return [];
    this.#isListed = true;
    return [this.#path];
  }

  discardStaged(): Promise<void> {
    return this.#outbox.discardAllBut([]);
  }

  async close(): Promise<void> {
    await this.#lock?.release();
    await this.#device?.close();
  }

  async #claim(file: string, signal: AbortSignal): Promise<void> {
    for (const folder of await makeFolders(dirname(this.#path))) await syncFolder(dirname(folder));
    const lock = appendLock(file, this.#path, signal);
    // A file may be writable in a folder that is not. Then only its size guards it.
    this.#lock = await lock.acquire().then(() => lock, ignoring('EACCES', 'EPERM', 'EROFS'));
  }

  async #contentOf(sections: readonly StagedSection[]): Promise<Omit<Written, 'size'> & { content: FileContent }> {
    const { format, codec } = this.#encoding;
    // Even with nothing in it, a compressed file needs a block.
    if (sections.length === 0) return { shapes: [], content: [codec.compress(Buffer.alloc(0))] };
    const before = this.#written;
    const shapes = [...new Set([...(before?.shapes ?? []), ...sections.map(({ shape }) => JSON.stringify(shape))])];
    const finishing = format.finishing(shapes.map((shape): unknown => JSON.parse(shape)));
    const header = finishing.header(JSON.parse(shapes[0])).toString();
    if (header !== (before?.header ?? header)) {
      const [old, wanted] = [before!.header!, header].map((line) => JSON.stringify(line.trim()));
      throw new Fault(`Cannot add to ${nameOf(this.#path)}: its header is ${old}, but the new rows need ${wanted}.`, {
        hint: 'Give the sink a schema with every column, or put a * in its name, so that each file has its own header.',
      });
    }
    const rest = before?.header === undefined ? finishing : { ...finishing, header: (): Buffer => Buffer.alloc(0) };
    return { shapes, header, content: await fileContent(this.#files, sections, this.#encoding, rest) };
  }

  /** Guards against a file that something else has changed. */
  async #assertSize(least: number, most: number): Promise<void> {
    if (this.#device || least === 0) return;
    const size = (await stat(this.#path).catch(() => undefined))?.size ?? 0;
    if (size >= least && size <= most) return;
    throw new Fault(`Cannot add to ${this.#path}: this job left ${least} bytes in it, but it has ${size}.`, {
      hint: 'Put the file back as it was. For output that can be moved away while a job runs, put a * in its name.',
    });
  }

  /** Makes `chunks` the bytes of the file from `start` to `end`. */
  async #put(chunks: Chunks, start: number, end: number): Promise<void> {
    await this.#lock?.assertHeld();
    // An earlier run may have written a part of the range.
    await this.#assertSize(start, end);
    const handle = await open(this.#path, start === 0 ? 'w' : 'r+');
    try {
      await writeAt(handle, start, chunks);
      await handle.datasync();
    } finally {
      await handle.close();
    }
    if (start === 0) await syncFolder(dirname(this.#path));
  }
}

function nameOf(path: string): string {
  return isStandardOutput(path) ? 'stdout' : shown(path);
}

function explained<Result>(work: Promise<Result>, path: string): Promise<Result> {
  return work.catch((error: unknown) => Promise.reject(fileFault(error, 'write', nameOf(path))));
}
