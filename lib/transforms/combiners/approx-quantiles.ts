import { Fault } from '../../base/fault';
import { asNumber } from './arithmetic';
import type { Fold } from './fold';

/**
 * A stack of buffers, in which a value at level h stands for 2^h inputs. A full level is sorted and every other value
 * moves up, which shifts any rank by at most 2^h. That happens at most n / (capacity * 2^h) times, so each level adds
 * at most n / capacity to the error, whatever the order of the input and of the merges.
 */
interface Sketch {
  levels: number[][];
  /** Bit h says whether level h next keeps its odd values. Alternating makes the shifts cancel. */
  parity: number;
  min: number;
  max: number;
}

/** The error bound holds until this many levels have filled, which takes over 10^12 values at the default error. */
const LEVELS = 32;

export function quantilesFold(fractions: readonly number[], error: number): Fold<Sketch> {
  const capacity = Math.ceil(LEVELS / error);
  const commit = (sketch: Sketch, value: number): Sketch => {
    if (value < sketch.min) sketch.min = value;
    if (value > sketch.max) sketch.max = value;
    if (sketch.levels[0].push(value) > capacity) compact(sketch, capacity);
    return sketch;
  };
  return {
    layout: 'approxQuantiles',
    dropsValues: true,
    first: (value) => commit({ levels: [[]], parity: 0, min: Infinity, max: -Infinity }, asRankable(value)),
    add: (sketch, value) => commit(sketch, asRankable(value)),
    merge: (a, b): Sketch => {
      b.levels.forEach((level, h) => (a.levels[h] = (a.levels[h] ?? []).concat(level)));
      compact(a, capacity);
      return { ...a, min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) };
    },
    extract: (sketch) => quantiles(sketch, fractions),
    phases: { check: (_sketch, value) => asRankable(value), commit },
  };
}

function asRankable(value: unknown): number {
  const number = asNumber(value);
  if (!Number.isNaN(number)) return number;
  throw new Fault('NaN has no rank.', { hint: 'Filter it out in a step before this one.' });
}

function compact(sketch: Sketch, capacity: number): void {
  const { levels } = sketch;
  for (let h = 0; h < levels.length; h++) {
    if (levels[h].length <= capacity) continue;
    const sorted = new Float64Array(levels[h]).sort();
    const paired = sorted.length - (sorted.length % 2);
    const above = (levels[h + 1] ??= []);
    for (let i = (sketch.parity >>> h) & 1; i < paired; i += 2) above.push(sorted[i]);
    levels[h] = [...sorted.subarray(paired)];
    sketch.parity ^= 1 << h;
  }
}

/** The nearest-rank quantile: the least value that at least that fraction of the input does not exceed. */
function quantiles({ levels, min, max }: Sketch, fractions: readonly number[]): number[] {
  const ranked = levels.flatMap((level, h) => level.map((value) => ({ value, weight: 2 ** h })));
  ranked.sort((a, b) => a.value - b.value || 0);
  const total = ranked.reduce((sum, { weight }) => sum + weight, 0);
  return fractions.map((fraction) => {
    if (fraction === 0 || fraction === 1) return fraction === 0 ? min : max;
    let rank = 0;
    return ranked.find(({ weight }) => (rank += weight) / total >= fraction)?.value ?? max;
  });
}
