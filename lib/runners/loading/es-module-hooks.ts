// Runs in Node's loader thread, for a file of a CommonJS project that uses top-level await.
import { readFileSync } from 'node:fs';
import type { ResolveFnOutput, ResolveHookContext } from 'node:module';
import { fileURLToPath } from 'node:url';
import { hasEsModuleSyntax, isDependency } from './project';

const COMMONJS_NAMES = /\b(require\s*[.(]|module\.exports|__dirname|__filename)/;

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
  return url === entryUrl || canBeEsModule(url) ? { ...resolved, url, format: 'module' } : resolved;
}

function canBeEsModule(url: string): boolean {
  if (!/^file:.*\.(js|tsx?)$/.test(url) || isDependency(url)) return false;
  const code = readFileSync(fileURLToPath(url), 'utf8');
  return hasEsModuleSyntax(code) && !COMMONJS_NAMES.test(code);
}
