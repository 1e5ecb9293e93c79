import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { build, type BuildOptions } from 'esbuild';
import { PipelineError } from '../base/errors';
import { COMMONJS_META, META_BANNER } from '../runners/cluster/shipping/modules';
import { packageOf, type Packages } from '../runners/cluster/shipping/packages';

/** For the CommonJS that an ES module has taken in. With `var`, since that code may declare the same names. */
const COMMONJS_BANNER =
  `import { createRequire as __createRequire } from 'node:module'; var require = __createRequire(import.meta.url), ` +
  `__filename = require('node:url').fileURLToPath(import.meta.url), __dirname = require('node:path').dirname(__filename);`;

/**
 * Joins `file` and its imports into `outfile`, whose extension is `.mjs` or `.cjs`. What it leaves external is added to
 * `packages`. Returns the files that went in.
 */
export async function joinModules(
  file: string,
  outfile: string,
  options: BuildOptions = {},
  packages?: Packages,
): Promise<string[]> {
  const { absWorkingDir = process.cwd() } = options;
  const isEsm = outfile.endsWith('.mjs');
  const { metafile } = await build({
    entryPoints: [file],
    outfile,
    absWorkingDir,
    bundle: true,
    platform: 'node',
    target: 'node20',
    format: isEsm ? 'esm' : 'cjs',
    banner: { js: isEsm ? COMMONJS_BANNER : META_BANNER },
    sourcemap: 'inline',
    sourcesContent: false,
    keepNames: true,
    logLevel: 'silent',
    ...options,
    define: { ...(!isEsm && COMMONJS_META), ...options.define },
    metafile: true,
  }).catch((cause: Error) => {
    const advice = 'A package that cannot be bundled, such as a native addon, must be named as external.';
    throw new PipelineError(`Cannot bundle ${file}. ${cause.message}\n${advice}`, { cause });
  });
  for (const [input, { imports }] of Object.entries(metafile.inputs)) {
    for (const { path, external } of imports) {
      if (external && /^[^./]/.test(path) && !isBuiltin(path))
        packages?.add(packageOf(path), dirname(resolve(absWorkingDir, input)));
    }
  }
  return Object.keys(metafile.inputs).map((input) => resolve(absWorkingDir, input));
}
