import Module from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isOwnFrame } from '../plan/call-site';
import { startedWithTsx } from './exec-argv';
import { findUp, isDependency, isEsModule } from './project';

let importHooked = false;

/** Teaches `require` TypeScript, unless something already has. */
export function hookRequire(entry: string): void {
  if (require.extensions['.ts']) return;
  useTsconfigOf(entry);
  const loadPlain = require.extensions['.js']!;
  (require('tsx/cjs/api') as { register(): void }).register();
  const loadThroughTsx = require.extensions['.js']!;
  // tsx lexes every file for ES syntax, which for a large package takes longer than loading it.
  require.extensions['.js'] = (module, file): unknown =>
    (isPlainDependency(module, file) ? loadPlain : loadThroughTsx)(module, file);
}

/** A CommonJS package that Millrace itself loads, such as the optimiser's parser. */
function isPlainDependency({ parent }: NodeJS.Module, file: string): boolean {
  return file.endsWith('.js') && isDependency(file) && isOwnFrame(parent?.filename ?? '') && !isEsModule(file);
}

/** Teaches `import` TypeScript too. This costs several times as much, since it starts a loader thread. */
export function hookImport(entry: string): void {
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
  Module.register(pathToFileURL(join(__dirname, 'es-module-hooks.js')), { data: pathToFileURL(entry).href });
}

/** By itself, tsx looks for tsconfig.json from the working folder. */
function useTsconfigOf(entry: string): void {
  const tsconfig = findUp('tsconfig.json', dirname(entry));
  if (tsconfig && tsconfig !== findUp('tsconfig.json', process.cwd())) process.env.TSX_TSCONFIG_PATH ??= tsconfig;
}
