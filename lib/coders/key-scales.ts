// Equal keys must have equal bytes, so a Decimal in a key is written in its shortest form. The scales that keys came
// with are noted in the shape table, as the orders of their properties are. A place counts a key's Decimals and nulls.
import type { Decimal } from '../schema/values/decimal';
import type { Shape } from './shape';

const prefixOf = (place: number): string => `\0scale at ${place}: `;

export function scaleNote(place: number, scale: number): string[] {
  return [prefixOf(place) + scale];
}

/** Gives a Decimal the least scale that was noted for its place and that holds it. */
export function withNotedScale(shortest: Decimal, place: number, shapes: readonly Shape[]): Decimal {
  const prefix = prefixOf(place);
  let least = Infinity;
  for (const { names } of shapes) {
    const scale = names.length === 1 && names[0].startsWith(prefix) ? Number(names[0].slice(prefix.length)) : -1;
    if (scale >= shortest.scale && scale < least) least = scale;
  }
  return least === Infinity ? shortest : shortest.round(least);
}
