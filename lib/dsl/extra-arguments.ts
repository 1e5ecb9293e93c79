import { Arguments, type Callback } from '../transforms/arguments';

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
