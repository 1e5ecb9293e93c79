import type { Point } from '@dagrejs/dagre';

/** The height that one row of boxes takes. */
export interface Band {
  readonly top: number;
  readonly bottom: number;
}

/**
 * Turns the layout's straight lines, which cut across tall frames, into pairs of points: an arrow runs straight down
 * through each row, where the layout has kept a way free, and moves sideways only between rows.
 */
export function route(start: Point, end: Point, planned: readonly Point[], bands: readonly Band[]): Point[] {
  // Dead letters can lead back up.
  if (end.y <= start.y) return planned.flatMap((point) => [point, point]);
  const first = bands.findLast(({ top }) => top < start.y)!;
  const crossed = bands.filter(({ top, bottom }) => top > start.y && bottom < end.y);
  const ways = crossed.flatMap(({ top, bottom }) => {
    const { x } = planned.toSorted((a, b) => Math.abs(a.y - top) - Math.abs(b.y - top))[0];
    return [
      { x, y: top },
      { x, y: bottom },
    ];
  });
  return [start, { x: start.x, y: first.bottom }, ...ways, { x: end.x, y: end.y - 6 }, end];
}

/** Lines within the pairs, and curves between them. */
export function pathOf(points: readonly Point[]): string {
  const at = (x: number, y: number): string => `${x.toFixed(1)} ${y.toFixed(1)}`;
  const moves = points.map(({ x, y }, index) => {
    if (index === 0 || index % 2 === 1) return `${index === 0 ? 'M' : 'L'}${at(x, y)}`;
    const from = points[index - 1];
    const middle = (from.y + y) / 2;
    return `C${at(from.x, middle)} ${at(x, middle)} ${at(x, y)}`;
  });
  return moves.join('');
}
