import { open, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { destinationOf } from '../../destination';
import { mapLimited } from '../../../base/map-limited';
import { createStaging } from '../../staging';
import { asBuffer } from '../../../base/chunks';
import type { FileContent, Staging } from '../files';
import { localFileSystem } from '../local';
import { contentChunks, isRange, storedRange } from './content';

/** Stages a file or a set of shards on this machine. A pipe or a device is sent its bytes at the commit. */
export async function stageLocalFiles(path: string): Promise<Staging<readonly FileContent[]>> {
  const destination = await destinationOf(path);
  const staging = await createStaging(destination.folder);
  let publish: () => Promise<string[]>;
  return {
    folder: staging.path,
    async prepare(contents: readonly FileContent[]): Promise<void> {
      if (destination.kind === 'stream') {
        publish = (): Promise<string[]> => destination.send(buffersOf(contents[0])).then(() => []);
        return;
      }
      const files = contents.map((_, index) => join(staging.path, `.output-${index}`));
      await assemble(contents, files, staging.path);
      publish = (): Promise<string[]> => destination.publish(files, staging.path);
    },
    async commit(): Promise<string[]> {
      const files = await publish();
      // The output is in place. A later run clears what cannot be removed now.
      await staging.remove().catch(() => undefined);
      return files;
    },
    abort: () => staging.undo(),
  };
}

async function* buffersOf(content: FileContent): AsyncGenerator<Buffer> {
  for await (const chunk of contentChunks(localFileSystem, content)) yield asBuffer(chunk);
}

/** Writes each content to a new file. One that starts with a staged file that nothing else uses takes that over. */
export async function assemble(
  contents: readonly FileContent[],
  files: readonly string[],
  staging: string,
): Promise<void> {
  const uses = new Map<string, number>();
  for (const { path } of contents.flat().filter(isRange)) uses.set(path, (uses.get(path) ?? 0) + 1);

  async function adopt([first]: FileContent, file: string): Promise<boolean> {
    if (!first || !isRange(first) || uses.get(first.path) !== 1 || dirname(first.path) !== staging) return false;
    const { start, end, size } = storedRange(first, (await stat(first.path).catch(() => undefined))?.size);
    if (start > 0 || end < size) return false;
    await rename(first.path, file);
    return true;
  }

  await mapLimited(contents, async (content, index) => {
    const rest = content.slice((await adopt(content, files[index])) ? 1 : 0);
    const handle = await open(files[index], 'a');
    try {
      for await (const chunk of contentChunks(localFileSystem, rest)) await handle.writeFile(chunk);
    } finally {
      await handle.close();
    }
  });
}
