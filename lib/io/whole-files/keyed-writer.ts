import { Fault } from '../../errors/fault';
import { deflateSync, hasGzipName } from '../../fs/gzip';
import type { FileWriter } from '../../fs/systems/files';
import { checkName } from '../../fs/systems/staging/names';
import type { SinkContext } from '../../plan/sink';
import type { Wait } from '../../plan/wait';
import { describeValue } from '../../schema/mismatch';
import type { Writer } from '../custom/define-sink';
import type { Encoder, WriteFormat } from '../files/format';

/** One staged file, in which the blocks of all names lie mixed. A batch is what one encoder made. */
export interface KeyedPart {
  readonly path: string;
  readonly batches: readonly { readonly name: string; readonly shape: unknown; readonly ranges: Range[] }[];
}

type Range = [start: number, end: number];

interface OpenBatch<T> {
  readonly encoder: Encoder<T, unknown>;
  readonly ranges: Range[];
}

const MAX_OPEN_NAMES = 1024;
const MAX_BLOCK_BYTES = 1024 * 1024;
/** Shared out among the open names. */
const WAITING_BYTES = 32 * 1024 * 1024;

/** Writes one attempt's records for any number of names, with one open file and bounded memory. */
export class KeyedWriter<T> implements Writer<readonly [string, T], KeyedPart> {
  readonly #path: string;
  readonly #formatOf: (name: string) => WriteFormat<T, unknown>;
  readonly #context: SinkContext;
  readonly #open = new Map<string, OpenBatch<T>>();
  readonly #batches: KeyedPart['batches'][number][] = [];
  #file: FileWriter | undefined;
  #size = 0;

  constructor(path: string, formatOf: (name: string) => WriteFormat<T, unknown>, context: SinkContext) {
    this.#path = path;
    this.#formatOf = formatOf;
    this.#context = context;
  }

  write(pair: readonly [string, T]): Wait {
    if (!Array.isArray(pair) || pair.length !== 2 || typeof pair[0] !== 'string') {
      throw new Fault(
        `filesByKey() writes [name, value] pairs whose name is a string, but got ${describeValue(pair)}.`,
      );
    }
    const name = pair[0];
    const known = this.#open.get(name);
    const batch = known ?? this.#newBatch(name);
    const waiting = batch.encoder.add(pair[1]);
    if (!known) {
      this.#open.set(name, batch);
      if (this.#open.size > MAX_OPEN_NAMES) return this.#close(this.#open.keys().next().value!);
    }
    const isFull = waiting >= Math.min(MAX_BLOCK_BYTES, WAITING_BYTES / this.#open.size);
    return isFull ? this.#flush(name, batch) : undefined;
  }

  async finish(): Promise<KeyedPart> {
    for (const name of this.#open.keys()) await this.#close(name);
    await this.#file?.close();
    return { path: this.#path, batches: this.#batches };
  }

  async abort(): Promise<void> {
    await this.#file?.abort();
  }

  #newBatch(name: string): OpenBatch<T> {
    checkName(name);
    return { encoder: this.#formatOf(name).encoder(this.#context.count), ranges: [] };
  }

  #close(name: string): Wait {
    const batch = this.#open.get(name)!;
    const wait = this.#flush(name, batch);
    this.#batches.push({ name, shape: batch.encoder.finish(), ranges: batch.ranges });
    this.#open.delete(name);
    return wait;
  }

  #flush(name: string, { encoder, ranges }: OpenBatch<T>): Wait {
    const block = encoder.take();
    if (block.length === 0) return undefined;
    const bytes = hasGzipName(name) ? deflateSync(block) : block;
    const start = ranges.at(-1)?.[1] === this.#size ? ranges.pop()![0] : this.#size;
    ranges.push([start, (this.#size += bytes.length)]);
    return (this.#file ??= this.#context.files.create(this.#path)).write(bytes);
  }
}
