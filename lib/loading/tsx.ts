import { statSync } from 'node:fs';
import Module, { createRequire, isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isOwnFrame } from '../plan/call-site';
import { initialize, resolveSync } from './es-module-hooks';
import { startedWithTsx } from './exec-argv';
import { modulesFrom, readModule } from './module-graph';
import { findUp, isDependency, isEsModule, isTypeScript } from './project';

let importHooked = false;

/**
 * Starts as much of tsx as `entry` and the files that it leads to need, which for plain JavaScript is none.
 * It must be known beforehand, as Node remembers a failed import. In doubt, a hook only costs time.
 */
export function hookWhatIsNeeded(entry: string): void {
  if (isEsModule(entry) && isTypeScript(entry)) return hookImport(entry);
  if (!isEsModule(entry) && (isTypeScript(entry) || readModule(entry).hasEsModuleSyntax)) hookRequire(entry);
  for (const { file, imports } of modulesFrom(entry)) {
    for (const { kind, specifier } of imports) {
      if (specifier === undefined) return hookImport(entry);
      if (kind === 'type' || isBuiltin(specifier)) continue;
      if (kind === 'dynamic' || (kind === 'static' && isEsModule(file))) {
        if (!nodeCanImport(specifier, file)) return hookImport(entry);
      } else if (!require.extensions['.ts'] && !nodeCanRequire(specifier, file)) hookRequire(entry);
    }
  }
}

function nodeCanImport(specifier: string, importer: string): boolean {
  if (!/^[./]/.test(specifier)) return nodeCanRequire(specifier, importer);
  const file = resolve(dirname(importer), specifier);
  if (!/\.[cm]?js$/.test(file) || !statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  return isEsModule(file) || !readModule(file).hasEsModuleSyntax;
}

function nodeCanRequire(specifier: string, importer: string): boolean {
  try {
    return !isTypeScript(createRequire(importer).resolve(specifier));
  } catch (error) {
    // The package is there, but only for `import`.
    return (error as NodeJS.ErrnoException).code === 'ERR_PACKAGE_PATH_NOT_EXPORTED';
  }
}

/** Teaches `require` TypeScript, unless something already has. */
function hookRequire(entry: string): void {
  if (require.extensions['.ts']) return;
  useTsconfigOf(entry);
  const loadPlain = require.extensions['.js']!;
  (require('tsx/cjs/api') as { register(): void }).register();
  const loadThroughTsx = require.extensions['.js']!;
  // tsx lexes every file for ES syntax, which for a large package takes longer than loading it.
  require.extensions['.js'] = (module, file): unknown =>
    (isPlainDependency(module, file) ? loadPlain : loadThroughTsx)(module, file);
}

/** Millrace's own files, and the CommonJS packages that it loads. */
function isPlainDependency({ parent }: NodeJS.Module, file: string): boolean {
  if (!file.endsWith('.js')) return false;
  return isOwnFrame(file) || (isDependency(file) && isOwnFrame(parent?.filename ?? '') && !isEsModule(file));
}

/** Teaches `import` TypeScript too. This costs several times as much, since it starts a loader thread. */
function hookImport(entry: string): void {
  hookRequire(entry);
  if (importHooked || startedWithTsx()) return;
  importHooked = true;
  useTsconfigOf(entry);
  // This must be synchronous, and `tsx/esm/api` only works when imported. A newer Node can require tsx's own entry.
  if ('registerHooks' in Module) require('tsx/esm');
  else Module.register(pathToFileURL(require.resolve('tsx/esm')), { data: {} });
}

/** Has `import` take `entry` as an ES module, although its project is CommonJS. */
export function hookImportAsEsModule(entry: string): void {
  hookImport(entry);
  const data = pathToFileURL(entry).href;
  const { registerHooks } = Module as { registerHooks?: (hooks: object) => void };
  if (!registerHooks) return Module.register(pathToFileURL(join(__dirname, 'es-module-hooks.js')), { data });
  initialize(data);
  registerHooks({ resolve: resolveSync });
}

/** By itself, tsx looks for tsconfig.json from the working folder. */
function useTsconfigOf(entry: string): void {
  const tsconfig = findUp('tsconfig.json', dirname(entry));
  if (tsconfig && tsconfig !== findUp('tsconfig.json', process.cwd())) process.env.TSX_TSCONFIG_PATH ??= tsconfig;
}
