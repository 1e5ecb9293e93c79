import Module from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startedWithTsx } from './exec-argv';
import { findUp } from './project';

let importHooked = false;

/** Teaches `require` TypeScript, unless something already has. */
export function hookRequire(entry: string): void {
  if (require.extensions['.ts']) return;
  useTsconfigOf(entry);
  (require('tsx/cjs/api') as { register(): void }).register();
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
