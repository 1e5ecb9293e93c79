// What a running program knows of bundles. lib/bundling makes them.
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { sep } from 'node:path';

/** Lies beside a bundle, and holds Millrace itself and, in `pipelines/`, the entries that workers import. */
export const RUNTIME_FOLDER = 'millrace-runtime';
/** The global symbol under which a bundled module leaves a `Mark` while its top level runs. */
export const MARK = 'millrace.mark';

export interface Mark {
  /** The module's own entry, from the bundle's folder. */
  readonly entry: string;
  /** How many pipelines it has defined so far. */
  defined: number;
}

/** `unlisted` was made with the plugin, which did not know that it defines a pipeline. */
type BundleKind = 'plain' | 'unlisted';

/** How esbuild and Rolldown head each module. */
const MODULE_HEADING = /^\s*\/\/(#region)? \S+\.[cm]?[jt]sx?$/gm;
/** Webpack's loader, or the names that a minifier gives to what a file imports. */
const PACKED = /__webpack_require__|\(0,[\w$]+\.pipeline\)\(|[{,]pipeline as [\w$]+[,}]/;
/** A test of `isWorker`, also as a minifier turns or renames it. */
const GUARD = /(!|if ?\()([\w$]+\.)?isWorker\b|\bisWorker ?(\|\||&&|\?|[!=]=|as |:)/;

const kinds = new Map<string, BundleKind | undefined>();

export function currentMark(): Mark | undefined {
  return Reflect.get(globalThis, Symbol.for(MARK)) as Mark | undefined;
}

export function isPipelineEntry(file: string): boolean {
  return file.includes(`${sep}${RUNTIME_FOLDER}${sep}pipelines${sep}`);
}

/** Set if the file is this process's whole program, joined from several modules, and takes no care of workers. */
export function bundleKind(file: string): BundleKind | undefined {
  if (!kinds.has(file)) kinds.set(file, file === mainFile() ? kindOf(readFileSync(file, 'utf8')) : undefined);
  return kinds.get(file);
}

function kindOf(code: string): BundleKind | undefined {
  if (code.includes(`${RUNTIME_FOLDER}/dist/`)) return 'unlisted';
  const isJoined = PACKED.test(code) || (code.match(MODULE_HEADING)?.length ?? 0) > 1;
  return isJoined && !GUARD.test(code) ? 'plain' : undefined;
}

/** What `node` was told to run, if that is a file. */
function mainFile(): string | undefined {
  try {
    return realpathSync(createRequire(process.execPath).resolve(process.argv[1]));
  } catch {
    return undefined;
  }
}
