import { propertyKey, type Code } from '../../base/generate';
import type { KeyWatcher } from '../../plan/combine-fn';
import { Decimal } from '../../schema/values/decimal';
import { ExactKind } from '../../schema/values/exact';
import { moment } from '../../schema/values/temporal';
import type { Use } from '../optimizer/callbacks/summary';
import { codeOf, identitiesIn, isCompound, itemOf, literal, unknown, type Compound, type Value } from './value';

/** An expression that makes the real value. An object that it holds in two places is made once. */
export function build(value: Value, code: Code): string {
  const identities = identitiesIn(value);
  const repeated = identities.filter((identity, at) => identities.indexOf(identity) < at);
  return express(repeated.length > 0 ? realizer(new Set(repeated), code)(value) : value, code);
}

/** Adds a statement that builds a key for its watcher, for as long as that wants to see any. */
export function showTo(watcher: KeyWatcher, key: Value, code: Code): void {
  const name = code.bind(watcher, 'watcher');
  code.add(`if (${name}.left > 0) ${name}.see(${express(key, code)});`);
}

export function hasRepeatedObjects(value: Value): boolean {
  const identities = identitiesIn(value);
  return new Set(identities).size < identities.length;
}

/**
 * Prepares a real call of a function that has these `uses` for the value at `path` in an element. The `argument` has
 * only the parts that it reads. An object that it could keep or change is made once, and `element` then holds that one.
 */
export function expose(
  element: Value,
  path: readonly number[],
  uses: readonly Use[],
  code: Code,
): { readonly argument: string; readonly element: Value; readonly madeObjects: boolean } {
  const partOf = (value: Value): Value =>
    path.reduce((owner, at) => (isCompound(owner) ? owner.items[at] : owner), value);
  const escaped = new Set(escapedIn(partOf(element), uses));
  const realized = realizer(escaped, code)(element);
  return { argument: express(pruned(partOf(realized), uses), code), element: realized, madeObjects: escaped.size > 0 };
}

function express(value: Value, code: Code): string {
  if (!isCompound(value) && value.kind !== 'date' && !value.exact) return codeOf(value);
  let made: string;
  if (value.choice) {
    const { test, yes, no } = value.choice;
    made = `(${test.code} ? ${express(yes, code)} : ${express(no, code)})`;
  } else if (isCompound(value)) {
    const items = value.items.map((item) => express(item, code));
    const entries = items.map((item, at) => `${propertyKey(value.names[at])}: ${item}`);
    made = value.kind === 'array' ? `[${items.join(', ')}]` : `({ ${entries.join(', ')} })`;
  } else if (value.exact?.kind === ExactKind.Decimal) {
    made = `new ${code.bind(Decimal, 'Decimal')}(${value.code}, ${value.exact.scale})`;
  } else if (value.exact) {
    made = `${code.bind(moment, 'moment')}(${value.exact.kind}, ${value.code}, ${value.exact.nanoseconds ?? 0})`;
  } else {
    made = `new Date(${value.code})`;
  }
  return codeOf({ ...unknown(made), absent: value.absent });
}

/** Replaces the objects that have these identities by real ones, each made when it is first needed. */
function realizer(identities: ReadonlySet<object>, code: Code): (value: Value) => Value {
  const made = new Map<object, string>();
  return function realize(value: Value): Value {
    const { identity, choice, absent } = value;
    if (!identitiesIn(value).some((inner) => identities.has(inner))) return value;
    if (choice) {
      const [yes, no] = [choice.yes, choice.no].map((arm) => express(realize(arm), code));
      return { ...unknown(code.once(`(${choice.test.code} ? ${yes} : ${no})`, 'object')), absent };
    }
    const inside = isCompound(value) ? { ...value, items: value.items.map(realize) } : value;
    if (!identity || !identities.has(identity)) return inside;
    if (!made.has(identity)) made.set(identity, code.once(express({ ...inside, absent: undefined }, code), 'object'));
    return { ...unknown(made.get(identity)!), absent };
  };
}

/** Whether the uses only read named parts of an object or array. */
function isTakenApart(value: Value, uses: readonly Use[]): value is Compound {
  const readsOwnParts = ({ path: [key], escape }: Use): boolean =>
    key === undefined ? !escape : !(key in (value.kind === 'array' ? Array : Object).prototype);
  return isCompound(value) && uses.every(readsOwnParts);
}

function escapedIn(value: Value, uses: readonly Use[]): object[] {
  if (uses.length === 0) return [];
  if (!isTakenApart(value, uses)) return identitiesIn(value);
  return value.names.flatMap((name) => escapedIn(itemOf(value, name)!, usesOf(name, uses)));
}

function pruned(value: Value, uses: readonly Use[]): Value {
  if (uses.length === 0) return literal(undefined);
  if (!isTakenApart(value, uses)) return value;
  const isKept = (name: string): boolean => value.kind === 'array' || usesOf(name, uses).length > 0;
  const names = value.names.filter(isKept);
  const items = names.map((name) => pruned(itemOf(value, name)!, usesOf(name, uses)));
  return { kind: value.kind, names, items, absent: value.absent };
}

function usesOf(name: string, uses: readonly Use[]): Use[] {
  return uses.flatMap((use) =>
    use.path.length > 0 && `${use.path[0]}` === name ? { ...use, path: use.path.slice(1) } : [],
  );
}
