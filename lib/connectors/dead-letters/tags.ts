import { Kind } from '../../coders/kind';

/** The rarer kinds of object, by their names in a file. */
export const EXOTIC_KINDS: ReadonlyMap<string, Kind> = new Map([
  ['array', Kind.Array],
  ['bare object', Kind.BareObject],
  ['regexp', Kind.RegExp],
  ['boxed', Kind.Boxed],
  ['error', Kind.Error],
]);

/** An object whose only field starts with `$` stands for another value. */
export function tagOf(json: object): string | undefined {
  const names = Object.keys(json);
  return names.length === 1 && names[0].startsWith('$') ? names[0] : undefined;
}
