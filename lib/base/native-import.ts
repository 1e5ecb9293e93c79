import Module from 'node:module';

/** `import()` for where it does not work: under Jest without a flag, and in code that came from V8's cache. */
export function nativeImport(name: string): Promise<object> {
  const bridge = new Module(__filename) as Module & { _compile(code: string, file: string): void };
  bridge._compile('module.exports = (name) => import(name);', __filename);
  return (bridge.exports as (name: string) => Promise<object>)(name);
}
