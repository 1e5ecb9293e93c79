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
}

interface TupleShape {
  readonly kind: 'tuple';
  readonly items: readonly Shape[];
}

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

/** Follows a path through tuples, and gives the shape at which that ends with the rest of the path. */
export function descend(shape: Shape, path: Path): { reached: Shape; rest: Path } {
  const [key] = path;
  if (shape?.kind !== 'tuple' || typeof key !== 'number') return { reached: shape, rest: path };
  return descend(shape.items[key], path.slice(1));
}

/** The shape of a callback's result. */
export function arrange(layout: Layout, argument: Shape): Shape {
  if (!layout) return undefined;
  if ('items' in layout) return tuple(...layout.items.map((item) => arrange(item, argument)));
  const { reached, rest } = descend(argument, layout.path);
  return rest.length === 0 ? reached : undefined;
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
  if (a?.kind === 'row' && b?.kind === 'row') {
    return { kind: 'row', readers: [...new Set([...a.readers, ...b.readers])], shuffled: a.shuffled || b.shuffled };
  }
  if (a?.kind !== 'tuple' || b?.kind !== 'tuple' || a.items.length !== b.items.length) return false;
  const items = a.items.map((item, index) => unite(item, b.items[index]));
  return !items.includes(false) && tuple(...(items as Shape[]));
}
