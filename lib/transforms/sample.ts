import type { ClassCoder } from '../coders/coder';
import { scramble } from '../coders/hash';
import { hashKey } from '../coders/key-encoder';
import type { StepContext } from '../plan/context';
import { windowingOf } from '../plan/timing';
import { firesOnce, merges } from '../plan/windowing';
import { copier, decoded, encoded, listOf, pairsOf, valuesOf } from './coders';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { COUNT } from './combiners/arithmetic';
import type { Fold } from './combiners/fold';
import { topFold } from './combiners/top';
import { asPair, type Pair } from './elements';
import { compareKeys } from './sorting/sort-key';
import { StepBuilder } from './step-builder';

type Draw = [draw: number, element: unknown];

interface Lottery {
  readonly draws: CollectionRef;
  /** Keeps the winners. */
  readonly fold: Fold;
  readonly elementsOf: (won: Draw[]) => unknown[];
}

export function sample(input: CollectionRef, count: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'sample', options, ['seed']);
  const { draws, fold, elementsOf } = lottery(step, encoded(step, input), count);
  const winners = step.combine(draws, 'all', fold, true);
  return decoded(step, step.plumb(winners, { form: 'flatMap', callback: elementsOf }), input);
}

export function sampleByKey(input: CollectionRef, count: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'sampleByKey', options, ['seed']);
  const coder = valuesOf(coderOf(input));
  const pairs = step.reshape(input, (element) => {
    const [key, value] = asPair(element);
    return [key, coder ? coder.encode(value, key) : value];
  });
  const { draws, fold, elementsOf } = lottery(step, pairs, count);
  const keyed = step.reshape(draws, ([draw, [key, value]]: [number, Pair]) => [key, [draw, value]]);
  const callback = (won: Draw[]): unknown[] => elementsOf(won).map((value) => (coder ? coder.decode(value) : value));
  const samples = step.plumb(step.combine(keyed, 'key', fold, true), { form: 'mapValues', callback });
  return coded(samples, pairsOf(listOf(coder)));
}

/**
 * Every element draws a number, and the highest win. Draws come from the seed and the element's value, never from its
 * position, so the sample is the same however the input is split. Equal elements are counted first, to draw apart.
 */
function lottery(step: StepBuilder, input: CollectionRef, count: unknown): Lottery {
  const size = step.check.integer(count, 'the count', 0);
  const seed = step.check.integer(step.options.seed ?? 0, 'seed', 0);
  const coders = step.builder.plan.coders.get();
  const copy = copier(coders);

  const draw = ([element, copies]: [unknown, number]): Draw[] => drawsFor(element, copies, size, seed, coders);
  const drawAlone = (element: unknown, { timestamp }: StepContext): Draw => [
    drawsFor([element, timestamp], 1, 1, seed, coders)[0][0],
    element,
  ];
  // Counting first would merge sessions for each value, and would count again in each pane. Timestamps draw apart then.
  const windowing = windowingOf(step.builder.plan, input.id);
  const draws =
    firesOnce(windowing) && !merges(windowing)
      ? step.plumb(step.combine(input, 'value', COUNT), { form: 'flatMap', callback: draw })
      : step.reshape(input, drawAlone);
  const byDraw = (a: unknown, b: unknown): number => compareKeys((a as Draw)[0], (b as Draw)[0]);
  return {
    draws,
    fold: topFold(size, { compare: byDraw }, { classCoders: coders, coder: undefined, hasSides: false }) as Fold,
    elementsOf: (won) => won.map(([, element]) => copy(element)),
  };
}

/** The highest `size` of `copies` uniform draws, in turn: the highest of k draws below x is x * u^(1/k). */
function drawsFor(element: unknown, copies: number, size: number, seed: number, coders: readonly ClassCoder[]): Draw[] {
  const high = hashKey(element, 3, coders) ^ scramble(seed);
  const low = hashKey(element, 4, coders) ^ scramble(seed / 2 ** 32);
  const draws: Draw[] = [];
  for (let i = 0, logOfDraw = 0; i < Math.min(copies, size); i++) {
    const upper = scramble(high + scramble(low + i)) >>> 0;
    const uniform = (upper + ((scramble(low + upper) >>> 0) + 0.5) / 2 ** 32) / 2 ** 32;
    logOfDraw += Math.log(uniform) / (copies - i);
    draws.push([logOfDraw, element]);
  }
  return draws;
}
