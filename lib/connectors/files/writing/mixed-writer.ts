import type { Encoder, Mixer } from '../../../formats/format';
import type { BatchWriter } from '../../../plan/batches';
import type { WriterContext } from '../../../plan/sink';
import type { Wait } from '../../../plan/wait';
import type { Batch } from '../../../schema/columns';
import type { Fields } from '../../../schema/field';
import {
  type Encoding,
  loadEncoding,
  type Part,
  type PartFile,
  type Range,
  type Section,
  sharedEncodings,
} from './part-writer';

/** One file of the output. */
export interface Target<T> {
  readonly name: string;
  /** Set while records of it wait, with its place among the pool's targets. */
  pool: Pool<T> | undefined;
  place: number;
  /** Set if other targets may share its pool. */
  shared: Encoding<T> | undefined;
  last: (Section & { readonly ranges: Range[] }) | undefined;
}

/** The waiting records of the targets that share an encoding. */
interface Pool<T> {
  readonly encoding: Encoding<T>;
  readonly mixer: Mixer<T, unknown>;
  readonly targets: Target<T>[];
  /** For each record, the place of its target. */
  places: Int32Array;
  records: number;
  bytes: number;
}

/** Records are held as they came, in a buffer with room to grow, then sorted, and then encoded. */
const COPIES = 4;
const [MIN_WAITING_BYTES, MAX_WAITING_BYTES] = [2 ** 20, 16 * 2 ** 20];
/** Only formats that cannot share an encoder, such as CSV with no schema, have many. */
const MAX_POOLS = 8192;
/** The least that is worth compressing by itself, and that makes a fair row group. */
const [LEAST_TEXT_BYTES, LEAST_GROUP_BYTES] = [2 ** 18, 2 ** 21];

/**
 * Writes an attempt's records for any number of files, in any order, with one open file and bounded memory. Records
 * wait in one buffer, and are sorted by file when that is full. A file that then has few gets them as a loose block,
 * which the driver joins with those of other tasks before it is encoded.
 *
 *     a c b a a b c a ─► sort ─► a a a a │ b b │ c c ─► row group of a │ loose b │ loose c
 */
export class MixedWriter<T> {
  readonly #file: PartFile;
  readonly #encodingOf: (name: string) => Encoding<T>;
  readonly #count: WriterContext['count'];
  readonly #fullBytes: number;
  readonly #targets = new Map<string, Target<T>>();
  readonly #sharedForm = sharedEncodings<T>();
  readonly #pools = new Map<Encoding<T>, Pool<T>>();
  readonly #sections: Section[] = [];
  #waitingBytes = 0;
  #size = 0;

  constructor(file: PartFile, encodingOf: (name: string) => Encoding<T>, context: WriterContext) {
    this.#file = file;
    this.#encodingOf = encodingOf;
    this.#count = context.count;
    const share = (context.budgetBytes ?? Infinity) / COPIES;
    this.#fullBytes = Math.max(MIN_WAITING_BYTES, Math.min(MAX_WAITING_BYTES, share));
  }

  target(name: string): Target<T> {
    let target = this.#targets.get(name);
    if (!target)
      this.#targets.set(name, (target = { name, pool: undefined, place: 0, shared: undefined, last: undefined }));
    return target;
  }

  /** Throws, and adds nothing, for an element that the format cannot hold. */
  add(target: Target<T>, element: T): Wait {
    const pool = target.pool ?? this.#join(target);
    const bytes = pool.mixer.add(element);
    roomIn(pool, 1)[pool.records++] = target.place;
    return this.#grown(pool, bytes);
  }

  /** For targets that all share one encoding. Gives nothing if its format takes no such batches. */
  batchWriter(
    encoding: Encoding<T>,
    fields: Fields,
    route: (batch: Batch, length: number) => { readonly rows: Batch; readonly targetAt: (row: number) => Target<T> },
  ): BatchWriter | undefined {
    if (!encoding.format.indexed?.mixer().batches?.(fields)) return undefined;
    return (batch, length) => {
      const { rows, targetAt } = route(batch, length);
      const pool = this.#poolOf(this.#sharedForm(encoding)!);
      const places = roomIn(pool, length);
      for (let row = 0; row < length; row++) {
        const target = targetAt(row);
        if (!target.pool) this.#join(target);
        places[pool.records++] = target.place;
      }
      return this.#grown(pool, pool.mixer.batches!(fields)!(rows, 0, length, Infinity).waiting);
    };
  }

  async finish(): Promise<Part | null> {
    await this.#flush();
    await this.#file.close();
    return this.#sections.length > 0 ? { path: this.#file.path, sections: this.#sections } : null;
  }

  async abort(): Promise<void> {
    await this.#file.abort();
  }

  #join(target: Target<T>): Pool<T> {
    const encoding = target.shared ?? this.#encodingOf(target.name);
    const pool = this.#poolOf((target.shared ??= this.#sharedForm(encoding)) ?? encoding, target.shared === undefined);
    target.place = pool.targets.push(target) - 1;
    return (target.pool = pool);
  }

  #poolOf(given: Encoding<T>, isPrivate = false): Pool<T> {
    const encoding = isPrivate ? { ...given } : given;
    let pool = this.#pools.get(encoding);
    if (pool) return pool;
    const { format } = encoding;
    const mixer = format.indexed?.mixer() ?? textMixer(format.encoder(this.#count), isPrivate);
    this.#pools.set(
      encoding,
      (pool = { encoding, mixer, targets: [], places: new Int32Array(8), records: 0, bytes: 0 }),
    );
    return pool;
  }

  #grown(pool: Pool<T>, bytes: number): Wait {
    const withPlaces = bytes + 4 * pool.records;
    this.#waitingBytes += withPlaces - pool.bytes;
    pool.bytes = withPlaces;
    return this.#waitingBytes >= this.#fullBytes || this.#pools.size > MAX_POOLS ? this.#flush() : undefined;
  }

  #flush(): Wait {
    const pools = [...this.#pools.values()];
    const loading = pools.flatMap(({ encoding }) => loadEncoding(encoding) ?? []);
    if (loading.length > 0) return Promise.all(loading).then(() => this.#flush());
    this.#pools.clear();
    this.#waitingBytes = 0;
    try {
      const blocks = pools.flatMap(({ encoding, mixer, targets, places, records }) => {
        for (const target of targets) target.pool = undefined;
        const { shape, blocks } = mixer.deal(places.subarray(0, records), targets.length);
        const filled = new Set(targets.length > 1 ? places.subarray(0, records) : records > 0 ? [0] : []);
        return [...filled].map((place) => ({ target: targets[place], bytes: blocks[place], encoding, shape }));
      });
      // The driver reads them in this order.
      blocks.sort((a, b) => (a.target.name < b.target.name ? -1 : 1));
      const waits = blocks.flatMap(({ target, bytes, encoding, shape }) => this.#write(target, bytes, encoding, shape));
      return waits.length > 0 ? Promise.all(waits).then(() => {}) : undefined;
    } catch (error) {
      // Thrown, it would be blamed on the element that filled the buffer.
      return Promise.reject(error);
    }
  }

  #write(target: Target<T>, bytes: Buffer, { format, codec }: Encoding<T>, shape: unknown): Promise<unknown>[] {
    const isLoose = bytes.length < (format.indexed ? LEAST_GROUP_BYTES : LEAST_TEXT_BYTES);
    const joined = isLoose ? undefined : format.indexed?.join([bytes]);
    const { name, last } = target;
    const continues =
      !joined && last?.isLoose === (isLoose || undefined) && JSON.stringify(last?.shape) === JSON.stringify(shape);
    if (!last || !continues) {
      target.last = { name, shape: joined ? joined.shape : shape, ranges: [], ...(isLoose && { isLoose }) };
      this.#sections.push(target.last);
    }
    return (joined?.blocks ?? [isLoose ? bytes : codec.compress(bytes)]).flatMap((block) => {
      target.last!.ranges.push([this.#size, (this.#size += block.length)]);
      return this.#file.write(block) ?? [];
    });
  }
}

function roomIn<T>(pool: Pool<T>, count: number): Int32Array {
  if (pool.records + count <= pool.places.length) return pool.places;
  const larger = new Int32Array(2 * (pool.records + count));
  larger.set(pool.places);
  return (pool.places = larger);
}

/** Records of text can be moved as they are. */
function textMixer<T>(encoder: Encoder<T, unknown>, isPrivate: boolean): Mixer<T, unknown> {
  const ends: number[] = [0];
  return {
    add(element): number {
      const end = encoder.add(element);
      if (!isPrivate) ends.push(end);
      return end + 8 * ends.length;
    },
    deal(blockOf, count): { shape: unknown; blocks: Buffer[] } {
      const bytes = encoder.take();
      const shape = encoder.finish();
      if (count === 1) return { shape, blocks: [bytes] };
      const starts = new Int32Array(count + 1);
      blockOf.forEach((block, record) => (starts[block + 1] += ends[record + 1] - ends[record]));
      for (let block = 0; block < count; block++) starts[block + 1] += starts[block];
      const sorted = Buffer.allocUnsafeSlow(bytes.length);
      const blocks = Array.from({ length: count }, (_, block) => sorted.subarray(starts[block], starts[block + 1]));
      blockOf.forEach(
        (block, record) => (starts[block] += bytes.copy(sorted, starts[block], ends[record], ends[record + 1])),
      );
      return { shape, blocks };
    },
  };
}
