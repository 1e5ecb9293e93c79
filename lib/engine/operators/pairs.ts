import { Fault } from '../../base/fault';

export type Pair = readonly [key: unknown, value: unknown];

export function isPair(element: unknown): element is Pair {
  return Array.isArray(element) && element.length === 2;
}

export function notAPair(): Fault {
  return new Fault('This step takes [key, value] pairs.', { hint: 'Make pairs first, with keyBy or map.' });
}
