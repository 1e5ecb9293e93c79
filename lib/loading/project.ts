import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The file called `name` in `folder`, or in the closest folder above it. */
export function findUp(name: string, folder: string): string | undefined {
  const candidate = join(folder, name);
  if (existsSync(candidate)) return candidate;
  return dirname(folder) === folder ? undefined : findUp(name, dirname(folder));
}

export function isTypeScript(file: string): boolean {
  return /\.([cm]?ts|[jt]sx)$/.test(file);
}

/** Whether the file's extension or its package.json makes it an ES module. */
export function isEsModule(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  const manifest = findUp('package.json', dirname(file));
  if (manifest === undefined) return false;
  return JSON.parse(readFileSync(manifest, 'utf8').replace(/^\uFEFF/, '')).type === 'module';
}

export function isDependency(file: string): boolean {
  return /[\\/]node_modules[\\/]/.test(file);
}
