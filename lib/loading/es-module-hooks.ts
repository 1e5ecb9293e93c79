// For a file of a CommonJS project that uses top-level await. Before Node 22.15, this runs in the loader's thread.
import type { ResolveFnOutput, ResolveHookContext } from 'node:module';
import { fileURLToPath } from 'node:url';
import { canBeEsModule } from './module-graph';
import { isDependency } from './project';

type Next<Output> = (specifier: string, context: ResolveHookContext) => Output;

let entryUrl: string;

export function initialize(url: string): void {
  entryUrl = url;
}

export async function resolve(
  specifier: string,
  context: ResolveHookContext,
  next: Next<Promise<ResolveFnOutput>>,
): Promise<ResolveFnOutput> {
  return asEsModule(await next(specifier, context));
}

/** Unlike the asynchronous hook, this one also sees `require`. */
export function resolveSync(
  specifier: string,
  context: ResolveHookContext,
  next: Next<ResolveFnOutput>,
): ResolveFnOutput {
  const resolved = next(specifier, context);
  return [...context.conditions].includes('require') ? resolved : asEsModule(resolved);
}

/** Makes ES modules of the entry and, so that default imports keep their meaning, of its imports that can be. */
function asEsModule(resolved: ResolveFnOutput): ResolveFnOutput {
  const [url] = resolved.url.split('?');
  const isUsers = url.startsWith('file:') && !isDependency(url);
  return url === entryUrl || (isUsers && canBeEsModule(fileURLToPath(url)))
    ? { ...resolved, url, format: 'module' }
    : resolved;
}
