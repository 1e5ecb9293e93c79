import { durationLiteral } from '../base/quantity';
import type { WindowShape } from './windowing';

export function describeShape(shape: WindowShape): string {
  const offset = 'offset' in shape && shape.offset > 0 ? `, offset by ${durationLiteral(shape.offset)}` : '';
  switch (shape.kind) {
    case 'global':
      return 'the global window';
    case 'fixed':
      return `fixed windows of ${durationLiteral(shape.size)}${offset}`;
    case 'sliding':
      return `windows of ${durationLiteral(shape.size)} every ${durationLiteral(shape.every)}${offset}`;
    case 'sessions':
      return `${shape.merged ? 'merged ' : ''}sessions with a gap of ${durationLiteral(shape.gap)}`;
    case 'calendar':
      return `calendar ${shape.unit}s in ${shape.timeZone}${shape.unit === 'week' ? ` from day ${shape.weekStart}` : ''}`;
  }
}
