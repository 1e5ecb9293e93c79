// Millrace is copied beside a bundle and not into it, since workers are processes that start from its files.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, posix, relative, resolve } from 'node:path';
import { RUNTIME_FOLDER } from '../loading/bundles';
import { findUp } from '../loading/project';
import {
  FOR_THE_DRIVER,
  manifestOf,
  MILLRACE_ROOT,
  packageOf,
  type Packages,
} from '../runners/cluster/shipping/packages';
import { joinModules } from './build';

const LIB = join(MILLRACE_ROOT, 'dist/lib');
const LINKED = join(LIB, 'linked.js');
/** Where the linked library loads a package, in the forms that bin/link.ts leaves. */
const LOADS_PACKAGE = /\b(require|require\.resolve\(String|import|nativeImport\))\("([^".][^"]*)"\)/g;
const ownRequire = createRequire(LINKED);

/** The file that `millrace` or one of its subpaths stands for, from the package's folder. */
export function runtimeFile(specifier: string): string {
  return relative(MILLRACE_ROOT, ownRequire.resolve(specifier)).replaceAll('\\', '/');
}

/** The module that takes the place of `millrace`, or of one of its subpaths, in a bundle. */
export function standInFor(specifier: string): string {
  const names = Object.keys(ownRequire(specifier) as object).join(', ');
  const path = JSON.stringify(posix.join(RUNTIME_FOLDER, runtimeFile(specifier)));
  const finder = readFileSync(join(LIB, 'bundling/find-runtime.mjs'), 'utf8');
  return `${finder}\nconst library = loadFromRuntime(${path});\nexport const { ${names} } = library;\nexport default library;\n`;
}

/** Copies Millrace to `folder`, with each package that it needs as one file. */
export async function copyRuntime(folder: string): Promise<void> {
  const lib = join(folder, 'dist/lib');
  for (const file of neededFiles()) cpSync(file, join(lib, relative(LIB, file)));
  cpSync(join(MILLRACE_ROOT, 'LICENSE'), join(folder, 'LICENSE'));
  const { version, dependencies = {} } = manifestOf(MILLRACE_ROOT);
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify({ name: 'millrace', version, type: 'commonjs' })}\n`);
  const wanted = new Map<string, string>();
  const code = readFileSync(LINKED, 'latin1').replace(LOADS_PACKAGE, (call, how: string, specifier: string) => {
    const name = packageOf(specifier);
    if (!(name in dependencies) || FOR_THE_DRIVER.includes(name)) return call;
    const file = `./packages/${specifier.replace(/\W/g, '-')}.${how === 'require' ? 'cjs' : 'mjs'}`;
    wanted.set(file, specifier);
    return `${how}("${file}")`;
  });
  writeFileSync(join(lib, 'linked.js'), code, 'latin1');
  await Promise.all([...wanted].map(([file, specifier]) => copyPackage(specifier, join(lib, file))));
}

/** Adds the optional peers that the project depends on. No import names them: a URL in an option may call for one. */
export function addPeers(packages: Packages): void {
  const project = findUp('package.json', process.cwd());
  const { dependencies, optionalDependencies } = project ? manifestOf(dirname(project)) : {};
  for (const name of Object.keys(manifestOf(MILLRACE_ROOT).peerDependencies ?? {})) {
    const isWanted = name in { ...dependencies, ...optionalDependencies } && !FOR_THE_DRIVER.includes(name);
    if (isWanted) packages.add(name, process.cwd());
  }
}

/** Most modules are in the linked library. The others are its entry points, and what those and it require. */
function neededFiles(): Set<string> {
  const all = readdirSync(LIB, { recursive: true, encoding: 'utf8' }).map((name) => join(LIB, name));
  const isEntry = (file: string): boolean => /^const entry = .*linked\.js/m.test(readFileSync(file, 'latin1'));
  const files = new Set(all.filter((file) => file.endsWith('.js') && file !== LINKED && isEntry(file)));
  for (const file of files) {
    for (const [, path] of readFileSync(file, 'latin1').matchAll(/\brequire\("(\.[^"]+)"\)/g)) {
      const required = resolve(dirname(file), path.replace(/(\.js)?$/, '.js'));
      if (existsSync(required)) files.add(required);
    }
  }
  const isAsset = (file: string): boolean =>
    /\.(css|html|json|txt)$/.test(file) || /[\\/]report[\\/]page\.js$/.test(file);
  return new Set([...files, ...all.filter(isAsset)]);
}

async function copyPackage(specifier: string, outfile: string): Promise<void> {
  const inputs = await joinModules(specifier, outfile, { absWorkingDir: LIB, sourcemap: false });
  for (const folder of new Set(inputs.map((input) => dirname(input)))) {
    const root = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(folder)?.[0];
    if (!root || !existsSync(folder)) continue;
    // A package reads its WebAssembly from beside its code.
    for (const name of readdirSync(folder).filter((each) => each.endsWith('.wasm'))) {
      cpSync(join(folder, name), join(dirname(outfile), name));
    }
    for (const name of readdirSync(root).filter((each) => /^licen[cs]e/i.test(each))) {
      cpSync(join(root, name), join(dirname(outfile), 'licenses', `${basename(root)}.txt`));
    }
  }
}
