import type { WindowShape } from './windowing';

const UNITS = [
  ['d', 864e5],
  ['h', 36e5],
  ['m', 6e4],
  ['s', 1e3],
] as const;

export function describeShape(shape: WindowShape): string {
  const offset = 'offset' in shape && shape.offset > 0 ? `, offset by ${duration(shape.offset)}` : '';
  switch (shape.kind) {
    case 'global':
      return 'the global window';
    case 'fixed':
      return `fixed windows of ${duration(shape.size)}${offset}`;
    case 'sliding':
      return `windows of ${duration(shape.size)} every ${duration(shape.every)}${offset}`;
    case 'sessions':
      return `${shape.merged ? 'merged ' : ''}sessions with a gap of ${duration(shape.gap)}`;
    case 'calendar':
      return `calendar ${shape.unit}s in ${shape.timeZone}${shape.unit === 'week' ? ` from day ${shape.weekStart}` : ''}`;
  }
}

function duration(milliseconds: number): string {
  const [unit, size] = UNITS.find(([, size]) => milliseconds % size === 0) ?? ['ms', 1];
  return `${milliseconds / size}${unit}`;
}
