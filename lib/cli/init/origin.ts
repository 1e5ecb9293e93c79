import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, relative, resolve, sep } from 'node:path';

/** What only the package manager that wrote it understands. */
const PRIVATE_PROTOCOL = /^(workspace|link|portal|catalog|patch):/;
const PATH = /^file:(?:\/\/(?=\/))?|^(?=[./]|~\/)/;
const CREDENTIALS = /^((?:git\+)?https?:\/\/)[^/]*@/;

/**
 * How a project in `folder` can depend on the copy of Millrace at `root`: by the tarball or URL that it came from,
 * or else by its folder. A URL's credentials are left out.
 */
export function dependencyOn(root: string, folder: string): string {
  const fileSpec = (path: string): string => `file:${relative(folder, path).split(sep).join('/') || '.'}`;
  for (const [host, spec] of recordedSpecs(root)) {
    if (!PATH.test(spec)) return spec.replace(CREDENTIALS, '$1');
    const path = resolve(host, spec.replace(PATH, '').replace(/^~(?=\/)/, homedir()));
    if (existsSync(path)) return fileSpec(path);
  }
  return fileSpec(root);
}

/** What the projects around `root`, npx's cache among them, asked for or were given. */
function* recordedSpecs(root: string): Iterable<readonly [host: string, spec: string]> {
  for (let modules = dirname(root); modules !== dirname(modules); modules = dirname(modules)) {
    if (basename(modules) !== 'node_modules') continue;
    const host = dirname(modules);
    const installed = relative(host, root).split(sep).join('/');
    const specs = [
      ...['dependencies', 'devDependencies'].map((kind) => textIn(resolve(host, 'package.json'), kind, 'millrace')),
      textIn(resolve(modules, '.package-lock.json'), 'packages', installed, 'resolved'),
    ];
    for (const spec of specs) if (spec && !PRIVATE_PROTOCOL.test(spec)) yield [host, spec];
  }
}

/** The text at these keys of a JSON file, if there is such a file and such text. */
export function textIn(file: string, ...keys: string[]): string | undefined {
  try {
    const found = keys.reduce((json, key) => json[key], JSON.parse(readFileSync(file, 'utf8')));
    return typeof found === 'string' ? found : undefined;
  } catch {
    return undefined;
  }
}
