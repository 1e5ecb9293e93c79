import { PipelineError } from '../base/errors';
import { parseDuration } from '../base/quantity';
import { CallSite } from '../plan/call-site';
import { isThenable } from '../plan/wait';
import { findCollection, findView } from './collection-ref';
import { showValue } from './elements';

export type Callback = (...args: unknown[]) => unknown;
export type Options = Readonly<Record<string, unknown>>;

/** Checks what one call was given, since JavaScript callers have no compiler to do it. */
export class Arguments {
  readonly #method: string;

  constructor(method: string) {
    this.#method = method;
  }

  error(problem: string): PipelineError {
    const { location } = new CallSite();
    return new PipelineError(`${this.#method}${location ? ` (${location})` : ''}: ${problem}`);
  }

  mismatch(what: string, expected: string, value: unknown): PipelineError {
    return this.error(`${what} must be ${expected}, but is ${describeArgument(value)}.`);
  }

  atMost(count: number, given: readonly unknown[]): void {
    const extra = given.slice(count).find((value) => value !== undefined);
    if (extra === undefined) return;
    const takes = ['no arguments', 'one argument'][count] ?? `${count} arguments`;
    throw this.error(`it takes ${takes}, so ${describeArgument(extra)} would be ignored.`);
  }

  callback(value: unknown, what = 'the callback'): Callback {
    if (typeof value !== 'function') throw this.mismatch(what, 'a function', value);
    return value as Callback;
  }

  syncCallback(value: unknown, what: string): Callback {
    const callback = this.callback(value, what);
    if (!functionKind(callback).startsWith('Async')) return callback;
    throw this.error(`${what} must be synchronous. Do the async work in a step before this one.`);
  }

  integer(value: unknown, what: string, least: number): number {
    if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
    throw this.mismatch(what, `a whole number of at least ${least}`, value);
  }

  between(value: unknown, what: string, least: number, most: number): number {
    if (typeof value === 'number' && value >= least && value <= most) return value;
    throw this.mismatch(what, `a number from ${least} to ${most}`, value);
  }

  flag(value: unknown, what: string): boolean {
    if (value === undefined || typeof value === 'boolean') return value === true;
    throw this.mismatch(what, 'true or false', value);
  }

  name(value: unknown, what: string): string {
    if (typeof value === 'string' && value !== '') return value;
    throw this.mismatch(what, 'a string that is not empty', value);
  }

  duration(value: unknown, what: string): number {
    const milliseconds = parseDuration(value);
    if (milliseconds === undefined) throw this.mismatch(what, "milliseconds, or text such as '5s'", value);
    return milliseconds;
  }

  items(value: unknown, what: string): unknown[] {
    if (typeof value === 'object' && value !== null && Symbol.iterator in value) return [...(value as unknown[])];
    throw this.mismatch(what, 'an array or another iterable', value);
  }

  record(value: unknown, what: string, expected = 'an object'): Options {
    if (isRecord(value)) return value;
    throw this.mismatch(what, expected, value);
  }

  /** Refuses unknown names, so that a misspelt option is not ignored. */
  options(value: unknown, known: readonly string[], what = 'the options'): Options {
    if (value === undefined) return {};
    const options = this.record(value, what);
    const stray = Object.keys(options).find((name) => !known.includes(name));
    if (stray !== undefined) throw this.error(`there is no option "${stray}". Choose from: ${known.join(', ')}.`);
    return options;
  }
}

/** As `Function`, `AsyncFunction` or `GeneratorFunction`. */
export function functionKind(callback: unknown): string {
  return Object.prototype.toString.call(callback).slice('[object '.length, -1);
}

export function isRecord(value: unknown): value is Options {
  if (typeof value !== 'object' || value === null) return false;
  return !(Symbol.iterator in value) && !isThenable(value) && !findCollection(value) && !findView(value);
}

export function describeArgument(value: unknown): string {
  if (findCollection(value)) return 'a collection';
  if (findView(value)) return 'a side input';
  if (isThenable(value)) return 'a promise';
  return typeof value === 'function' ? 'a function' : showValue(value);
}

/**
 * Makes the methods of a class, inherited ones included, refuse more arguments than they declare. Nothing type-checks
 * a pipeline that is only run, and `count(isAdult)` would otherwise count everyone.
 */
export function refuseExtraArguments(prototype: object, variadic: readonly string[] = []): void {
  for (let owner = prototype; Object.getPrototypeOf(owner); owner = Object.getPrototypeOf(owner)) {
    const methods = owner as Record<string, Callback>;
    for (const name of Object.getOwnPropertyNames(owner)) {
      if (name === 'constructor' || variadic.includes(name)) continue;
      const method = methods[name];
      methods[name] = function (this: unknown, ...args: unknown[]): unknown {
        // The method goes first, since what it says about a wrong argument is more precise.
        const result = method.apply(this, args);
        new Arguments(name).atMost(method.length, args);
        return result;
      };
    }
  }
}
