import { Fault } from '../../../base/fault';
import { accessFault } from '../access-fault';
import type { FileSystem } from '../file-system';
import type { FileContent, Staging } from '../files';
import { canonical, inFolder, schemeOf, shown } from '../url';
import { stageLocalFolder } from './local-folder';
import { stageLocalFiles } from './local-files';
import { checkNames } from './names';
import { stageStoreFiles, stageStoreFolder } from './store';

export async function stage(
  system: FileSystem,
  path: string,
  signal?: AbortSignal,
): Promise<Staging<readonly FileContent[]>> {
  if (/\*.*[*/]/s.test(path)) throw new Error('a path for shards has one *, in the name of the file');
  const staging = await (schemeOf(path) === undefined ? stageLocalFiles(path) : stageStoreFiles(system, path, signal));
  return guarded(staging, path, ({ length }) => {
    if (length !== 1 && !path.includes('*')) throw new Error(`it is one file, but was given ${length} contents`);
  });
}

export async function stageFolder(
  system: FileSystem,
  folder: string,
  claimed: Set<string>,
  signal?: AbortSignal,
): Promise<Staging<ReadonlyMap<string, FileContent>>> {
  if (folder.includes('*')) throw new Error('name a folder, with no * in it');
  const isLocal = schemeOf(folder) === undefined;
  const staging = await (isLocal ? stageLocalFolder(folder) : stageStoreFolder(system, folder, signal));
  return guarded(staging, folder, (files) => {
    checkNames(new Set(files.keys()));
    for (const name of files.keys()) {
      const path = inFolder(folder, name);
      if (claimed.has(canonical(path))) throw new Fault(`Two sinks of this job write ${shown(path)}.`);
      claimed.add(canonical(path));
    }
  });
}

function guarded<Output>(staging: Staging<Output>, path: string, check: (output: Output) => void): Staging<Output> {
  let isPrepared = false;
  const writing = <R>(work: () => Promise<R>): Promise<R> =>
    work().catch((error: unknown) => Promise.reject(accessFault(error, 'write', path)));
  return {
    folder: staging.folder,
    prepare: (output) =>
      writing(async () => {
        check(output);
        await staging.prepare(output);
        isPrepared = true;
      }),
    commit: () =>
      writing(async () => {
        if (!isPrepared) throw new Error('staged files must be prepared before they commit');
        return (await staging.commit()).map(shown);
      }),
    abort: () => writing(staging.abort),
  };
}
