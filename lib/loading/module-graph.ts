import { createHash } from 'node:crypto';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { isOwnFrame } from '../plan/call-site';
import { isPipelineEntry } from './bundles';
import { findUp, isDependency } from './project';
import { scan, type Scan } from './scan';

const SCRIPT = /\.[cm]?[jt]sx?$/;
const EXTENSIONS = ['.ts', '.tsx', '.js', '.jsx', '.json'];
const ENDINGS = ['', ...EXTENSIONS, ...EXTENSIONS.map((extension) => `/index${extension}`)];

export interface UserModule extends Scan {
  readonly file: string;
  readonly digest: string;
}

const scanned = new Map<string, UserModule>();

/** `entry`, and each file of the user's that it leads to. A file's imports are resolved only after it was yielded. */
export function* modulesFrom(entry: string): Generator<UserModule> {
  const files = new Set([entry]);
  for (const file of files) {
    const module = readModule(file);
    yield module;
    for (const { specifier } of module.imports) {
      for (const imported of specifier ? usersFiles(specifier, file) : []) files.add(imported);
    }
  }
}

/** By file. Imports are found in the text, since loaders differ in what they reveal. */
export function moduleDigests(entry: string | undefined): Record<string, string> {
  const modules = entry === undefined ? [] : [...modulesFrom(entry)];
  return Object.fromEntries(modules.map(({ file, digest }) => [file, digest]));
}

export function readModule(file: string): UserModule {
  const content = readFileSync(file);
  const digest = createHash('sha256').update(content).digest('base64');
  if (scanned.get(file)?.digest !== digest) {
    // A bundle's entry holds all of its own code.
    const code = SCRIPT.test(file) && !isPipelineEntry(file) ? content.toString() : '';
    scanned.set(file, { file, digest, ...scan(code) });
  }
  return scanned.get(file)!;
}

/** Whether a file of a CommonJS project would also work as an ES module. */
export function canBeEsModule(file: string): boolean {
  if (!/\.(js|tsx?)$/.test(file)) return false;
  const { hasEsModuleSyntax, usesCommonJs } = readModule(file);
  return hasEsModuleSyntax && !usesCommonJs;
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

/** An import may be optional, or only of types, and lead nowhere. */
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
