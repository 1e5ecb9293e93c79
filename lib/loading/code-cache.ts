// The stubs of the command and the worker load this before the linked library, so it imports nothing of Millrace's.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { Script } from 'node:vm';

/** Stack frames have this for their file. A path would be that of the build, wherever the cache is loaded. */
const NAME = 'millrace:linked.js';

/** `require`, but with the bytecode that the build saved, if this Node made it. V8 ignores any that does not fit. */
export function requireCompiled(file: string): unknown {
  // From Node 22.1 on, this does the same for tsx, the user's modules, and a library that another Node has built.
  (Module as { enableCompileCache?(): void }).enableCompileCache?.();
  if (!require.cache[file] && existsSync(cacheOf(file))) load(file, readFileSync(cacheOf(file)));
  return require(file);
}

/** Loads the file, and at exit saves the bytecode of the functions that ran. All of them would take longer to load. */
export function saveCompiledAtExit(file: string): void {
  const script = load(file);
  process.on('exit', () => writeFileSync(cacheOf(file), script.createCachedData()));
}

function load(file: string, cachedData?: Buffer): Script {
  // The build keeps the file to ASCII, which needs no decoding.
  const script = new Script(Module.wrap(readFileSync(file, 'latin1')), { filename: NAME, cachedData });
  const module = Object.assign(new Module(file), { filename: file, loaded: true });
  require.cache[file] = module;
  script.runInThisContext()(module.exports, createRequire(file), module, file, dirname(file));
  return script;
}

function cacheOf(file: string): string {
  return `${file}.${process.version}-${process.arch}.cache`;
}
