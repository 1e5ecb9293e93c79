let generated = 0;

/**
 * Compiles a template into a function of its own. V8 keeps type feedback for each piece of source, so steps that
 * shared one closure would see each other's callbacks and could inline none. Values enter only as `bindings`.
 * Returns undefined where the process forbids generating code.
 */
export function generate<Made>(template: string, bindings: Readonly<Record<string, unknown>>): Made | undefined {
  const names = Object.keys(bindings).join(', ');
  // The number keeps V8's cache from handing back an earlier function with its feedback.
  const source = `'use strict'; const { ${names} } = bindings; return ${template.trim()}\n//# sourceURL=millrace:step-${generated++}`;
  try {
    return new Function('bindings', source)(bindings) as Made;
  } catch (error) {
    if ((error as Error).name === 'EvalError') return undefined;
    throw error;
  }
}

/** A name as the key of an object literal in a template. Unless it is computed, `__proto__` sets the prototype. */
export function propertyKey(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}
