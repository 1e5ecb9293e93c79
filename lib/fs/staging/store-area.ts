import { randomBytes } from 'node:crypto';
import { mapLimited } from '../../base/map-limited';
import { livenessOfTag, ownerTag } from '../../base/process-identity';
import { chunksOf } from '../systems/bytes';
import type { FileSystem, StoredRange } from '../systems/file-system';
import type { FileContent } from '../systems/files';
import type { StagingArea, WritableSystem } from './area';
import { contentChunks, isRange, storedRange } from './content';

const HIDDEN = '.millrace-';
const OWNER = /^([\da-f]+-[\da-f.]+)-[\da-f]{12}\//;

/**
 * A hidden prefix beside the output in an object store. Stores cannot rename, so the store joins staged objects into
 * each target, which appears whole or not at all.
 */
export class StoreArea implements StagingArea {
  readonly system: WritableSystem;
  /** Ends with a slash. */
  readonly root: string;
  readonly folder: string;
  filesAtOnce: number | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #prepared = new Map<string, StoredRange[]>();

  private constructor(system: WritableSystem, root: string, signal?: AbortSignal) {
    this.system = system;
    this.root = root;
    this.folder = `${root}${HIDDEN}${ownerTag()}-${randomBytes(6).toString('hex')}`;
    this.#signal = signal;
  }

  /** Proves, before any work is done, that the job may list and write. Clears what dead processes of this host left. */
  static async open(system: FileSystem, root: string, signal?: AbortSignal): Promise<StoreArea> {
    if (!system.write) throw new Error('this kind of URL can only be read');
    if (!system.list || !system.remove) throw new Error('its file system needs list and remove functions for that');
    const area = new StoreArea(system as WritableSystem, root, signal);
    const prefix = root + HIDDEN;
    const isLeftOver = (url: string): boolean =>
      livenessOfTag(OWNER.exec(url.slice(prefix.length))?.[1] ?? '') === 'gone';
    const leftOver = [...(await area.#sizesUnder(prefix, signal)).keys()].filter(isLeftOver);
    // Another user's leftovers may not be removable, and do no harm.
    if (leftOver.length > 0) await area.#clear(prefix, leftOver, isLeftOver).catch(() => undefined);
    try {
      await system.write(`${area.folder}/.begun`, chunksOf(''), { signal });
    } catch (error) {
      if (signal?.aborted) await area.close().catch(() => undefined);
      throw error;
    }
    return area;
  }

  /** Checks the parts, and stages the bytes between them. */
  async prepare(files: ReadonlyMap<string, FileContent>): Promise<void> {
    const signal = this.#signal;
    const sizes = await this.#sizesUnder(`${this.folder}/`, signal);
    let count = 0;
    const stored = async (segments: FileContent): Promise<StoredRange> => {
      if (isRange(segments[0])) return storedRange(segments[0], sizes.get(segments[0].path));
      const path = `${this.folder}/.added-${count++}`;
      await this.system.write(path, contentChunks(this.system, segments), { signal });
      return storedRange({ path }, (await this.system.stat(path, { signal }))?.size);
    };
    await mapLimited(files, async ([name, content]) => {
      const ranges: StoredRange[] = [];
      for (const segments of betweenRanges(content)) ranges.push(await stored(segments));
      this.#prepared.set(name, ranges);
      if (mayTakeMemory(ranges)) this.filesAtOnce = 3;
    });
  }

  publish(name: string): Promise<void> {
    return this.#join(name, this.#prepared.get(name)!);
  }

  backUp(name: string, backups: string): Promise<boolean> {
    return this.#copy(name, `${backups}/${name}`);
  }

  async restore(name: string, backups: string): Promise<void> {
    await this.#copy(`${backups}/${name}`, name);
  }

  writeJournal(name: string, text: string): Promise<void> {
    return this.system.write(this.root + name, chunksOf(text), {});
  }

  async removeFolder(name: string): Promise<void> {
    const prefix = `${this.root}${name}/`;
    await this.#clear(prefix, [...(await this.#sizesUnder(prefix)).keys()], () => true);
  }

  close(): Promise<void> {
    return this.removeFolder(this.folder.slice(this.root.length));
  }

  async #copy(from: string, to: string): Promise<boolean> {
    const path = this.root + from;
    const existing = await this.system.stat(path, {});
    if (existing) await this.#join(to, [storedRange({ path }, existing.size)]);
    return existing !== undefined;
  }

  #join(name: string, all: readonly StoredRange[]): Promise<void> {
    const ranges = all.filter(({ start, end }) => end > start);
    if (this.system.join && ranges.length > 0) return this.system.join(this.root + name, ranges);
    return this.system.write(this.root + name, contentChunks(this.system, ranges), {});
  }

  async #sizesUnder(prefix: string, signal?: AbortSignal): Promise<Map<string, number | undefined>> {
    const sizes = new Map<string, number | undefined>();
    for await (const { path, size } of this.system.list(prefix, { deep: true, signal })) sizes.set(path, size);
    return sizes;
  }

  async #clear(prefix: string, urls: readonly string[], chosen: (url: string) => boolean): Promise<void> {
    try {
      await this.system.dropUnfinished?.(prefix, chosen);
    } finally {
      if (urls.length > 0) await this.system.remove(urls);
    }
  }
}

/** Each range by itself, and the bytes between two ranges together. */
function betweenRanges(content: FileContent): FileContent[] {
  const groups: FileContent[number][][] = [];
  for (const segment of content) {
    const last = groups.at(-1);
    if (last && !isRange(last[0]) && !isRange(segment)) last.push(segment);
    else groups.push([segment]);
  }
  return groups;
}

/** Unless it is a plain copy, a large join may hold several blocks in the driver. */
function mayTakeMemory(ranges: readonly StoredRange[]): boolean {
  const total = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  return total > 4 * 2 ** 20 && (ranges.length > 1 || total < ranges[0].size);
}
