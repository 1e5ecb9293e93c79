// The stubs of the command and the worker load this before the linked library, so it imports nothing of Millrace's.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { Script } from 'node:vm';

/** `require`, but with the bytecode that the build saved, if this Node made it. V8 ignores any that does not fit. */
export function requireCompiled(file: string): unknown {
  // From Node 22.1 on, this does the same for tsx, the user's modules, and a library that another Node has built.
  (Module as { enableCompileCache?(): void }).enableCompileCache?.();
  if (require.cache[file] || !existsSync(cacheOf(file))) return require(file);
  const script = compile(file, readFileSync(cacheOf(file)));
  const module = Object.assign(new Module(file), { filename: file, loaded: true });
  require.cache[file] = module;
  script.runInThisContext()(module.exports, createRequire(file), module, file, dirname(file));
  return module.exports;
}

/** Stack frames will have `name` for their file wherever the cache is loaded, which may be far from `file`. */
export function saveCompiled(file: string, name = file): void {
  const { setFlagsFromString } = require('node:v8') as typeof import('node:v8');
  // Every function is compiled, but under the usual flags, which V8 compares when it loads the result.
  setFlagsFromString('--no-lazy');
  const script = compile(file, undefined, name);
  setFlagsFromString('--lazy');
  writeFileSync(cacheOf(file), script.createCachedData());
}

/** The build keeps the file to ASCII, which needs no decoding. */
function compile(file: string, cachedData?: Buffer, filename = file): Script {
  return new Script(Module.wrap(readFileSync(file, 'latin1')), { filename, cachedData });
}

function cacheOf(file: string): string {
  return `${file}.${process.version}-${process.arch}.cache`;
}
