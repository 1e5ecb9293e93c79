import { closeSync, openSync, rmSync, writeSync } from 'node:fs';
import type { Codec } from '../../../formats/compression';
import type { Encoder, WriteFormat } from '../../../formats/format';
import { fileFault } from '../../../fs/file-fault';
import type { Files } from '../../../fs/systems/files';
import { schemeOf } from '../../../fs/systems/url';
import type { BatchWriter } from '../../../plan/batches';
import type { SinkWriter, WriterContext } from '../../../plan/sink';
import type { Wait } from '../../../plan/wait';
import type { Fields } from '../../../schema/field';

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

/** Records of one file, which have one shape. */
export interface Section {
  /** Tells which file the records are for. It is empty if the sink has no windows or keys. */
  readonly name: string;
  readonly shape: unknown;
  /** Whole blocks of the staged file. The section can be divided between any two. */
  readonly ranges: readonly Range[];
  /** What the staged file holds before the first range, uncompressed and as Latin-1. */
  readonly header?: string;
  /** Set if the blocks are too small to stand alone, and are not yet encoded or compressed. */
  readonly isLoose?: true;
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

/** Smaller blocks would compress badly, and swell a Parquet footer. */
const MIN_WAITING_BYTES = 2 ** 20;
const CUTS_PER_SHARD = 8;

export function loadEncoding({ format, codec }: Encoding): Wait {
  const [forFormat, forCodec] = [format.load?.(), codec.load?.()];
  return forFormat && forCodec ? Promise.all([forFormat, forCodec]).then(() => {}) : (forFormat ?? forCodec);
}

/** Gives a function from an encoding to the first that was like it, or to nothing if its format cannot be shared. */
export function sharedEncodings<T>(): (encoding: Encoding<T>) => Encoding<T> | undefined {
  const known = new Map<string, Encoding<T>>();
  return (encoding) => {
    const kind = encoding.format.sharingKey?.();
    const key = `${encoding.codec.ending} ${kind}`;
    return kind === undefined ? undefined : (known.get(key) ?? known.set(key, encoding).get(key));
  };
}

/** Writes all of an attempt's records as one section, which can be divided into `shards` of about equal size. */
export function partWriter<T>(
  file: PartFile,
  encoding: Encoding<T>,
  context: WriterContext,
  shards?: number,
): SinkWriter<T, Part | null> {
  const writer = new SectionWriter(file, encoding, context, shards);
  return {
    ready: loadEncoding(encoding),
    fields: encoding.format.fields,
    write: (element) => writer.add(element),
    batches: (fields) => writer.batchWriter(fields),
    finish: () => writer.finish(),
    abort: async () => void (await file.abort()),
  };
}

class SectionWriter<T> {
  readonly #file: PartFile;
  readonly #encoding: Encoding<T>;
  readonly #encoder: Encoder<T, unknown>;
  readonly #fullBytes: number;
  readonly #shards: number | undefined;
  readonly #ranges: Range[] = [];
  #header: string | undefined;
  #records = 0;
  /** After this many records, a new range starts. */
  #nextCut: number;
  #isCut = false;
  #size = 0;

  /** `shards` is given only if the part will be one section of a finished file, and may then start with its header. */
  constructor(
    file: PartFile,
    encoding: Encoding<T>,
    { count, budgetBytes = Infinity }: WriterContext,
    shards?: number,
  ) {
    const { format, codec } = encoding;
    this.#file = file;
    this.#encoding = encoding;
    this.#encoder = format.encoder(count);
    this.#fullBytes = Math.min(
      format.indexed?.blockBytes ?? codec.blockBytes,
      Math.max(MIN_WAITING_BYTES, budgetBytes),
    );
    this.#shards = shards;
    this.#nextCut = (shards ?? 1) > 1 && !format.indexed ? 1 : Infinity;
  }

  /** Throws, and adds nothing, for an element that the format cannot hold. */
  add(element: T): Wait {
    const waiting = this.#encoder.add(element);
    return ++this.#records >= this.#nextCut || waiting >= this.#fullBytes ? this.#flush() : undefined;
  }

  /** Ends blocks and ranges where single rows would. */
  batchWriter(fields: Fields): BatchWriter | undefined {
    const encode = this.#encoder.batches?.(fields);
    if (!encode) return undefined;
    return (batch, length) => {
      const waits: Promise<unknown>[] = [];
      for (let from = 0; from < length;) {
        const to = Math.min(length, from + Math.max(1, this.#nextCut - this.#records));
        const { end, waiting } = encode(batch, from, to, this.#fullBytes);
        this.#records += end - from;
        from = end;
        const wait = this.#records >= this.#nextCut || waiting >= this.#fullBytes ? this.#flush() : undefined;
        if (wait) waits.push(wait);
      }
      return waits.length > 0 ? Promise.all(waits).then(() => {}) : undefined;
    };
  }

  async finish(): Promise<Part | null> {
    if (this.#records > 0) await this.#flush();
    await this.#file.close();
    if (this.#records === 0) return null;
    const section = { name: '', shape: this.#encoder.finish(), ranges: this.#ranges, header: this.#header };
    return { path: this.#file.path, sections: [section] };
  }

  #flush(): Wait {
    const loading = loadEncoding(this.#encoding);
    if (loading) return loading.then(() => this.#flush());
    try {
      return this.#writeBlock();
    } catch (error) {
      // Thrown, it would be blamed on the element that filled the block.
      return Promise.reject(error);
    }
  }

  #writeBlock(): Wait {
    const { format, codec } = this.#encoding;
    const [ranges, records] = [this.#ranges, this.#records];
    const block = this.#encoder.take();
    if (block.length === 0) return undefined;
    const bytes = codec.compress(block);
    const header = this.#size === 0 && this.#shards !== undefined ? this.#likelyHeader() : undefined;
    const start = this.#size + (header?.length ?? 0);
    this.#size = start + bytes.length;
    const continues = ranges.at(-1)?.[1] === start && !this.#isCut;
    ranges.push([continues ? ranges.pop()![0] : start, this.#size]);
    this.#isCut = format.indexed !== undefined || records >= this.#nextCut;
    // Cuts thin out as the part grows, yet stay close enough to give even shards of any size.
    if (records >= this.#nextCut) this.#nextCut = records + Math.ceil(records / (CUTS_PER_SHARD * this.#shards!));
    const waits = [header && this.#file.write(header), this.#file.write(bytes)];
    return waits.some(Boolean) ? Promise.all(waits).then(() => {}) : undefined;
  }

  /** If the file turns out to start with this, the driver renames the part instead of copying it. */
  #likelyHeader(): Buffer | undefined {
    const header = this.#encoding.format.finishing([]).header(undefined);
    if (header.length === 0) return undefined;
    this.#header = header.toString('latin1');
    return this.#encoding.codec.compress(header);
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
