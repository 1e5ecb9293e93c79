// In a bundle, this stands in for the millrace package, and loads the copy that lies beside the bundle.
import { existsSync } from 'node:fs';
import Module from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** From the stack, since each bundler has its own way with `__dirname` and `import.meta`. */
function ownFile() {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder = {};
  Object.assign(Error, { prepareStackTrace: (_, frames) => frames, stackTraceLimit: 10 });
  Error.captureStackTrace(holder);
  const names = holder.stack.map((frame) => frame.getFileName() ?? '');
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return names.map((name) => (name.startsWith('file:') ? fileURLToPath(name) : name)).find(isAbsolute);
}

export function loadFromRuntime(path) {
  const file = ownFile();
  for (let folder = file; folder !== dirname(folder);) {
    folder = dirname(folder);
    if (existsSync(join(folder, path))) return new Module(file).require(join(folder, path));
  }
  throw new Error(`${file} needs ${path}, which was built beside it.\nDeploy the whole output folder.`);
}
