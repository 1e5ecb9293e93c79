// The source has ordinary imports. In the linked library, a module runs only when one of its exports is first read,
// so a job pays for the features and packages that it uses, and an optional peer may be absent until then.
// `import './file'` and `import * as name` still load at once.

/** An import or a re-export, as tsc writes it. */
const IMPORT = /^(const|var) (\w+_\d+) = ((?:__import(?:Default|Star)\()?require\("([^"]+)"\)\)?);$/gm;
/** Node has loaded these before any program starts. */
const ALREADY_LOADED = /^node:(buffer|events|fs|module|path|timers|url|util|vm)$/;

/**
 * Stands for a module's exports. The first read loads the module and makes its exports the prototype, after which V8
 * compiles a read to the same constant as it would for the exports themselves.
 */
export const LAZY_IMPORT = `
function lazyImport(load) {
  const exports = Object.create(new Proxy({}, { get: (_, name) => Object.setPrototypeOf(exports, load())[name] }));
  return exports;
}`;

export function withLazyImports(code: string): string {
  return code.replace(IMPORT, (statement, keyword: string, name: string, load: string, specifier: string) =>
    ALREADY_LOADED.test(specifier) ? statement : `${keyword} ${name} = lazyImport(() => ${load});`,
  );
}
