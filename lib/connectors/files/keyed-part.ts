import { deflateSync } from '../../fs/gzip';
import type { SinkContext } from '../../plan/sink';
import type { Wait } from '../../plan/wait';
import type { Encoder, WriteFormat } from '../../formats/format';
import type { PartFile } from './part-writer';

/** One staged file, in which the blocks of all names lie mixed. A batch is what one encoder made. */
export interface KeyedPart {
  readonly path: string;
  readonly batches: readonly { readonly name: string; readonly shape: unknown; readonly ranges: Range[] }[];
}

/** How the records of one name are written. */
export interface Encoding<T> {
  readonly format: WriteFormat<T, unknown>;
  readonly gzip: boolean;
}

type Range = [start: number, end: number];

interface OpenBatch<T> extends Encoding<T> {
  readonly encoder: Encoder<T, unknown>;
  readonly ranges: Range[];
}

const MAX_OPEN_NAMES = 1024;
const BLOCK_BYTES = 1024 * 1024;
/** Shared out among the open names. */
const WAITING_BYTES = 32 * 1024 * 1024;

/** Writes one attempt's records for any number of names, with one open file and bounded memory. */
export class KeyedPartWriter<T> {
  readonly #file: PartFile;
  readonly #encodingOf: (name: string) => Encoding<T>;
  readonly #count: SinkContext['count'];
  readonly #open = new Map<string, OpenBatch<T>>();
  readonly #batches: KeyedPart['batches'][number][] = [];
  #size = 0;

  constructor(file: PartFile, encodingOf: (name: string) => Encoding<T>, count: SinkContext['count']) {
    this.#file = file;
    this.#encodingOf = encodingOf;
    this.#count = count;
  }

  /** Throws, and adds nothing, for an element that the format cannot hold. */
  add(name: string, element: T): Wait {
    const known = this.#open.get(name);
    const batch = known ?? this.#newBatch(name);
    const waiting = batch.encoder.add(element);
    if (!known) {
      this.#open.set(name, batch);
      if (this.#open.size > MAX_OPEN_NAMES) return this.#close(this.#open.keys().next().value!);
    }
    const isFull = waiting >= Math.min(batch.format.blockBytes ?? BLOCK_BYTES, WAITING_BYTES / this.#open.size);
    return isFull ? this.#flush(batch) : undefined;
  }

  async finish(): Promise<KeyedPart> {
    for (const name of this.#open.keys()) await this.#close(name);
    await this.#file.close();
    return { path: this.#file.path, batches: this.#batches };
  }

  async abort(): Promise<void> {
    await this.#file.abort();
  }

  #newBatch(name: string): OpenBatch<T> {
    const encoding = this.#encodingOf(name);
    return { ...encoding, encoder: encoding.format.encoder(this.#count), ranges: [] };
  }

  async #close(name: string): Promise<void> {
    const batch = this.#open.get(name)!;
    this.#open.delete(name);
    await this.#flush(batch);
    this.#batches.push({ name, shape: batch.encoder.finish(), ranges: batch.ranges });
  }

  #flush(batch: OpenBatch<T>): Wait {
    const loading = batch.format.load?.();
    if (loading) return loading.then(() => this.#flush(batch));
    const { encoder, gzip, ranges } = batch;
    const block = encoder.take();
    if (block.length === 0) return undefined;
    const bytes = gzip ? deflateSync(block) : block;
    const start = ranges.at(-1)?.[1] === this.#size ? ranges.pop()![0] : this.#size;
    ranges.push([start, (this.#size += bytes.length)]);
    return this.#file.write(bytes);
  }
}
