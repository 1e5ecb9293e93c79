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

/** Collects the statements of a function that is put together from parts, and the values that they refer to. */
export class Code {
  readonly #bindings: Record<string, unknown> = {};
  readonly #bound = new Map<unknown, string>();
  #locals: string[] = [];
  #statements: string[] = [];
  #names = 0;

  /** A name that nothing else in the function has. */
  name(hint: string): string {
    return `${hint}_${this.#names++}`;
  }

  /** The name by which the code refers to a value. */
  bind(value: unknown, hint: string): string {
    if (!this.#bound.has(value)) this.#bound.set(value, this.name(hint));
    const name = this.#bound.get(value)!;
    this.#bindings[name] = value;
    return name;
  }

  /** A variable that is undefined at the start of `body`, and in scope in all of it. */
  local(hint: string): string {
    return this.#locals[this.#locals.push(this.name(hint)) - 1];
  }

  /** An expression that is evaluated when it is first reached, and then has the same value everywhere. */
  once(expression: string, hint: string): string {
    return `(${this.local(hint)} ??= ${expression})`;
  }

  /** Evaluates an expression here, and gives the name of the result. */
  store(expression: string, hint: string): string {
    const name = this.local(hint);
    this.add(`${name} = ${expression};`);
    return name;
  }

  add(...statements: string[]): void {
    this.#statements.push(...statements);
  }

  /** Takes what `write` adds, instead of adding it. */
  capture(write: () => void): string {
    const outer = this.#statements;
    const inner = (this.#statements = []);
    try {
      write();
    } finally {
      this.#statements = outer;
    }
    return inner.join('\n');
  }

  /** `capture` for the body of a loop, whose variables start afresh each time round. */
  scope(write: () => void): string {
    const outer = this.#locals;
    const inner = (this.#locals = []);
    try {
      const statements = this.capture(write);
      return declaring(inner, statements);
    } finally {
      this.#locals = outer;
    }
  }

  get body(): string {
    return declaring(this.#locals, this.#statements.join('\n'));
  }

  generate<Made>(template: string): Made | undefined {
    return generate<Made>(template, this.#bindings);
  }
}

function declaring(locals: readonly string[], statements: string): string {
  return locals.length > 0 ? `let ${locals.join(', ')};\n${statements}` : statements;
}
