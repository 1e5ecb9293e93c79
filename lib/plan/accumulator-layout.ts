import { Fault } from '../base/fault';

/** What an accumulator holds: the kind of its combiner, such as `top(3)`, or the members of a `combiners.all`. */
export type AccumulatorLayout = string | readonly (readonly [name: string, layout: AccumulatorLayout])[];

/** An encoded accumulator in a stream's state. That of a `combiners.all` is followed by its layout, as JSON. */
export type SavedAccumulator = readonly [encoded: unknown, layout?: string];

interface Combiner {
  readonly layout?: AccumulatorLayout;
  readonly coder?: { encode(value: unknown): unknown; decode(encoded: unknown): unknown };
}

/** By a combiner's name. The others may have any value as their accumulator. */
const LOOKS_LIKE: Readonly<Record<string, (accumulator: unknown) => boolean>> = {
  count: (accumulator) => Number.isInteger(accumulator),
  sum: (accumulator) => typeof accumulator === 'number' || typeof accumulator === 'bigint',
  mean: (accumulator) => Array.isArray(accumulator) && accumulator.length === 2,
  top: (accumulator) => 'heap' in Object(accumulator),
  approxDistinct: (accumulator) => 'registers' in Object(accumulator),
  approxQuantiles: (accumulator) => 'levels' in Object(accumulator),
};

const labels = new WeakMap<object, string>();

export function saveAccumulator({ layout, coder }: Combiner, accumulator: unknown): SavedAccumulator {
  const encoded = coder ? coder.encode(accumulator) : accumulator;
  return typeof layout === 'object' ? [encoded, labelOf(layout)] : [encoded];
}

/** Finds the members of a `combiners.all` by name. Version 0.1 stored no names, so its members go by position. */
export function restoreAccumulator({ layout = '', coder }: Combiner, [encoded, label]: SavedAccumulator): unknown {
  const isSame = label === undefined || (typeof layout === 'object' && label === labelOf(layout));
  const arranged = isSame ? encoded : rearrange(encoded, JSON.parse(label) as AccumulatorLayout, layout);
  if (label === undefined && !looksLike(arranged, layout)) throw misfit();
  return coder ? coder.decode(arranged) : arranged;
}

function labelOf(layout: AccumulatorLayout & object): string {
  if (!labels.has(layout)) labels.set(layout, JSON.stringify(layout));
  return labels.get(layout)!;
}

function rearrange(encoded: unknown, stored: AccumulatorLayout | undefined, layout: AccumulatorLayout): unknown {
  if (stored === layout) return encoded;
  if (typeof stored !== 'object' || typeof layout !== 'object') throw misfit();
  return layout.map(([name, member]) => {
    const at = stored.findIndex(([storedName]) => storedName === name);
    return rearrange((encoded as unknown[])[at], stored[at]?.[1], member);
  });
}

function looksLike(encoded: unknown, layout: AccumulatorLayout): boolean {
  if (typeof layout === 'string') return (LOOKS_LIKE[layout] ?? LOOKS_LIKE[layout.split('(')[0]])?.(encoded) ?? true;
  if (!Array.isArray(encoded) || encoded.length !== layout.length) return false;
  return layout.every(([, member], at) => looksLike(encoded[at], member));
}

function misfit(): Fault {
  return new Fault('The checkpoint holds state of another combiner than this one.', {
    hint: 'Run the earlier pipeline with --drain first, or name another checkpoint folder to start over.',
  });
}
