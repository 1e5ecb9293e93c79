// Runs in Node's loader thread, for a file of a CommonJS project that uses top-level await.
import type { ResolveFnOutput, ResolveHookContext } from 'node:module';
import { fileURLToPath } from 'node:url';
import { canBeEsModule, isDependency } from './project';

let entryUrl: string;

export function initialize(url: string): void {
  entryUrl = url;
}

/** Makes ES modules of the entry and, so that default imports keep their meaning, of its imports that can be. */
export async function resolve(
  specifier: string,
  context: ResolveHookContext,
  next: (specifier: string, context: ResolveHookContext) => Promise<ResolveFnOutput>,
): Promise<ResolveFnOutput> {
  const resolved = await next(specifier, context);
  const [url] = resolved.url.split('?');
  const isUsers = url.startsWith('file:') && !isDependency(url);
  return url === entryUrl || (isUsers && canBeEsModule(fileURLToPath(url)))
    ? { ...resolved, url, format: 'module' }
    : resolved;
}
