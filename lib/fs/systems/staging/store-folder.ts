import { randomBytes } from 'node:crypto';
import { Fault } from '../../../base/fault';
import { mapLimited } from '../../../base/map-limited';
import { livenessOfTag, ownerTag } from '../../../base/process-identity';
import { accessFault } from '../access-fault';
import { chunksOf } from '../bytes';
import type { FileSystem, StoredRange } from '../file-system';
import type { FileContent } from '../files';
import { shown } from '../url';
import { contentChunks, isRange, storedRange } from './content';

export type Store = FileSystem & Required<Pick<FileSystem, 'list' | 'write' | 'remove'>>;

interface Planned {
  readonly url: string;
  readonly ranges: readonly StoredRange[];
  /** A copy of the object that this one replaces. */
  readonly backup?: readonly StoredRange[];
}

const HIDDEN = '.millrace-';
const OWNER = /^([\da-f]+-[\da-f.]+)-[\da-f]{12}\//;

/** Unless it is a plain copy, a large join may hold several blocks in the driver. */
function mayTakeMemory({ ranges }: Planned): boolean {
  const total = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  return total > 4 * 2 ** 20 && (ranges.length > 1 || total < ranges[0].size);
}

/**
 * A hidden prefix beside the output in an object store. Stores cannot rename, so the commit has the store join staged
 * objects into each target, which appears whole or not at all.
 */
export class StoreFolder {
  readonly url: string;
  readonly store: Store;
  readonly #parent: string;
  readonly #signal: AbortSignal | undefined;
  #planned: Planned[] = [];
  #isRestored = true;

  /** `parent` ends with a slash. */
  constructor(system: FileSystem, parent: string, signal?: AbortSignal) {
    if (!system.write) throw new Error('this kind of URL can only be read');
    if (!system.list || !system.remove) throw new Error('its file system needs list and remove functions for that');
    this.store = system as Store;
    this.#parent = parent;
    this.#signal = signal;
    this.url = `${parent}${HIDDEN}${ownerTag()}-${randomBytes(6).toString('hex')}`;
  }

  /** False once `publish` has failed and could not put the targets back. */
  get isRestored(): boolean {
    return this.#isRestored;
  }

  /** Proves, before any work is done, that the job may list and write. Clears what dead processes of this host left. */
  async open(): Promise<void> {
    const prefix = this.#parent + HIDDEN;
    const isLeftOver = (url: string): boolean =>
      livenessOfTag(OWNER.exec(url.slice(prefix.length))?.[1] ?? '') === 'gone';
    const leftOver = [...(await this.#sizesUnder(prefix, this.#signal)).keys()].filter(isLeftOver);
    // Another user's leftovers may not be removable, and do no harm.
    if (leftOver.length > 0) await this.#clear(prefix, leftOver, isLeftOver).catch(() => undefined);
    try {
      await this.store.write(`${this.url}/.begun`, chunksOf(''), { signal: this.#signal });
    } catch (error) {
      if (this.#signal?.aborted) await this.remove().catch(() => undefined);
      throw error;
    }
  }

  /** Checks the parts, and stages the bytes between them. With several targets, it copies those that exist. */
  async prepare(files: readonly (readonly [url: string, content: FileContent])[]): Promise<void> {
    const sizes = await this.#sizesUnder(`${this.url}/`, this.#signal);
    let count = 0;
    const stored = async (segment: FileContent[number]): Promise<StoredRange> => {
      if (isRange(segment)) return storedRange(segment, sizes.get(segment.path));
      const path = `${this.url}/.added-${count++}`;
      await this.store.write(path, contentChunks(this.store, [segment]), { signal: this.#signal });
      return storedRange({ path }, (await this.store.stat(path, { signal: this.#signal }))?.size);
    };
    this.#planned = await mapLimited(files, async ([url, content]) => {
      const ranges: StoredRange[] = [];
      for (const segment of content) ranges.push(await stored(segment));
      return { url, ranges, backup: files.length > 1 ? await this.#backUp(url) : undefined };
    });
  }

  /** If one target fails, the others are put back as they were. */
  async publish(): Promise<void> {
    const begun: Planned[] = [];
    try {
      const place = (file: Planned): Promise<void> => {
        begun.push(file);
        return this.#join(file.url, file.ranges);
      };
      await mapLimited(this.#planned, place, this.#planned.some(mayTakeMemory) ? 3 : 16);
    } catch (error) {
      if (this.#planned.length > 1) await this.#restore(begun, error);
      throw error;
    }
  }

  async remove(): Promise<void> {
    // Otherwise it has the only copies of the earlier files.
    if (!this.#isRestored) return;
    const prefix = `${this.url}/`;
    await this.#clear(prefix, [...(await this.#sizesUnder(prefix)).keys()], () => true);
  }

  async #backUp(url: string): Promise<StoredRange[] | undefined> {
    const existing = await this.store.stat(url, { signal: this.#signal });
    if (!existing) return undefined;
    const path = `${this.url}/.earlier/${url.slice(this.#parent.length)}`;
    const whole = storedRange({ path: url }, existing.size);
    await this.#join(path, [whole]);
    return [{ ...whole, path }];
  }

  /** Even a target whose join failed may have been replaced, if only the answer was lost. */
  async #restore(files: readonly Planned[], cause: unknown): Promise<void> {
    const lost: string[] = [];
    await mapLimited(files, ({ url, backup }) =>
      (backup ? this.#join(url, backup) : this.store.remove([url])).catch(() => void lost.push(shown(url))),
    );
    if (lost.length === 0) return;
    this.#isRestored = false;
    const { message } = accessFault(cause, 'write', this.#parent) as Error;
    const some = `${lost.sort().slice(0, 5).join(', ')}${lost.length > 5 ? ` and ${lost.length - 5} more` : ''}`;
    throw new Fault(`${message} These could not be put back, and may hold the new output: ${some}.`, {
      hint: `Run the job again. Until then, the earlier files are in ${shown(this.url)}/.earlier/.`,
    });
  }

  #join(url: string, all: readonly StoredRange[]): Promise<void> {
    const ranges = all.filter(({ start, end }) => end > start);
    if (this.store.join && ranges.length > 0) return this.store.join(url, ranges);
    return this.store.write(url, contentChunks(this.store, ranges), {});
  }

  async #sizesUnder(prefix: string, signal?: AbortSignal): Promise<Map<string, number | undefined>> {
    const sizes = new Map<string, number | undefined>();
    for await (const { path, size } of this.store.list(prefix, { deep: true, signal })) sizes.set(path, size);
    return sizes;
  }

  async #clear(prefix: string, urls: readonly string[], chosen: (url: string) => boolean): Promise<void> {
    try {
      await this.store.dropUnfinished?.(prefix, chosen);
    } finally {
      await this.store.remove(urls);
    }
  }
}
