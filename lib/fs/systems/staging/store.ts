import { Fault } from '../../../base/fault';
import { ShardNames } from '../../shard-set';
import { accessFault } from '../access-fault';
import { chunksOf, collect } from '../bytes';
import type { FileSystem } from '../file-system';
import type { FileContent, Staging } from '../files';
import { inFolder } from '../url';
import { type Store, StoreFolder } from './store-folder';

/** Stages an object or a set of shards in a store. */
export async function stageStoreFiles(
  system: FileSystem,
  url: string,
  signal?: AbortSignal,
): Promise<Staging<readonly FileContent[]>> {
  const parent = url.slice(0, url.lastIndexOf('/') + 1);
  const folder = new StoreFolder(system, parent, signal);
  if (parent === url || parent.endsWith('://')) {
    throw new Error('it is a folder. Name a file, or shards such as folder/part-*');
  }
  await folder.open();
  const shards = url.includes('*') ? new ShardNames(url.slice(parent.length)) : undefined;
  let names: string[] = [];
  return {
    folder: folder.url,
    prepare(contents: readonly FileContent[]): Promise<void> {
      names = shards?.names(contents.length) ?? [url.slice(parent.length)];
      return folder.prepare(names.map((name, index) => [parent + name, contents[index]]));
    },
    async commit(): Promise<string[]> {
      await (shards ? replaceShards(folder, parent, shards, names) : folder.publish());
      // The output is in place. A later run clears what cannot be removed now.
      await folder.remove().catch(() => undefined);
      return names.map((name) => parent + name);
    },
    abort: () => folder.remove(),
  };
}

export async function stageStoreFolder(
  system: FileSystem,
  url: string,
  signal?: AbortSignal,
): Promise<Staging<ReadonlyMap<string, FileContent>>> {
  const parent = inFolder(url, '');
  const folder = new StoreFolder(system, parent, signal);
  await folder.open();
  let urls: string[] = [];
  return {
    folder: folder.url,
    prepare(files: ReadonlyMap<string, FileContent>): Promise<void> {
      urls = [...files.keys()].map((name) => parent + name);
      return folder.prepare([...files].map(([name, content]) => [parent + name, content]));
    },
    async commit(): Promise<string[]> {
      await folder.publish();
      await folder.remove().catch(() => undefined);
      return urls;
    },
    abort: () => folder.remove(),
  };
}

/** As on a disk, a hidden record lists the shards that were written, and only those are ever removed. */
async function replaceShards(folder: StoreFolder, parent: string, shards: ShardNames, names: string[]): Promise<void> {
  const { store } = folder;
  const record = parent + shards.record;
  const earlier = shards.parseRecord(await textIfAny(store, record));
  const writeRecord = (listed: Iterable<string>): Promise<void> =>
    store.write(record, chunksOf([...listed].map((name) => `${name}\n`).join('')), {});
  // Recorded first, so that the next run can clear up after a crash at any point.
  await writeRecord(new Set([...earlier, ...names]));
  try {
    await folder.publish();
  } catch (error) {
    if (folder.isRestored) await (earlier.length > 0 ? writeRecord(earlier) : store.remove([record])).catch(() => {});
    throw error;
  }
  const current = new Set(names);
  const stale = earlier.filter((name) => !current.has(name));
  if (stale.length === 0) return;
  try {
    await store.remove(stale.map((name) => parent + name));
  } catch (error) {
    const { message } = accessFault(error, 'remove', parent + stale[0]) as Error;
    throw new Fault(`The new shards are in place, but those of an earlier run are still beside them. ${message}`, {
      hint: 'Run the job again, which removes them.',
    });
  }
  // A record that still lists them does no harm.
  await writeRecord(names).catch(() => undefined);
}

async function textIfAny(store: Store, url: string): Promise<string> {
  return (await store.stat(url, {})) ? (await collect(store.read(url, { start: 0 }))).toString() : '';
}
