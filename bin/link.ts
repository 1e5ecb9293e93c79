// The build's last step. Loading some 300 small modules is most of Millrace's start-up time, and every worker pays it
// again, so they are linked into one file and each entry point becomes a stub that leads there.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { saveCompiled } from '../lib/runners/loading/code-cache';

const ROOT = dirname(__dirname);
const LIB = join(ROOT, 'dist/lib');
const LINKED = join(LIB, 'linked.js');
const WORKER = join(LIB, 'runners/local/worker/main.js');
const CLI = join(LIB, 'cli/main.js');
const CODE_CACHE = join(LIB, 'runners/loading/code-cache.js');

function entryPoints(): string[] {
  const { exports } = require('../package.json') as { exports: Record<string, string | { default: string }> };
  const subpaths = Object.values(exports).flatMap((target) => (typeof target === 'string' ? [] : target.default));
  return [...subpaths.map((path) => resolve(ROOT, path)), CLI, WORKER];
}

function specifier(from: string, to: string): string {
  return JSON.stringify(`./${posix.join(...relative(from, to).split(sep))}`);
}

/** Modules find their neighbours on disk by `__dirname`, so each keeps the one that it had. */
const keepFolders: Plugin = {
  name: 'keep-folders',
  setup({ onLoad }): void {
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      const code = readFileSync(path, 'utf8');
      const folder = `const __dirname = require('node:path').join(linkedFolder, ${specifier(LIB, dirname(path))});`;
      return { contents: code.includes('__dirname') ? `'use strict'; ${folder}\n${code}` : code };
    });
  },
};

/** Each export is spelled out, which is how Node finds the names for `import`. */
function stubFor(entry: string): string {
  const names = entry === WORKER ? [] : Object.keys(require(entry) as object);
  const linked = `require.resolve(${specifier(dirname(entry), LINKED)})`;
  // Only in Millrace's own processes, since a host may have a module system of its own, as Jest does.
  const load = [CLI, WORKER].includes(entry)
    ? `require(${specifier(dirname(entry), CODE_CACHE)}).requireCompiled(${linked})`
    : `require(${specifier(dirname(entry), LINKED)})`;
  return [
    `'use strict';`,
    `Object.defineProperty(exports, '__esModule', { value: true });`,
    `const entry = ${load}[${specifier(LIB, entry)}]();`,
    ...names.map((name) => `exports.${name} = entry.${name};`),
  ].join('\n');
}

async function link(): Promise<void> {
  const entries = entryPoints();
  const loaders = entries.map((entry) => `${specifier(LIB, entry)}: () => require(${specifier(LIB, entry)})`);
  await build({
    stdin: { contents: `module.exports = { ${loaders.join(', ')} };`, resolveDir: LIB },
    banner: { js: `'use strict'; const linkedFolder = __dirname;` },
    outfile: LINKED,
    absWorkingDir: LIB,
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
    charset: 'ascii',
    plugins: [keepFolders],
  });
  saveCompiled(LINKED);
  const stubs = entries.map(stubFor);
  entries.forEach((entry, index) => writeFileSync(entry, `${stubs[index]}\n`));
}

void link();
