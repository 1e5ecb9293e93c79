import { className, Kind } from './kind';

/** A rare kind of object, taken apart: `makeExotic(kind, seed)` gives it back without its properties. */
export interface Exotic {
  readonly seed: string | number | boolean | bigint | null;
  readonly names: readonly string[];
}

/** Whether an array needs more than its items written: it has holes, or named properties as a match does. */
export function isExoticArray(array: readonly unknown[]): boolean {
  if (Object.values(array).length !== array.length) return true;
  for (let i = 0; i < array.length; i++) if (array[i] === undefined && !(i in array)) return true;
  return false;
}

export function takeApart(kind: Kind, value: object): Exotic {
  switch (kind) {
    case Kind.Array:
      return { seed: (value as unknown[]).length, names: Object.keys(value) };
    case Kind.RegExp:
      return { seed: `${(value as RegExp).flags}/${(value as RegExp).source}`, names: [] };
    case Kind.Boxed:
      return { seed: value.valueOf() as unknown as Exotic['seed'], names: [] };
    case Kind.Error:
      return { seed: className(value), names: Object.getOwnPropertyNames(value) };
    default:
      return { seed: null, names: Object.keys(value) };
  }
}

export function makeExotic(kind: Kind, seed: unknown): object {
  switch (kind) {
    case Kind.Array:
      return new Array<unknown>(seed as number);
    case Kind.RegExp: {
      const text = seed as string;
      const slash = text.indexOf('/');
      return new RegExp(text.slice(slash + 1), text.slice(0, slash));
    }
    case Kind.Boxed:
      return Object(seed) as object;
    case Kind.Error: {
      const type = (globalThis as unknown as Record<string, ErrorConstructor>)[seed as string];
      const error = seed === 'AggregateError' ? new AggregateError([]) : new type();
      delete error.stack;
      return error;
    }
    default:
      return Object.create(null) as object;
  }
}

export function isEnumerable(value: object, name: string): boolean {
  return Object.prototype.propertyIsEnumerable.call(value, name);
}

export function restoreProperty(target: object, name: string, enumerable: boolean, value: unknown): void {
  Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
}
