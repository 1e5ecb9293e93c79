import { asBuffer } from '../../../base/chunks';
import { lostPart } from '../../../fs/staging/content';
import type { Files } from '../../../fs/systems/files';
import type { Range } from './part-writer';

interface StoredRanges {
  readonly path: string;
  readonly ranges: readonly Range[];
  readonly isLoose?: true;
}

const CACHE_BYTES = 8 * 2 ** 20;
const [MIN_PAGE_BYTES, MAX_PAGE_BYTES] = [2 ** 12, 2 ** 20];
/** Files with more than this to join take turns, which bounds the driver's memory. */
const SMALL_BYTES = 2 ** 19;

/**
 * Reads the loose blocks of many files, which are small and lie mixed in the parts. Each time that a writer was full, it
 * wrote a run of them in order of name. Files are made in that order too, so a page of each run serves many of them.
 */
export class LooseReader {
  readonly #files: Files;
  readonly #pageBytes: number;
  readonly #ends = new Map<string, number>();
  readonly #pages = new Map<string, Promise<Buffer>>();
  #turn: Promise<unknown> = Promise.resolve();

  /** `byFile` has the blocks of each file. */
  constructor(files: Files, byFile: Iterable<readonly StoredRanges[]>) {
    this.#files = files;
    let runs = 1;
    for (const all of byFile) {
      const sections = all.filter(({ isLoose }) => isLoose);
      runs = Math.max(runs, sections.flatMap(({ ranges }) => ranges).length);
      for (const { path, ranges } of sections)
        this.#ends.set(path, Math.max(this.#ends.get(path) ?? 0, ranges.at(-1)![1]));
    }
    this.#pageBytes = Math.max(MIN_PAGE_BYTES, Math.min(MAX_PAGE_BYTES, Math.floor(CACHE_BYTES / runs / 2)));
  }

  /** Gives `use` the blocks. */
  with<Result>(blocks: readonly (readonly [string, Range])[], use: (blocks: Buffer[]) => Result): Promise<Result> {
    const work = async (): Promise<Result> => {
      const read: Buffer[] = [];
      for (const [path, range] of blocks) read.push(await this.#read(path, range));
      return use(read);
    };
    if (blocks.reduce((sum, [, [start, end]]) => sum + end - start, 0) <= SMALL_BYTES) return work();
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => undefined);
    return result;
  }

  async #read(path: string, [start, end]: Range): Promise<Buffer> {
    const size = this.#pageBytes;
    if (end - start > size) return this.#fetch(path, start, end);
    const pieces: Buffer[] = [];
    for (let first = start - (start % size); first < end; first += size) {
      pieces.push((await this.#page(path, first)).subarray(Math.max(0, start - first), end - first));
    }
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
  }

  #page(path: string, start: number): Promise<Buffer> {
    const key = `${start} ${path}`;
    const page =
      this.#pages.get(key) ?? this.#fetch(path, start, Math.min(start + this.#pageBytes, this.#ends.get(path)!));
    // The one that was used longest ago comes first.
    this.#pages.delete(key);
    this.#pages.set(key, page);
    if (this.#pages.size * this.#pageBytes > CACHE_BYTES) this.#pages.delete(this.#pages.keys().next().value!);
    return page;
  }

  async #fetch(path: string, start: number, end: number): Promise<Buffer> {
    const bytes = asBuffer(await this.#files.read(path, { start, end }));
    if (bytes.length < end - start) throw lostPart(path);
    return bytes;
  }
}
