// How numbers are written, in the terminal and on the page.
import { formatCount, formatScaled } from '../../base/quantity';

/** `1.23M`. */
export function compact(count: number): string {
  if (count < 9999.5) return formatCount(count);
  return formatScaled(count, 1000, ['', 'k', 'M', 'B', 'T']);
}

export function perSecond(rate: number): string {
  return `${rate > 0 && rate < 10 ? Number(rate.toPrecision(2)) : compact(rate)}/s`;
}

export function percent(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${Math.floor(share * 100 + 1e-9)}%`;
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}
