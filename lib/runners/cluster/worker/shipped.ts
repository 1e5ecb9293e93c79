import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { nativeImport } from '../../../base/native-import';
import { showPathsAs } from '../../../engine/failure';
import { relocateLocalPaths } from '../../../fs/systems/file-access';
import { thisPlatform, type ClusterOrder } from '../orders';

/** Below this, each shipped file has the path that it has on the driver. */
const ROOT = join(dirname(realpathSync(process.argv[1])), 'files');

export function shippedPath(driverPath: string): string {
  return join(ROOT, driverPath);
}

/** Makes the paths in a stack or a message those of the user's own files. */
export function asOnDriver(text: string): string {
  return text.replaceAll(ROOT, '');
}

/** The driver has compiled the user's files, so Node loads them by itself. */
export async function loadShipped(file: string): Promise<unknown> {
  return file.endsWith('.mjs') ? nativeImport(pathToFileURL(file).href) : createRequire(file)(file);
}

/** Makes this process as like the driver's as it may be, before the user's code loads. */
export function moveIn({ environment, workingFolder, sharesDisk, platform }: ClusterOrder): void {
  Object.assign(process.env, environment);
  const folder = sharesDisk ? workingFolder : shippedPath(workingFolder);
  mkdirSync(folder, { recursive: true });
  process.chdir(folder);
  relocateLocalPaths(unlessShipped);
  showPathsAs(asOnDriver);
  process.setSourceMapsEnabled(true);
  explainAddons(platform);
}

/** What was not shipped is where the driver would have it. Written here, it would go with this worker's folder. */
function unlessShipped(path: string): string {
  const full = resolve(path);
  const beforeGlob = full.replace(/\/[^/]*[*?{][^]*/, '');
  return full.startsWith(ROOT) && !existsSync(beforeGlob) ? asOnDriver(full) : path;
}

function explainAddons(driverPlatform: string): void {
  const { dlopen } = process;
  process.dlopen = (...args): void => {
    try {
      dlopen.apply(process, args);
    } catch (error) {
      (error as Error).message =
        `The native addon ${basename(args[1])} does not load on this executor (${thisPlatform()}): ` +
        `${(error as Error).message}\n${addonHint(driverPlatform)}`;
      throw error;
    }
  };
}

export function addonHint(driverPlatform: string): string {
  return (
    `Packages are shipped as they are installed on the driver (${driverPlatform}). Install them for the executors' ` +
    'system, as with npm install --os=linux --cpu=x64 --libc=glibc, or start the job from a machine like theirs.'
  );
}
