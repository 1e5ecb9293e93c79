import { createHash } from 'node:crypto';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { isOwnFrame } from '../plan/call-site';
import { isDependency } from '../runners/loading/project';

const IMPORT = /\b(?:from|import|require)\s*\(?\s*['"]([^'"\n]+)['"]/g;
const SCRIPT = /\.[cm]?[jt]sx?$/;
const EXTENSIONS = ['.ts', '.tsx', '.js', '.jsx', '.json'];
const ENDINGS = ['', ...EXTENSIONS, ...EXTENSIONS.map((extension) => `/index${extension}`)];

/**
 * A digest of `module` and of each file of the user's that it leads to. Imports are found in the text, since loaders
 * differ in what they reveal; a match in a comment only adds a file.
 */
export function moduleDigests(module: string | undefined): Record<string, string> {
  const digests: Record<string, string> = {};
  const files = new Set(module === undefined ? [] : [module]);
  for (const file of files) {
    const content = readFileSync(file);
    digests[file] = createHash('sha256').update(content).digest('base64');
    if (!SCRIPT.test(file)) continue;
    for (const [, specifier] of content.toString().matchAll(IMPORT)) {
      const imported = usersFile(specifier, file);
      if (imported) files.add(imported);
    }
  }
  return digests;
}

function usersFile(specifier: string, importer: string): string | undefined {
  try {
    if (isBuiltin(specifier) || /^millrace(\/|$)/.test(specifier)) return undefined;
    // A bare name may be a workspace's package or a tsconfig path.
    const found = specifier.startsWith('.')
      ? relativeFile(resolve(dirname(importer), specifier))
      : createRequire(importer).resolve(specifier);
    const file = found && realpathSync(found);
    const isCode = file && (SCRIPT.test(file) || file.endsWith('.json'));
    return isCode && !isOwnFrame(file) && (specifier.startsWith('.') || !isDependency(file)) ? file : undefined;
  } catch {
    return undefined;
  }
}

function relativeFile(path: string): string | undefined {
  const typeScript = path.replace(/\.([cm]?)js(x?)$/, '.$1ts$2');
  return [typeScript, ...ENDINGS.map((ending) => path + ending)].find((candidate) =>
    statSync(candidate, { throwIfNoEntry: false })?.isFile(),
  );
}
