// millrace/bundle: plugins with which a bundled program runs its pipelines on workers.
import { Companion, plugins, type BundleSettings } from './bundling/plugin';

export type { BundleSettings };

/** @example await build({ entryPoints: ['server.ts'], bundle: true, platform: 'node', outdir: 'out', plugins: [esbuildPlugin()] }); */
export function esbuildPlugin(settings?: BundleSettings): { name: string; setup(build: object): void | Promise<void> } {
  return plugins(new Companion(settings)).esbuild();
}

/** @example export default defineConfig({ build: { ssr: 'server.ts' }, plugins: [vitePlugin()] }); */
export function vitePlugin(settings?: BundleSettings): { name: string } {
  return plugins(new Companion(settings)).vite();
}

/** @example module.exports = { target: 'node', entry: './server.js', plugins: [webpackPlugin()] }; */
export function webpackPlugin(settings?: BundleSettings): { apply(compiler: object): void } {
  return plugins(new Companion(settings)).webpack();
}
