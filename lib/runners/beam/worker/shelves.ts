import { existsSync, mkdirSync } from 'node:fs';
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BAGS, pack, unpack, type Parcel } from '../parcels';
import type { Bags } from './state-channel';

interface Index {
  readonly version: typeof VERSION;
  /** By shelf, the bytes of the files that are still on it but no longer needed. */
  readonly waste: number[];
  /** For each file of a key's state: the number of its shelf, and its size. */
  readonly files: Record<string, readonly [shelf: number, bytes: number]>;
}

const VERSION = 1;
/** A shelf is written again once its waste is this many times what it keeps. */
const MOST_WASTE = 2;

/**
 * One key's files of state, in the engine's state. They never change, so the copies in `folder` are always right.
 * A bag can only be cleared whole, so each file gets a shelf of its own while there are enough.
 */
export class Shelves {
  readonly #bags: Bags;
  readonly #folder: string;
  readonly #files: Index['files'];
  readonly #waste: Index['waste'];

  private constructor(bags: Bags, folder: string, { files, waste }: Index) {
    this.#bags = bags;
    this.#folder = folder;
    this.#files = files;
    this.#waste = waste;
  }

  static async open(bags: Bags, folder: string): Promise<Shelves> {
    mkdirSync(folder, { recursive: true });
    const [stored] = await bags(BAGS.index).read();
    const empty: Index = { version: VERSION, waste: BAGS.shelves.map(() => 0), files: {} };
    const index = stored ? (JSON.parse(stored.toString()) as Index) : empty;
    if (index.version === VERSION) return new Shelves(bags, folder, index);
    throw new Error(
      `The engine's state has format version ${index.version}, not ${VERSION}. Another release of Millrace wrote it.`,
    );
  }

  /** Puts a file in the folder. One that the engine lacks is in the driver's checkpoint, or lost. */
  async fetch(name: string, download: (path: string) => Promise<void>): Promise<void> {
    const path = join(this.#folder, name);
    if (existsSync(path) && name in this.#files) return;
    const draft = `${path}.${Math.random()}`;
    if (name in this.#files) {
      const shelved = await this.#read(this.#files[name][0]);
      await writeFile(draft, shelved.find(({ header }) => header === name)!.bytes);
    } else await download(draft);
    await rename(draft, path);
  }

  /** Stores those of `current` that are new, and forgets the files that are neither these nor `kept`. */
  async update(current: readonly string[], kept: readonly string[]): Promise<void> {
    const [files, waste] = [this.#files, this.#waste];
    const fresh = [...new Set(current)].filter((name) => !(name in files));
    const dropped = Object.keys(files).filter((name) => !current.includes(name) && !kept.includes(name));
    if (fresh.length + dropped.length === 0) return;
    for (const name of dropped) {
      waste[files[name][0]] += files[name][1] + 1;
      delete files[name];
    }
    const loads = BAGS.shelves.map(() => 0);
    for (const [shelf, bytes] of Object.values(files)) loads[shelf] += bytes + 1;
    await Promise.all([
      ...loads.map((load, shelf) => waste[shelf] > MOST_WASTE * load && this.#tidy(shelf, load === 0)),
      ...dropped.map((name) => rm(join(this.#folder, name), { force: true })),
      this.#bags(BAGS.index).clear(),
    ]);
    const storing: Promise<void>[] = [];
    for (const [name, bytes] of await Promise.all(
      fresh.map(async (name) => [name, await readFile(join(this.#folder, name))] as const),
    )) {
      const shelf = loads.indexOf(Math.min(...loads));
      files[name] = [shelf, bytes.length];
      loads[shelf] += bytes.length + 1;
      storing.push(this.#bags(BAGS.shelves[shelf]).append([pack(name, bytes)]));
    }
    const index: Index = { version: VERSION, waste, files };
    await Promise.all([...storing, this.#bags(BAGS.index).append([Buffer.from(JSON.stringify(index))])]);
  }

  /** Puts back only the files that the index names. */
  async #tidy(shelf: number, isEmpty: boolean): Promise<void> {
    const bag = this.#bags(BAGS.shelves[shelf]);
    const left = isEmpty ? [] : (await this.#read(shelf)).filter(({ header }) => header in this.#files);
    this.#waste[shelf] = 0;
    await bag.clear();
    if (left.length > 0) await bag.append(left.map(({ header, bytes }) => pack(header, bytes)));
  }

  async #read(shelf: number): Promise<Parcel<string>[]> {
    return (await this.#bags(BAGS.shelves[shelf]).read()).flatMap((value) => unpack<string>(value));
  }
}
