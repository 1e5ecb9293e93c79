import type { StepContext } from '../plan/context';
import type { LifecycleHooks } from '../plan/element-fn';
import { Arguments } from './arguments';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { asValues, pairsOf } from './coders';
import { reshuffle } from './reshuffle';
import { StepBuilder } from './step-builder';

type Several<T> = (Iterable<T> & object) | AsyncIterable<T> | PromiseLike<(Iterable<T> & object) | AsyncIterable<T>>;

/** A step whose work for one element is cut into ranges, for `splittableParDo`. */
export interface SplittableDoFn<In, Range, Out, Sides = unknown> {
  /** The ranges that together are all the work for an element. A range is any value that can cross a shuffle. */
  split(element: In, context: StepContext<Sides>): Several<Range>;
  /** The results of one range. */
  process(element: In, range: Range, context: StepContext<Sides>): Several<Out>;
  /** Runs once in each worker, before its first `process`. */
  setup?(context: StepContext<Sides>): void | Promise<void>;
  /** Runs when the job ends, also after a failure. */
  teardown?(): void | Promise<void>;
}

type AnyFn = SplittableDoFn<unknown, unknown, unknown>;

export function splittableParDo(input: CollectionRef, given: unknown, options: unknown): CollectionRef {
  const fn = checkFn(new Arguments('splittableParDo'), given);
  return input.builder.inScope({ name: 'splittableParDo' }, () => {
    const split = new StepBuilder(input.builder, 'split', options);
    const [pairs] = split.parDo(input, { form: 'flatMap', callback: rangePairs.bind(undefined, fn) });
    let ranges = reshuffle(coded(pairs, pairsOf(asValues(coderOf(input)))));

    const process = new StepBuilder(input.builder, 'process', options);
    if (fn.setup || fn.teardown) {
      ranges = process.plumb(ranges, { form: 'doFn', hooks: lifecycleOf(fn) }, { sides: process.sides });
    }
    const callback = ([range, element]: [unknown, unknown], context: StepContext): unknown =>
      fn.process(element, range, context);
    return process.parDo(ranges, { form: 'flatMap', callback })[0];
  });
}

async function* rangePairs(fn: AnyFn, element: unknown, context: StepContext): AsyncGenerator<[unknown, unknown]> {
  const ranges: unknown = await fn.split(element, context);
  if (typeof ranges !== 'object' || ranges === null) throw new TypeError('split must return an iterable of ranges.');
  for await (const range of ranges as Iterable<unknown>) yield [range, element];
}

/** Passes elements on untouched. It is fused with `process`, and so is set up wherever that runs. */
function lifecycleOf(fn: AnyFn): LifecycleHooks {
  return {
    setup: (context: StepContext) => fn.setup?.(context),
    processElement: (pair: unknown, { emit }: { emit: (pair: unknown) => unknown }) => emit(pair),
    teardown: () => fn.teardown?.(),
  };
}

function checkFn(check: Arguments, given: unknown): AnyFn {
  const fn = check.record(given, 'the argument', 'an object with the functions split and process');
  for (const name of ['split', 'process']) check.callback(fn[name], name);
  for (const name of ['setup', 'teardown']) if (fn[name] !== undefined) check.callback(fn[name], name);
  return given as AnyFn;
}
