import { existsSync, realpathSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { PipelineError } from '../base/errors';
import { nativeImport } from '../base/native-import';
import { isEsModule } from './project';
import { hookImportAsEsModule, hookWhatIsNeeded } from './tsx';

const TOP_LEVEL_AWAIT = /^(.+):\d+:\d+: ERROR: Top-level await/m;

/**
 * Loads a user's module, with no more of tsx than it needs, and returns its exports.
 * It changes how the whole process loads modules, so it is for workers and the CLI only.
 */
export async function loadModule(path: string): Promise<unknown> {
  const file = realpathSync(path.startsWith('file:') ? fileURLToPath(path) : path);
  process.setSourceMapsEnabled(true);
  hookWhatIsNeeded(file);
  return isEsModule(file) ? nativeImport(pathToFileURL(file).href) : loadCommonJs(file);
}

/** Does all that `loadModule` does before it runs the user's code. */
export function prepareToLoad(file: string): void {
  if (existsSync(file)) hookWhatIsNeeded(realpathSync(file));
}

function loadCommonJs(file: string): unknown {
  try {
    return require(file);
  } catch (error) {
    const awaiting = fileWithTopLevelAwait(error);
    if (awaiting === undefined) throw error;
    if (awaiting !== file) throw cannotAwait(awaiting, error);
    // The entry did not compile, so nothing has been evaluated yet.
    hookImportAsEsModule(file);
    return nativeImport(pathToFileURL(file).href);
  }
}

function fileWithTopLevelAwait(error: unknown): string | undefined {
  const { name, message = '' } = (error ?? {}) as Partial<Error>;
  return name === 'TransformError' ? TOP_LEVEL_AWAIT.exec(message)?.[1] : undefined;
}

function cannotAwait(file: string, cause: unknown): PipelineError {
  return new PipelineError(
    `${file} uses top-level await, but is loaded as CommonJS.\n` +
      'Move the await into a function, or use ES modules: set "type": "module" in package.json, or name the files .mts.',
    { cause },
  );
}
