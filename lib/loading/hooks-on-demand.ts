import Module from 'node:module';
import { dirname, sep } from 'node:path';
import { dynamicImportsNeedTsx } from './import-scan';
import { isDependency, isTypeScript } from './project';
import { hookImport, hookRequire } from './tsx';

/** The two points of Node's CommonJS loader that every require hook, tsx's included, relies on. */
interface CommonJsLoader {
  _resolveFilename(request: string, parent: { filename?: string } | undefined, ...rest: unknown[]): string;
  readonly prototype: { _compile(code: string, file: string, ...rest: unknown[]): unknown };
}

const loader = Module as unknown as CommonJsLoader;
const MILLRACE_FOLDER = dirname(__dirname) + sep;
let watching = false;

/** Starts each of tsx's hooks at the moment when the user's CommonJS code first needs it. */
export function hookOnDemand(entry: string): void {
  if (watching) return;
  watching = true;
  watchRequires(entry);
  watchDynamicImports(entry);
}

function watchRequires(entry: string): void {
  const resolveFilename = loader._resolveFilename;
  loader._resolveFilename = function (request, parent, ...rest): string {
    const resolveAsBefore = (): string => resolveFilename.call(this, request, parent, ...rest);
    if (require.extensions['.ts'] || !isUsers(parent?.filename)) return resolveAsBefore();
    try {
      const file = resolveAsBefore();
      if (!isTypeScript(file)) return file;
    } catch {
      // It may be a TypeScript file or a tsconfig path. If not, tsx throws the same error.
    }
    hookRequire(entry);
    return loader._resolveFilename(request, parent, ...rest);
  };
}

function watchDynamicImports(entry: string): void {
  const compile = loader.prototype._compile;
  loader.prototype._compile = function (code, file, ...rest): unknown {
    if (isUsers(file) && dynamicImportsNeedTsx(code, file)) hookImport(entry);
    return compile.call(this, code, file, ...rest);
  };
}

function isUsers(file: string | undefined): boolean {
  return typeof file === 'string' && !isDependency(file) && !file.startsWith(MILLRACE_FOLDER);
}
