import type { Escape, Summary } from './callbacks/summary';
import { descend, rowsIn, type RowShape, type Shape } from './shape';

/** A callback sees one field of a row, or for some reason may see all. A reason follows the name of the step. */
export type Sighting = { readonly row: RowShape } & (
  { readonly path: readonly string[]; readonly isWhole: boolean } | { readonly reason: string }
);

/** In a path, it stands for every item of a list. */
export const ITEMS = '';

const REASONS: Readonly<Record<Escape, string>> = {
  spreads: 'spreads the row; name the fields that it needs',
  passes: 'passes the row to a function that is not known in advance; pass the fields that it needs',
  returns: 'returns the row; return the fields that are needed',
  changes: 'changes the row; make a new object in a map',
  calls: 'calls a method of the row or of its pair; read fields by name',
  computes: 'reads the row with a computed key; read fields by name',
  iterates: 'iterates over the row; read fields by name',
  holds: 'puts the row in a variable, array or object; put in the fields that are needed',
  uses: 'uses the row as a whole, or its name for something else; read fields by name',
};

const GROUP_REASON = 'uses a group as a whole; walk it with for...of, or map to the needed fields before the shuffle';

/** What a callback sees of the rows in its argument. With `followsResult`, the caller accounts for those it hands on. */
export function sightings({ uses, unreadable }: Summary, argument: Shape, followsResult: boolean): Sighting[] {
  return uses.flatMap(({ path, escape, handedOn, reorders }): Sighting[] => {
    const { reached, rest } = descend(argument, path);
    const all = (reason: string): Sighting[] => rowsIn(reached).map((row) => ({ row, reason }));
    if (reached?.kind === 'group') {
      const isHarmless =
        rest.length > 0 ? /^(size|length)$/.test(`${rest[0]}`) : !escape || (handedOn && followsResult);
      return isHarmless ? [] : all(unreadable ?? GROUP_REASON);
    }
    if (rest.length === 0) return !escape || (handedOn && followsResult) ? [] : all(unreadable ?? REASONS[escape]);
    const [field] = rest;
    if (typeof field === 'number') return all(REASONS.iterates);
    if (reached?.kind !== 'row' || field === ITEMS || field in Object.prototype) return all(REASONS.uses);
    const end = rest.findIndex((key) => key in Object.prototype);
    const names = rest.slice(0, end < 0 ? undefined : end).map((key) => (typeof key === 'number' ? ITEMS : key));
    return [{ row: reached, path: names, isWhole: end >= 0 || escape !== undefined || reorders === true }];
  });
}
