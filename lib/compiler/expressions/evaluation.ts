import { types } from 'node:util';
import type { Code } from '../../base/generate';
import { constantProperty, isModule } from '../optimizer/callbacks/closures';
import { and, condition, FALSE, or, TRUE } from './logic';
import { codeOf, constant, isPrimitive, NotInlined, unknown, type Range, type Scalar, type Value } from './value';

/**
 * The part of an inlined callback that cannot wait until a value is needed: checks, and reads of what may change.
 * Where a check fails, the row goes to the real callback, which does or throws whatever is right.
 */
export class Evaluation {
  readonly code: Code;
  /** When the code at hand is reached. */
  path = TRUE;
  /** When a check fails. */
  givesUp = FALSE;
  /** It calls a user's function that could not be inlined. After that, the real callback must not run too. */
  hasEffects = false;
  readonly #giveUp: () => string;

  /** `giveUp` gives the statement that hands the row over. */
  constructor(code: Code, giveUp: () => string) {
    this.code = code;
    this.#giveUp = giveUp;
  }

  /** Adds statements that have no effect if they throw, in which case it gives up. */
  attempt(write: () => void, cleanUp = ''): void {
    this.code.add(`try {\n${this.code.capture(write)}\n} catch {\n${cleanUp}${this.#giveUp()}\n}`);
  }

  /** Keeps what `write` adds, unless it throws `NotInlined`. Then it is as if it had not run, and gives the reason. */
  tryInlining(write: () => unknown): string | undefined {
    const { path, givesUp, hasEffects } = this;
    try {
      return void this.code.add(this.code.capture(write));
    } catch (error) {
      if (!(error instanceof NotInlined)) throw error;
      Object.assign(this, { path, givesUp, hasEffects });
      return error.message;
    }
  }

  giveUpIf(test: Scalar): void {
    const reached = and(this.path, test);
    if (reached.constant?.value === false) return;
    if (this.hasEffects) throw new NotInlined('could fail after a call that cannot be undone');
    this.givesUp = or(this.givesUp, reached);
    this.code.add(`if (${reached.code}) ${this.#giveUp()}`);
  }

  /** Evaluates code that is only reached if a test holds. */
  within<Result>(test: Scalar, evaluate: () => Result): Result {
    const { path } = this;
    this.path = and(path, test);
    const result = evaluate();
    this.path = path;
    return result;
  }

  /** Evaluates an expression at this point, because later it might give something else. */
  now(expression: string): string {
    const result = this.code.local('read');
    this.code.add(`if (${this.path.code}) ${result} = ${expression};`);
    return result;
  }

  /** Calls a function as the callback would. */
  call(callee: string, args: readonly Value[]): Scalar {
    if (!args.every((arg) => isPrimitive(arg) || arg.kind === 'unknown')) {
      throw new NotInlined('passes an object or a Date to a function that cannot be inlined');
    }
    this.hasEffects = true;
    return unknown(this.now(`${callee}(${(args as Scalar[]).map(codeOf).join(', ')})`));
  }

  /** A property of an object from a closure. It is read for each row, and expected to keep its type. */
  propertyOf(owner: object, name: string): Scalar {
    const fixed = constantProperty(owner, name);
    if (fixed) return constant(fixed.value, this.code);
    const property = types.isProxy(owner) ? undefined : Object.getOwnPropertyDescriptor(owner, name);
    if (!property || !('value' in property || isModule(owner))) {
      throw new NotInlined(`reads ${name}, which is no plain property`);
    }
    const read = (): unknown => (owner as Record<string, unknown>)[name];
    const first = constant(read(), this.code);
    const code = this.now(`${this.code.bind(owner, 'closure')}[${JSON.stringify(name)}]`);
    if (first.kind === 'unknown' || first.kind === 'primitive') {
      this.giveUpIf(condition(`${code} !== ${first.code}`, () => read() !== first.constant!.value));
      return first;
    }
    this.giveUpIf(condition(`typeof ${code} !== '${first.kind}'`, () => typeof read() !== first.kind));
    return { kind: first.kind, code, bounds: () => exactly(read()) };
  }

  /** The time that a Date from a closure has now. */
  timeOf(date: Date): Scalar {
    const code = this.now(`${this.code.bind(date, 'date')}.getTime()`);
    this.giveUpIf(condition(`${code} !== ${code}`, () => Number.isNaN(date.getTime())));
    return { kind: 'date', code, bounds: () => exactly(date.getTime()) };
  }
}

function exactly(value: unknown): Range {
  const bound = typeof value === 'boolean' ? Number(value) : (value as Range['min']);
  return { min: bound, max: bound };
}
