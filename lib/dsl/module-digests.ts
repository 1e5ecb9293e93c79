import { createHash } from 'node:crypto';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { isOwnFrame } from '../plan/call-site';
import { findUp, isDependency } from '../loading/project';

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
      for (const imported of usersFiles(specifier, file)) files.add(imported);
    }
  }
  return digests;
}

function usersFiles(specifier: string, importer: string): string[] {
  if (isBuiltin(specifier) || /^millrace(\/|$)/.test(specifier)) return [];
  const isRelative = specifier.startsWith('.');
  const found = isRelative
    ? attempt(() => [relativeFile(resolve(dirname(importer), specifier))])
    : // A bare name may be a tsconfig path or a workspace's package.
      [
        ...attempt(() => [createRequire(importer).resolve(specifier)]),
        ...attempt(() => workspaceExports(specifier, importer)),
      ];
  return found
    .flatMap((file) => (file === undefined ? [] : attempt(() => [realpathSync(file)])))
    .filter((file) => SCRIPT.test(file) || file.endsWith('.json'))
    .filter((file) => !isOwnFrame(file) && (isRelative || !isDependency(file)));
}

/** All that a linked package exports, since `import` may get other files of it than `require` does. */
function workspaceExports(specifier: string, importer: string): (string | undefined)[] {
  const [name] = /^(@[^/]+\/)?[^/]+/.exec(specifier)!;
  const link = findUp(join('node_modules', name, 'package.json'), dirname(importer));
  const manifest = link && realpathSync(link);
  if (!manifest || isDependency(manifest)) return [];
  const { exports = {} } = JSON.parse(readFileSync(manifest, 'utf8')) as { exports?: unknown };
  const subpath = specifier.slice(name.length + 1);
  return [...JSON.stringify(exports).matchAll(/"(\.\/[^"]+)"/g)].map(([, path]) =>
    relativeFile(resolve(dirname(manifest), path.replace('*', subpath))),
  );
}

/** Text that only looks like an import may lead nowhere. */
function attempt<Found>(find: () => Found[]): Found[] {
  try {
    return find();
  } catch {
    return [];
  }
}

function relativeFile(path: string): string | undefined {
  const typeScript = path.replace(/\.([cm]?)js(x?)$/, '.$1ts$2');
  return [typeScript, ...ENDINGS.map((ending) => path + ending)].find((candidate) =>
    statSync(candidate, { throwIfNoEntry: false })?.isFile(),
  );
}
