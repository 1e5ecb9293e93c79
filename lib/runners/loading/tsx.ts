import { register } from 'node:module';
import { dirname } from 'node:path';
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
  (require('tsx/esm/api') as { register(): void }).register();
}

/** Has `import` take `entry` as an ES module, although its project is CommonJS. */
export function hookImportAsEsModule(entry: string): void {
  hookImport(entry);
  register(pathToFileURL(require.resolve('./es-module-hooks')), { data: pathToFileURL(entry).href });
}

/** By itself, tsx looks for tsconfig.json from the working folder. */
function useTsconfigOf(entry: string): void {
  const tsconfig = findUp('tsconfig.json', dirname(entry));
  if (tsconfig && tsconfig !== findUp('tsconfig.json', process.cwd())) process.env.TSX_TSCONFIG_PATH ??= tsconfig;
}
