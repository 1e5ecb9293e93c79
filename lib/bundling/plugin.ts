import { existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import type { BuildOptions, Loader, Plugin } from 'esbuild';
import { createUnplugin, type UnpluginInstance, type UnpluginOptions } from 'unplugin';
import { UsageError } from '../base/errors';
import { RUNTIME_FOLDER } from '../loading/bundles';
import { isDependency } from '../loading/project';
import { ArchiveContents, commonFolder, writeFolder } from '../runners/cluster/shipping/archive';
import { MILLRACE_ROOT, Packages } from '../runners/cluster/shipping/packages';
import { joinModules } from './build';
import { entryOf, marked, PipelineModules, SCRIPT } from './pipelines';
import { addPeers, copyRuntime, runtimeFile, standInFor } from './runtime';

export interface BundleSettings {
  /** Packages that pipelines import and that cannot be bundled, such as native addons. They are copied instead. */
  readonly external?: readonly string[];
  /** Modules that define a pipeline through a function of another file, and so do not import `pipeline` themselves. */
  readonly pipelines?: readonly string[];
}

const MILLRACE = /^millrace(\/[\w-]+)?$/;
/** No such file exists. The last part is the specifier that it stands in for. */
const STAND_IN = /millrace-stand-in\.([\w.-]+)\.mjs$/;

/** What a bundler's build needs beside it to run pipelines on workers. */
export class Companion {
  /** The files that went into the program. Some bundlers cache, so that a transform does not see them all. */
  readonly modules = new Set<string>();
  /** Those of the program's own settings that pipelines are built with too. */
  inherited: BuildOptions = {};
  readonly #contents = new ArchiveContents();
  readonly packages = new Packages(this.#contents);
  readonly pipelines: PipelineModules;
  readonly #external: readonly string[];

  constructor({ external = [], pipelines, ...others }: BundleSettings = {}) {
    const [unknown] = Object.keys(others);
    if (unknown) throw new UsageError(`Millrace's plugin takes external and pipelines, but not ${unknown}.`);
    this.#external = external;
    this.pipelines = new PipelineModules(pipelines);
  }

  /** A program that leaves Millrace external has a node_modules, so its pipelines use that too. */
  async write(folder: string, includesMillrace = [...this.modules].some((id) => STAND_IN.test(id))): Promise<void> {
    const files = [...this.modules].filter((file) => SCRIPT.test(file) && existsSync(file) && this.pipelines.has(file));
    if (files.length === 0 && !includesMillrace) return;
    const runtime = join(folder, RUNTIME_FOLDER);
    rmSync(runtime, { recursive: true, force: true });
    const options = {
      ...this.inherited,
      external: [...(this.inherited.external ?? []), ...this.#external],
      plugins: [this.#forEntries(includesMillrace)],
    };
    const entries = files.map((file) => joinModules(file, join(folder, entryOf(file)), options, this.packages));
    await Promise.all([...entries, includesMillrace && copyRuntime(runtime)]);
    if (!includesMillrace) return;
    addPeers(this.packages);
    writeFolder(this.#contents, this.packages.places, runtime);
  }

  #forEntries(includesMillrace: boolean): Plugin {
    return {
      name: 'millrace-entries',
      setup: (build): void => {
        build.onResolve({ filter: MILLRACE }, ({ path }) => ({
          path: includesMillrace ? `../../${runtimeFile(path)}` : path,
          external: true,
        }));
        if (!includesMillrace) leaveInstalled(build);
        build.onLoad({ filter: SCRIPT }, ({ path }) => {
          const code = readFileSync(path, 'utf8');
          return this.pipelines.has(path, code) ? { contents: marked(path, code), loader: loaderOf(path) } : undefined;
        });
      },
    };
  }
}

/** Unlike esbuild's `packages: 'external'`, this still bundles aliases and the packages of a workspace. */
function leaveInstalled(build: Parameters<Plugin['setup']>[0]): void {
  build.onResolve({ filter: /^[^./#]/ }, async ({ path, kind, resolveDir, pluginData }) => {
    if (pluginData || kind === 'entry-point') return undefined;
    const found = await build.resolve(path, { kind, resolveDir, pluginData: true });
    return isDependency(found.path) ? { path, external: true } : undefined;
  });
}

function loaderOf(file: string): Loader {
  return extname(file).replace(/^\.[cm]?/, '') as Loader;
}

/** `writes` is false where several builds share the companion, and its owner writes it after the last. */
export function plugins(companion: Companion, writes = true): UnpluginInstance<undefined, false> {
  return createUnplugin<undefined, false>(() => ({
    name: 'millrace',
    enforce: 'pre',
    resolveId: {
      filter: { id: MILLRACE },
      handler(specifier): string | undefined {
        const { external, packages } = companion.inherited;
        if (packages === 'external' || external?.includes('millrace')) return undefined;
        const id = join(MILLRACE_ROOT, `millrace-stand-in.${specifier.replace('/', '.')}.mjs`);
        companion.modules.add(id);
        return id;
      },
    },
    load: {
      filter: { id: STAND_IN },
      handler: (id): string => standInFor(STAND_IN.exec(decodeURIComponent(basename(id)))![1].replace('.', '/')),
    },
    transform: {
      filter: { id: SCRIPT },
      handler(code, file): { code: string; map: null } | undefined {
        if (!companion.pipelines.has(file, code)) return undefined;
        companion.modules.add(file);
        return { code: marked(file, code), map: null };
      },
    },
    esbuild: forEsbuild(companion, writes),
    vite: forVite(companion),
    webpack: forWebpack(companion),
  }));
}

function forEsbuild(companion: Companion, writes: boolean): UnpluginOptions['esbuild'] {
  return {
    loader: (_, file): Loader => loaderOf(file),
    onLoadFilter: SCRIPT,
    onResolveFilter: MILLRACE,
    setup(build): void {
      if (!writes) return;
      const { alias, conditions, define, external, loader, packages, tsconfig } = build.initialOptions;
      const { absWorkingDir = process.cwd(), outdir, outfile } = build.initialOptions;
      const folder = outdir ?? (outfile && dirname(outfile));
      if (folder === undefined) throw new UsageError("Millrace's plugin writes files, so it needs outdir or outfile.");
      companion.inherited = { absWorkingDir, alias, conditions, define, external, loader, packages, tsconfig };
      build.onEnd(({ errors }) => (errors.length > 0 ? undefined : companion.write(resolve(absWorkingDir, folder))));
    },
  };
}

interface ViteConfig {
  readonly root: string;
  readonly define?: Readonly<Record<string, unknown>>;
  readonly resolve: { readonly alias: readonly { find: unknown; replacement: string }[] };
}

function forVite(companion: Companion): UnpluginOptions['vite'] {
  return {
    // The development server and Vitest run modules from their own files, which workers can import as they are.
    apply: 'build',
    configResolved({ root, define = {}, resolve: { alias } }: ViteConfig): void {
      const texts = Object.entries(define).map(([name, value]) => [
        name,
        typeof value === 'string' ? value : JSON.stringify(value),
      ]);
      companion.inherited = {
        absWorkingDir: root,
        define: Object.fromEntries(texts),
        alias: namedAliases(alias.map(({ find, replacement }) => [find, replacement])),
      };
    },
    writeBundle: ({ dir, file }: { dir?: string; file?: string }) => companion.write(dir ?? dirname(file!)),
  };
}

function forWebpack(companion: Companion): UnpluginOptions['webpack'] {
  return (compiler): void => {
    compiler.hooks.thisCompilation.tap('millrace', ({ hooks }) => {
      hooks.finishModules.tap('millrace', (modules) => {
        for (const module of modules) companion.modules.add(module.nameForCondition() ?? '');
      });
    });
    compiler.hooks.afterEmit.tapPromise('millrace', ({ chunks, outputOptions, options }) => {
      const alias = namedAliases(Object.entries(options.resolve.alias ?? {}));
      companion.inherited = { absWorkingDir: compiler.context, alias };
      // Next.js puts its routes above webpack's output folder.
      const files = [...chunks].flatMap((chunk) => [...chunk.files].map((file) => join(outputOptions.path, file)));
      return companion.write(commonFolder([join(outputOptions.path, 'bundle'), ...files]));
    });
  };
}

/** Those that esbuild can take: a name like a package's, for one path. */
function namedAliases(aliases: readonly (readonly [unknown, unknown])[]): Record<string, string> {
  const isName = (name: unknown): boolean => typeof name === 'string' && /^[\w@~#][\w@/.-]*(?<!\/)$/.test(name);
  return Object.fromEntries(aliases.filter(([name, path]) => isName(name) && typeof path === 'string'));
}
