// The build's last step. Loading some 300 small modules is most of Millrace's start-up time, and every worker pays it
// again, so they are linked into one file and each entry point becomes a stub that leads there. The entry points are
// the exports of package.json and every lib/**/main.ts, which is a process's start.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, posix, relative, resolve, sep } from 'node:path';
import { build, type Plugin } from 'esbuild';
import assembleWasm from './assemble-wasm';
import { bundlePage } from './bundle-page';
import { asCommonJs, ES_ONLY_PACKAGES } from './bundled-packages';
import { LAZY_IMPORT, withLazyImports } from './lazy-imports';

const ROOT = dirname(__dirname);
const SOURCE = join(ROOT, 'lib');
const LIB = join(ROOT, 'dist/lib');
const LINKED = join(LIB, 'linked.js');
const CLI = join(LIB, 'cli/main.js');
/** The command starts workers through it before the library has loaded, and the library then takes them over. */
const SPAWN = './runners/local/spawn';
/** Large, and only for jobs on Beam, so it is bundled apart. */
const BEAM_PROTOCOL = './runners/beam/protocol';
const BEAM_WORKER = { entry: join(LIB, 'runners/beam/worker/boot.js'), file: join(ROOT, 'dist/millrace-worker.cjs') };
const CODE_CACHE = join(LIB, 'loading/code-cache.js');
/** Nearly every job loads the others, which is several times as fast from the library's code cache. */
const LINKED_PACKAGES = [...ES_ONLY_PACKAGES, 'acorn', 'commander', 'immer', 'picomatch', 'tinyglobby'];
const COMPILERS = ['esbuild', 'tsx', 'unplugin'];

function subpaths(): string[] {
  const { exports } = require('../package.json') as { exports: Record<string, string | { default: string }> };
  const targets = Object.values(exports).flatMap((target) => (typeof target === 'string' ? [] : target.default));
  return targets.map((path) => resolve(ROOT, path));
}

const PROGRAMS = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' })
  .filter((path) => basename(path) === 'main.ts')
  .map((path) => join(LIB, path.replace(/ts$/, 'js')));
const ENTRIES = [...subpaths(), ...PROGRAMS];

function specifier(from: string, to: string): string {
  return JSON.stringify(`./${posix.join(...relative(from, to).split(sep))}`);
}

const packageFiles: string[] = [];

const linkModules: Plugin = {
  name: 'link-modules',
  setup({ onLoad, onResolve }): void {
    onResolve({ filter: /^[^.]/ }, ({ path }) =>
      LINKED_PACKAGES.includes(path) ? { path, namespace: 'package' } : { external: true },
    );
    onResolve({ filter: /\/(spawn|protocol)$/ }, ({ path, resolveDir }) => {
      const apart = [SPAWN, BEAM_PROTOCOL].find((module) => join(resolveDir, path) === join(LIB, module));
      return apart ? { path: `${apart}.js`, external: true } : undefined;
    });
    // As CommonJS, a package's names stay out of the top level, where they would make esbuild rename our classes.
    onLoad({ filter: /./, namespace: 'package' }, ({ path }) => {
      const { code, inputs } = asCommonJs(require.resolve(path));
      packageFiles.push(...inputs);
      return { contents: code };
    });
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      const code = withLazyImports(readFileSync(path, 'utf8'));
      // Modules find their neighbours on disk by `__dirname`, so each keeps the one that it had.
      const folder = `const __dirname = require('node:path').join(linkedFolder, ${specifier(LIB, dirname(path))});`;
      return { contents: code.includes('__dirname') ? `'use strict'; ${folder}\n${code}` : code };
    });
  },
};

/** Each export is spelled out, which is how Node finds the names for `import`. */
function stubFor(entry: string): string {
  const runsOnLoad = PROGRAMS.includes(entry) && entry !== CLI;
  const loaders = require(LINKED) as Record<string, () => object>;
  const names = runsOnLoad ? [] : Object.keys(loaders[JSON.parse(specifier(LIB, entry)) as string]());
  const linked = `require.resolve(${specifier(dirname(entry), LINKED)})`;
  // Only in Millrace's own processes, since a host may have a module system of its own, as Jest does.
  const load = PROGRAMS.includes(entry)
    ? `require(${specifier(dirname(entry), CODE_CACHE)}).requireCompiled(${linked})`
    : `require(${specifier(dirname(entry), LINKED)})`;
  return [
    `'use strict';`,
    `Object.defineProperty(exports, '__esModule', { value: true });`,
    `const entry = ${load}[${specifier(LIB, entry)}]();`,
    ...names.map((name) => `exports.${name} = entry.${name};`),
  ].join('\n');
}

/**
 * A bundler that is given Millrace without its plugin must still build. It takes a missing package for optional if
 * that is required within `try`, and cannot follow a computed name to the compilers, which a bundle never needs.
 */
function optionalToBundlers(code: string): string {
  const { peerDependencies } = require('../package.json') as { peerDependencies: object };
  return code.replace(
    /\b(require(?:\.resolve)?)\(("((?:@[^/"]+\/)?[^/"]+)[^"]*")\)/g,
    (call, how, literal, name: string) => {
      if (COMPILERS.includes(name) || how !== 'require') return `${how}(String(${literal}))`;
      return name in peerDependencies ? `(() => { try { return ${call}; } catch (error) { throw error; } })()` : call;
    },
  );
}

/** esbuild leaves comments as they are. One character past Latin-1 would double the size of the text in V8. */
function toAscii(code: string): string {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Of the packages that `inputs` are in. */
function licencesOf(inputs: readonly string[]): string {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  const texts = [...folders].flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => /^licen[cs]e/i.test(name))
      .map((name) => `${basename(folder)}\n\n${readFileSync(join(folder, name), 'utf8')}`),
  );
  return texts.join('\n\n');
}

/** The cache only makes jobs start sooner, so the build does not depend on the job that fills it. */
function saveCodeCache(): void {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-build-'));
  const preload = join(folder, 'preload.cjs');
  const save = `require(${JSON.stringify(CODE_CACHE)}).saveCompiledAtExit(${JSON.stringify(LINKED)})`;
  writeFileSync(preload, `if (!process.send) ${save};`);
  const command = [join(__dirname, 'millrace.js'), 'run', join(__dirname, 'warm-up.js'), '--folder', folder];
  const { status, stderr } = spawnSync(process.execPath, ['--require', preload, ...command], { encoding: 'utf8' });
  if (status !== 0) console.warn(`The warm-up job failed, so the code cache is incomplete:\n${stderr}`);
  rmSync(folder, { recursive: true, force: true });
}

/** Each of the two files has all that it needs of gRPC and of Beam's definitions. */
async function bundleBeam(): Promise<void> {
  const protocol = join(LIB, `${BEAM_PROTOCOL}.js`);
  const options = {
    bundle: true,
    platform: 'node',
    target: 'node20',
    minify: true,
    keepNames: true,
    metafile: true,
  } as const;
  const { metafile } = await build({ ...options, entryPoints: [protocol], outfile: protocol, allowOverwrite: true });
  await build({
    ...options,
    entryPoints: [BEAM_WORKER.entry],
    outfile: BEAM_WORKER.file,
    banner: { js: '#!/usr/bin/env node' },
  });
  chmodSync(BEAM_WORKER.file, 0o755);
  packageFiles.push(...Object.keys(metafile.inputs));
}

async function link(): Promise<void> {
  await assembleWasm();
  // Files that are not TypeScript, such as a page's style, lie beside their modules in dist/ too.
  cpSync(SOURCE, LIB, { recursive: true, filter: (path) => !/(\.ts|\.wat|tsconfig\.json)$/.test(path) });
  await bundlePage(SOURCE, LIB);
  await bundleBeam();
  const loaders = ENTRIES.map((entry) => `${specifier(LIB, entry)}: () => require(${specifier(LIB, entry)})`);
  await build({
    stdin: { contents: `module.exports = { ${loaders.join(', ')} };`, resolveDir: LIB },
    banner: { js: `'use strict'; const linkedFolder = __dirname; ${LAZY_IMPORT}` },
    outfile: LINKED,
    absWorkingDir: LIB,
    bundle: true,
    platform: 'node',
    target: 'node20',
    charset: 'ascii',
    plugins: [linkModules],
  });
  writeFileSync(LINKED, toAscii(optionalToBundlers(readFileSync(LINKED, 'utf8'))));
  writeFileSync(join(LIB, 'linked.LICENSES.txt'), licencesOf(packageFiles));
  for (const entry of ENTRIES) writeFileSync(entry, `${stubFor(entry)}\n`);
  saveCodeCache();
}

link().catch((error: Error) => {
  console.error(error.stack);
  process.exitCode = 1;
});
