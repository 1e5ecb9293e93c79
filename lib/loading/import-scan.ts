import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { isTypeScript } from './project';

const STATIC_IMPORT = /\b(?:from|import)\s*['"]([^'"\n]+)['"]/g;
/** The group is missing if the specifier is computed. */
const DYNAMIC_IMPORT = /\bimport\s*\(\s*(?:['"]([^'"\n]+)['"]\s*[,)])?/g;

/**
 * Whether this JavaScript, or a file that it leads to, imports anything that Node alone cannot load.
 * It must be known beforehand, as Node remembers a failed import. A match in a comment or a string only costs time.
 */
export function importsNeedTsx(code: string, file: string, seen = new Set([file])): boolean {
  return [...code.matchAll(STATIC_IMPORT), ...code.matchAll(DYNAMIC_IMPORT)].some(([, specifier]) =>
    needsTsx(specifier, file, seen),
  );
}

/** The same for CommonJS, where only `import()` goes through Node's loader for ES modules. */
export function dynamicImportsNeedTsx(code: string, file: string): boolean {
  return [...code.matchAll(DYNAMIC_IMPORT)].some(([, specifier]) => needsTsx(specifier, file, new Set([file])));
}

function needsTsx(specifier: string | undefined, importer: string, seen: Set<string>): boolean {
  if (specifier === undefined) return true;
  if (isBuiltin(specifier)) return false;
  if (!/^[./]/.test(specifier)) return !isJavaScriptPackage(specifier, importer);
  const file = resolve(dirname(importer), specifier);
  if (seen.has(file)) return false;
  seen.add(file);
  if (!/\.[cm]?js$/.test(file) || !existsSync(file) || !statSync(file).isFile()) return true;
  return importsNeedTsx(readFileSync(file, 'utf8'), file, seen);
}

function isJavaScriptPackage(specifier: string, importer: string): boolean {
  try {
    return !isTypeScript(createRequire(importer).resolve(specifier));
  } catch (error) {
    // The package is there, but only for `import`.
    return (error as NodeJS.ErrnoException).code === 'ERR_PACKAGE_PATH_NOT_EXPORTED';
  }
}
