import { closeSync, openSync, rmSync, writeSync } from 'node:fs';
import type { Codec } from '../../../formats/compression';
import type { BatchEncoder, Encoder, WriteFormat } from '../../../formats/format';
import { fileFault } from '../../../fs/file-fault';
import type { Files } from '../../../fs/systems/files';
import { schemeOf } from '../../../fs/systems/url';
import type { BatchWriter } from '../../../plan/batches';
import type { SinkWriter, WriterContext } from '../../../plan/sink';
import type { Wait } from '../../../plan/wait';

/** Tells the writers of a sink of files where and how to write. */
export interface Ticket {
  /** What the path of each part starts with. */
  readonly partPrefix: string;
  readonly isStream?: boolean;
  /** Set if each window has files of its own. */
  readonly byWindow?: boolean;
}

/** What one attempt wrote: a staged file, in which the blocks of its sections may lie mixed. */
export interface Part {
  readonly path: string;
  readonly sections: readonly Section[];
}

/** What one encoder wrote. */
export interface Section {
  /** Tells which file the records are for. It is empty if the sink has no windows or keys. */
  readonly name: string;
  readonly shape: unknown;
  /** Whole blocks of the staged file. The section can be divided between any two. */
  readonly ranges: readonly Range[];
  /** What the staged file holds before the first range, uncompressed and as Latin-1. */
  readonly header?: string;
}

export type Range = readonly [start: number, end: number];

/** How the records of a file become bytes. */
export interface Encoding<T = never> {
  readonly format: WriteFormat<T, unknown>;
  readonly codec: Codec;
}

/** Where a part's bytes go. The file is made when the first come. */
export interface PartFile {
  readonly path: string;
  /** Takes what it needs of the bytes before it returns. */
  write(bytes: Buffer): Wait;
  close(): Wait;
  abort(): Wait;
}

interface OpenSection<T> extends Encoding<T> {
  readonly encoder: Encoder<T, unknown>;
  readonly blockBytes: number;
  readonly ranges: Range[];
  header?: string;
  records: number;
  /** After this many records, a new range starts. */
  nextCut: number;
  isCut: boolean;
}

const MAX_OPEN_SECTIONS = 1024;
const MAX_WAITING_BYTES = 32 * 2 ** 20;
/** Smaller blocks would compress badly, and swell a Parquet footer. */
const MIN_WAITING_BYTES = 2 ** 20;
const CUTS_PER_SHARD = 8;

export function loadEncoding({ format, codec }: Encoding): Wait {
  const [forFormat, forCodec] = [format.load?.(), codec.load?.()];
  return forFormat && forCodec ? Promise.all([forFormat, forCodec]).then(() => {}) : (forFormat ?? forCodec);
}

/** Writes all of an attempt's records as one section, which can be divided into `shards` of about equal size. */
export function partWriter<T>(
  file: PartFile,
  encoding: Encoding<T>,
  context: WriterContext,
  shards?: number,
): SinkWriter<T, Part | null> {
  const writer = new PartWriter(file, () => encoding, context, shards);
  const section = writer.section('');
  return {
    ready: loadEncoding(encoding),
    fields: encoding.format.fields,
    write: (element) => writer.addTo(section, element),
    batches(fields): BatchWriter | undefined {
      const encode = section.encoder.batches?.(fields);
      return encode && writer.batchWriter(section, encode);
    },
    finish: () => writer.finish(),
    abort: () => writer.abort(),
  };
}

/** Writes an attempt's records for any number of files, with one open file and bounded memory. */
export class PartWriter<T> {
  readonly #file: PartFile;
  readonly #encodingOf: (name: string) => Encoding<T>;
  readonly #count: WriterContext['count'];
  /** Shared out among the open sections. */
  readonly #waitingBytes: number;
  readonly #shards: number | undefined;
  readonly #open = new Map<string, OpenSection<T>>();
  readonly #closed: Section[] = [];
  #size = 0;

  /** `shards` is given only if the part will be one section of a finished file, and may then start with its header. */
  constructor(file: PartFile, encodingOf: (name: string) => Encoding<T>, context: WriterContext, shards?: number) {
    this.#file = file;
    this.#encodingOf = encodingOf;
    this.#count = context.count;
    this.#waitingBytes = Math.max(MIN_WAITING_BYTES, Math.min(MAX_WAITING_BYTES, context.budgetBytes ?? Infinity));
    this.#shards = shards;
  }

  /** Throws, and adds nothing, for an element that the format cannot hold. */
  add(name: string, element: T): Wait {
    const wait = this.addTo(this.section(name), element);
    if (this.#open.size <= MAX_OPEN_SECTIONS) return wait;
    return Promise.all([wait, this.#close(this.#open.keys().next().value!)]).then(() => {});
  }

  section(name: string): OpenSection<T> {
    let section = this.#open.get(name);
    if (section) return section;
    const { format, codec } = this.#encodingOf(name);
    section = {
      format,
      codec,
      encoder: format.encoder(this.#count),
      // Sections that take turns leave a range for each block, so theirs are large.
      blockBytes: format.indexed?.blockBytes ?? (name === '' ? codec.blockBytes : MIN_WAITING_BYTES),
      ranges: [],
      records: 0,
      nextCut: (this.#shards ?? 1) > 1 && !format.indexed ? 1 : Infinity,
      isCut: false,
    };
    this.#open.set(name, section);
    return section;
  }

  addTo(section: OpenSection<T>, element: T): Wait {
    const waiting = section.encoder.add(element);
    return ++section.records >= section.nextCut || waiting >= this.#fullBytes(section)
      ? this.#flush(section)
      : undefined;
  }

  /** Ends blocks and ranges where single rows would. */
  batchWriter(section: OpenSection<T>, encode: BatchEncoder): BatchWriter {
    return (batch, length) => {
      const fullBytes = this.#fullBytes(section);
      const waits: Promise<unknown>[] = [];
      for (let from = 0; from < length;) {
        const to = Math.min(length, from + Math.max(1, section.nextCut - section.records));
        const { end, waiting } = encode(batch, from, to, fullBytes);
        section.records += end - from;
        from = end;
        const wait = section.records >= section.nextCut || waiting >= fullBytes ? this.#flush(section) : undefined;
        if (wait) waits.push(wait);
      }
      return waits.length > 0 ? Promise.all(waits).then(() => {}) : undefined;
    };
  }

  async finish(): Promise<Part | null> {
    for (const name of this.#open.keys()) await this.#close(name);
    await this.#file.close();
    return this.#closed.length > 0 ? { path: this.#file.path, sections: this.#closed } : null;
  }

  async abort(): Promise<void> {
    await this.#file.abort();
  }

  #fullBytes({ blockBytes }: OpenSection<T>): number {
    return Math.min(blockBytes, this.#waitingBytes / this.#open.size);
  }

  async #close(name: string): Promise<void> {
    const section = this.#open.get(name)!;
    this.#open.delete(name);
    if (section.records === 0) return;
    await this.#flush(section);
    this.#closed.push({ name, shape: section.encoder.finish(), ranges: section.ranges, header: section.header });
  }

  #flush(section: OpenSection<T>): Wait {
    const loading = loadEncoding(section);
    if (loading) return loading.then(() => this.#flush(section));
    try {
      return this.#writeBlock(section);
    } catch (error) {
      // Thrown, it would be blamed on the element that filled the block.
      return Promise.reject(error);
    }
  }

  #writeBlock(section: OpenSection<T>): Wait {
    const { format, codec, encoder, ranges, records } = section;
    const block = encoder.take();
    if (block.length === 0) return undefined;
    const bytes = codec.compress(block);
    const header = this.#size === 0 && this.#shards !== undefined ? this.#likelyHeader(section) : undefined;
    const start = this.#size + (header?.length ?? 0);
    this.#size = start + bytes.length;
    const continues = ranges.at(-1)?.[1] === start && !section.isCut;
    ranges.push([continues ? ranges.pop()![0] : start, this.#size]);
    section.isCut = format.indexed !== undefined || records >= section.nextCut;
    // Cuts thin out as the part grows, yet stay close enough to give even shards of any size.
    if (records >= section.nextCut) section.nextCut = records + Math.ceil(records / (CUTS_PER_SHARD * this.#shards!));
    const waits = [header && this.#file.write(header), this.#file.write(bytes)];
    return waits.some(Boolean) ? Promise.all(waits).then(() => {}) : undefined;
  }

  /** If the file turns out to start with this, the driver renames the part instead of copying it. */
  #likelyHeader(section: OpenSection<T>): Buffer | undefined {
    const header = section.format.finishing([]).header(undefined);
    if (header.length === 0) return undefined;
    section.header = header.toString('latin1');
    return section.codec.compress(header);
  }
}

/** A part on this machine or in a store. Errors name `target`, the output that it is for. */
export function partFile(path: string, context: { readonly files: Files }, target: string = path): PartFile {
  if (schemeOf(path) === undefined) return localPartFile(path, target);
  let writer: ReturnType<Files['create']> | undefined;
  return {
    path,
    write: (bytes) => (writer ??= context.files.create(path)).write(bytes),
    close: () => writer?.close(),
    abort: () => writer?.abort(),
  };
}

/** Writes synchronously, which spares a copy of each block. */
function localPartFile(path: string, target: string): PartFile {
  let fd: number | undefined;
  let failure: Error | undefined;

  function writing(work: () => void): Wait {
    try {
      if (!failure) work();
    } catch (error) {
      failure = fileFault(error, 'write', target) as Error;
    }
    return failure && Promise.reject(failure);
  }

  function close(): void {
    const open = fd;
    fd = undefined;
    if (open !== undefined) closeSync(open);
  }

  return {
    path,
    write: (bytes) =>
      writing(() => {
        fd ??= openSync(path, 'w');
        for (let at = 0; at < bytes.length;) at += writeSync(fd, bytes, at);
      }),
    close: () => writing(close),
    abort(): undefined {
      try {
        close();
        rmSync(path, { force: true });
      } catch {
        // The whole staging folder goes when the job ends, and the error that led here matters more.
      }
    },
  };
}
