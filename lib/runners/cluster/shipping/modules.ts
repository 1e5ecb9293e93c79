import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, relative } from 'node:path';
import { build, type BuildFailure, type OnResolveArgs, type OnResolveResult, type PluginBuild } from 'esbuild';
import { PipelineError } from '../../../base/errors';
import { canBeEsModule, readModule } from '../../../loading/module-graph';
import { isDependency, isEsModule } from '../../../loading/project';
import type { ArchiveContents } from './archive';
import { packageOf, type Packages } from './packages';

type Format = 'cjs' | 'esm';

const SCRIPT = /\.[cm]?[jt]sx?$/;
export const COMMONJS_META = {
  'import.meta.url': '__url',
  'import.meta.filename': '__filename',
  'import.meta.dirname': '__dirname',
};
export const META_BANNER = `'use strict'; const __url = require('node:url').pathToFileURL(__filename).href;`;

/**
 * Compiles the user's files one by one, following their imports, to files that Node loads by itself. Each lies where its
 * source did and keeps its name, so a worker finds the same pipeline at the same place, and stacks show the same lines.
 */
export class Modules {
  /** The user's files that were compiled. */
  readonly sources = new Set<string>();
  readonly #contents: ArchiveContents;
  readonly #packages: Packages;
  readonly #outputs = new Map<string, { file: string; format: Format }>();
  /** Set for a CommonJS project whose entry awaits at its top level. */
  #prefersEsm = false;

  constructor(contents: ArchiveContents, packages: Packages) {
    this.#contents = contents;
    this.#packages = packages;
  }

  /** Returns the compiled entry's path. */
  async add(entry: string): Promise<string> {
    const module = this.#outputFor(entry, isEsModule(entry) || this.#prefersEsm ? 'esm' : 'cjs');
    try {
      // The map grows as imports are found.
      for (const [output, { file, format }] of this.#outputs) await this.#compile(file, format, output);
      return module;
    } catch (error) {
      const [problem] = (error as BuildFailure).errors ?? [];
      if (this.#prefersEsm || !problem?.text.startsWith('Top-level await')) {
        throw new PipelineError(`Cannot compile the pipeline for the cluster. ${(error as Error).message}`);
      }
      this.#prefersEsm = true;
      this.#outputs.clear();
      return this.add(entry);
    }
  }

  #outputFor(file: string, format: Format): string {
    const extension = format === 'esm' ? '.mjs' : '.cjs';
    const short = file.replace(SCRIPT, extension);
    const output = (this.#outputs.get(short)?.file ?? file) === file ? short : file + extension;
    if (!this.#outputs.has(output)) this.#outputs.set(output, { file, format });
    return output;
  }

  async #compile(file: string, format: Format, outfile: string): Promise<void> {
    const source = readFileSync(file, 'utf8');
    const needsMeta = format === 'cjs' && source.includes('import.meta');
    const setup = (plugin: PluginBuild): void =>
      plugin.onResolve({ filter: /./ }, (request) => this.#resolve(request, format, plugin));
    const { outputFiles } = await build({
      entryPoints: [file],
      outfile,
      format,
      bundle: true,
      write: false,
      platform: 'node',
      target: 'node20',
      sourcemap: 'inline',
      sourcesContent: false,
      keepNames: true,
      treeShaking: false,
      logLevel: 'silent',
      ...(needsMeta && { define: COMMONJS_META, banner: { js: META_BANNER } }),
      // As Node resolves.
      conditions: [],
      mainFields: ['main'],
      plugins: [{ name: 'imports', setup }],
    });
    // A file that was an ES module keeps its default export for its siblings. The blanks keep columns in place.
    const text = outputFiles![0].text.replace(/(__toESM\(require\("\.[^"]*"\)), 1\)/g, '$1   )');
    this.#contents.add(outfile, { text });
    this.sources.add(file);
    if (format === 'cjs') return;
    // A `require` that an ES module made for itself is an ordinary function to the compiler.
    for (const { kind, specifier: name } of readModule(file).imports) {
      if (kind === 'require' && name && /^[^./]/.test(name)) this.#packages.add(packageOf(name), dirname(file));
    }
  }

  async #resolve(request: OnResolveArgs, format: Format, plugin: PluginBuild): Promise<OnResolveResult | undefined> {
    const { path: name, kind, resolveDir, importer } = request;
    if (kind === 'entry-point' || request.pluginData) return undefined;
    const asItIs = { path: name, external: true };
    if (isBuiltin(name) || /^millrace(\/|$)/.test(name)) return asItIs;
    const { path: file } = await plugin.resolve(name, { kind, resolveDir, importer, pluginData: true });
    const isBare = /^[^./#]/.test(name);
    // What cannot be found fails where it is loaded, if it ever is, as it would here.
    if (isBare && (!file || isDependency(file)) && this.#packages.add(packageOf(name), resolveDir)) return asItIs;
    if (!file) return asItIs;
    if (file.endsWith('.json') && kind !== 'require-resolve') return { path: file };
    let target = file;
    if (isDependency(file) && !isDependency(importer)) this.#packages.addOwnerOf(file);
    else if (SCRIPT.test(file)) target = this.#outputFor(file, this.#formatOf(file, format, kind));
    else this.#contents.add(file);
    return { path: `./${relative(resolveDir, target)}`, external: true };
  }

  /** As under tsx, whatever is required is CommonJS. */
  #formatOf(file: string, importer: Format, kind: OnResolveArgs['kind']): Format {
    const isImported = kind === 'dynamic-import' || (importer === 'esm' && kind === 'import-statement');
    return isImported && (isEsModule(file) || (this.#prefersEsm && canBeEsModule(file))) ? 'esm' : 'cjs';
  }
}
