import { tmpdir } from 'node:os';
import { basename, dirname } from 'node:path';
import { Fault } from '../../base/fault';
import { appendLock, Device, localFileAt } from '../destination';
import { accessFault } from '../systems/access-fault';
import type { FileSystem } from '../systems/file-system';
import type { FileContent, Staging } from '../systems/files';
import { canonical, inFolder, schemeOf, shown } from '../systems/url';
import type { StagingArea } from './area';
import { FileSetCommit } from './commit';
import { contentChunks } from './content';
import { DiskArea } from './disk-area';
import { checkNames, ShardNames } from './names';
import { StoreArea } from './store-area';

type Contents = readonly FileContent[];

/** Stages a file, or the shards of a path with a `*`. */
export async function stage(system: FileSystem, path: string, signal?: AbortSignal): Promise<Staging<Contents>> {
  if (/\*.*[*/]/s.test(path)) throw new Error('a path for shards has one *, in the name of the file');
  const isLocal = schemeOf(path) === undefined;
  const target = isLocal && !path.includes('*') ? await localFileAt(path) : path;
  if (target === undefined) return stageForDevice(path);
  const parent = isLocal ? dirname(target) : target.slice(0, target.lastIndexOf('/') + 1);
  const name = isLocal ? basename(target) : target.slice(parent.length);
  if (name === '' || parent.endsWith('://')) {
    throw new Error('it is a folder. Name a file, or shards such as folder/part-*');
  }
  if (isLocal && !path.includes('*')) await appendLock(target, path, signal).untilFree();
  const area: StagingArea = await (isLocal ? DiskArea.open(parent) : StoreArea.open(system, parent, signal));

  if (!path.includes('*')) {
    return staging(area, path, async (contents: Contents) => {
      await area.prepare(new Map([[name, onlyOne(contents)]]));
      return async () => {
        await area.publish(name);
        await area.sync?.([name]);
        return [path];
      };
    });
  }
  const shards = new ShardNames(name);
  const set = await repaired(area, new FileSetCommit(area, path, shards, signal));
  return staging(area, path, async (contents: Contents) => {
    const names = shards.names(contents.length);
    const files = new Map(names.map((shard, index) => [shard, contents[index]]));
    files.set(shards.list, [Buffer.from(shards.printList(names))]);
    await area.prepare(files);
    return () => set.commit([...files.keys()]).then(() => names.map((shard) => inFolder(parent, shard)));
  });
}

/** Stages files whose names come from data. `claimed` holds the files that the job's other sinks write. */
export async function stageFolder(
  system: FileSystem,
  folder: string,
  claimed: Set<string>,
  signal?: AbortSignal,
  replaces?: (name: string) => boolean,
): Promise<Staging<ReadonlyMap<string, FileContent>>> {
  if (folder.includes('*')) throw new Error('name a folder, with no * in it');
  const area = await (schemeOf(folder) === undefined
    ? DiskArea.open(folder, { refusesLinks: true })
    : StoreArea.open(system, inFolder(folder, ''), signal));
  const set = await repaired(area, new FileSetCommit(area, folder, undefined, signal));
  return staging(area, folder, async (files: ReadonlyMap<string, FileContent>) => {
    const names = [...files.keys()];
    checkNames(new Set(names));
    const paths = names.map((name) => inFolder(folder, name));
    for (const path of paths) {
      if (claimed.has(canonical(path))) throw new Fault(`Two sinks of this job write ${shown(path)}.`);
      claimed.add(canonical(path));
    }
    await area.prepare(files);
    // Another sink may write inside this folder, and have committed first.
    const isStale =
      replaces && ((name: string): boolean => replaces(name) && !claimed.has(canonical(inFolder(folder, name))));
    return () => set.commit(names, isStale).then(() => paths);
  });
}

/** Standard output, a pipe or a device is sent its bytes at the commit. */
async function stageForDevice(path: string): Promise<Staging<Contents>> {
  const area = await DiskArea.open(tmpdir());
  return staging(area, path, async (contents: Contents) => {
    const chunks = contentChunks(area.system, onlyOne(contents));
    return () => new Device(path).sendAll(chunks).then(() => []);
  });
}

function onlyOne(contents: Contents): FileContent {
  if (contents.length !== 1) throw new Error(`it is one file, but was given ${contents.length} contents`);
  return contents[0];
}

async function repaired(area: StagingArea, set: FileSetCommit): Promise<FileSetCommit> {
  try {
    await set.repair();
    return set;
  } catch (error) {
    await area.close(false).catch(() => undefined);
    throw error;
  }
}

/** `prepare` returns the function that commits what it prepared. */
function staging<Output>(
  area: StagingArea,
  path: string,
  prepare: (output: Output) => Promise<() => Promise<string[]>>,
): Staging<Output> {
  let commit = (): Promise<string[]> => Promise.reject(new Error('staged files must be prepared before they commit'));
  let isCommitted = false;
  const explained = (error: unknown): never => {
    throw accessFault(error, 'write', path);
  };
  return {
    folder: area.folder,
    prepare: async (output) => void (commit = await prepare(output).catch(explained)),
    async commit(): Promise<string[]> {
      const files = await commit().catch(explained);
      isCommitted = true;
      // The output is in place. A later run clears what cannot be removed now.
      await area.close(true).catch(() => undefined);
      return files.map(shown);
    },
    abort: async () => (isCommitted ? undefined : area.close(false).catch(explained)),
  };
}
