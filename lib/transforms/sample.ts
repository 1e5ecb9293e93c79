import type { ClassCoder } from '../coders/coder';
import { scramble } from '../coders/hash';
import { hashKey } from '../coders/key-encoder';
import type { StepContext } from '../plan/context';
import { windowingOf } from '../plan/timing';
import { firesOnce, merges } from '../plan/windowing';
import { copier, decoded, encoded } from './coders';
import type { CollectionRef } from './collection-ref';
import { COUNT } from './combiners/arithmetic';
import { topFold } from './combiners/top';
import { compareKeys } from './sorting/sort-key';
import { StepBuilder } from './step-builder';

type Draw = [draw: number, element: unknown];

/**
 * Every element draws a number, and the highest win. Draws come from the seed and the element's value, never from its
 * position, so the sample is the same however the input is split. Equal elements are counted first, to draw apart.
 */
export function sample(input: CollectionRef, count: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'sample', options, ['seed']);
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
      ? step.plumb(step.combine(encoded(step, input), 'value', COUNT), { form: 'flatMap', callback: draw })
      : step.reshape(encoded(step, input), drawAlone);
  const byDraw = (a: unknown, b: unknown): number => compareKeys((a as Draw)[0], (b as Draw)[0]);
  const winners = step.combine(
    draws,
    'all',
    topFold(size, { compare: byDraw }, { classCoders: coders, coder: undefined, hasSides: false }),
    true,
  );
  const elementsOf = (won: Draw[]): unknown[] => won.map(([, element]) => copy(element));
  return decoded(step, step.plumb(winners, { form: 'flatMap', callback: elementsOf }), input);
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
