import type { NodeId } from '../../plan/nodes';
import type { Layout, Path } from './callbacks/summary';

/** Where readers' rows are in the elements of a collection. Undefined is a value with no row that is being followed. */
export type Shape = RowShape | TupleShape | GroupShape | undefined;

export interface RowShape {
  readonly kind: 'row';
  /** More than one after a union. */
  readonly readers: readonly NodeId[];
  /** It has crossed a shuffle, so the record that it came from is no longer known. */
  readonly shuffled?: boolean;
  /** Set for a copy, to the properties that steps have added or replaced. */
  readonly own?: readonly string[];
}

interface TupleShape {
  readonly kind: 'tuple';
  readonly items: readonly Shape[];
}

/** A group, or an array of any length. */
interface GroupShape {
  readonly kind: 'group';
  readonly item: Shape;
}

export function tuple(...items: Shape[]): Shape {
  return items.some(Boolean) ? { kind: 'tuple', items } : undefined;
}

export function rowsIn(shape: Shape): RowShape[] {
  if (!shape) return [];
  if (shape.kind === 'row') return [shape];
  return shape.kind === 'tuple' ? shape.items.flatMap(rowsIn) : rowsIn(shape.item);
}

export function isPair(shape: Shape): shape is TupleShape {
  return shape?.kind === 'tuple' && shape.items.length === 2;
}

/** Follows a path through tuples and groups, and gives the shape at which that ends with the rest of the path. */
export function descend(shape: Shape, path: Path): { reached: Shape; rest: Path } {
  const [key] = path;
  if (!shape || shape.kind === 'row' || typeof key !== 'number') return { reached: shape, rest: path };
  return descend(shape.kind === 'group' ? shape.item : shape.items[key], path.slice(1));
}

/** Tells the paths that may hold lists: groups, and the fields of rows. */
export function listTest(shape: Shape): (path: Path) => boolean {
  return (path) => {
    const { reached, rest } = descend(shape, path);
    return reached?.kind === (rest.length === 0 ? 'group' : 'row');
  };
}

function shapeAt(shape: Shape, path: Path): Shape {
  const { reached, rest } = descend(shape, path);
  return rest.length === 0 ? reached : undefined;
}

/** The shape of a callback's result. `lose` is told of rows that cannot be followed into it. */
export function arrange(layout: Layout, argument: Shape, lose: (shape: Shape) => undefined): Shape {
  if (!layout) return undefined;
  if ('items' in layout) return tuple(...layout.items.map((item) => arrange(item, argument, lose)));
  if ('path' in layout) return shapeAt(argument, layout.path);
  const parts = layout.spreads.map((path) => shapeAt(argument, path));
  const rows = parts.filter((part) => part?.kind === 'row');
  // Before a shuffle, an error must be able to put the row's other fields back in their places.
  const canRestore = (parts.length === 1 && layout.startsWithSpread) || rows.every(({ shuffled }) => shuffled);
  if (rows.length < parts.length || !canRestore) return lose(tuple(...parts));
  const own = [...layout.own, ...rows.flatMap((row) => row.own ?? [])];
  return { ...rows[0], readers: [...new Set(rows.flatMap(({ readers }) => readers))], own };
}

export function afterShuffle(shape: Shape): Shape {
  if (!shape) return undefined;
  if (shape.kind === 'row') return { ...shape, shuffled: true };
  return shape.kind === 'tuple'
    ? tuple(...shape.items.map(afterShuffle))
    : { ...shape, item: afterShuffle(shape.item) };
}

/** The shape of a union, or false unless both sides have their rows in the same places. */
export function unite(a: Shape, b: Shape): Shape | false {
  if (!a && !b) return undefined;
  if (a?.kind === 'row' && b?.kind === 'row' && `${a.own}` === `${b.own}`) {
    return { ...a, readers: [...new Set([...a.readers, ...b.readers])], shuffled: a.shuffled || b.shuffled };
  }
  if (a?.kind !== 'tuple' || b?.kind !== 'tuple' || a.items.length !== b.items.length) return false;
  const items = a.items.map((item, index) => unite(item, b.items[index]));
  return !items.includes(false) && tuple(...(items as Shape[]));
}
