import { Fault } from '../base/fault';
import type { StepContext } from '../plan/context';
import type { HandOver, LifecycleHooks, OperatorHost } from '../plan/element-fn';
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
  process(element: In, range: Range, context: StepContext<Sides> & RangeContext<Range>): Several<Out>;
  /** Runs once in each worker, before its first `process`. */
  setup?(context: StepContext<Sides>): void | Promise<void>;
  /** Runs when the job ends, also after a failure. */
  teardown?(): void | Promise<void>;
}

interface RangeContext<Range> {
  /**
   * Call it between pieces of work. If other workers are idle, it hands them the ranges that `cut` gives and returns
   * true, and `process` must then return. Those ranges are all the work that is left, in about `count` pieces.
   */
  readonly trySplit: (cut: (count: number) => Iterable<Range>) => boolean;
}

type AnyFn = SplittableDoFn<unknown, unknown, unknown>;

export function splittableParDo(input: CollectionRef, given: unknown, options: unknown): CollectionRef {
  const fn = checkFn(new Arguments('splittableParDo'), given);
  return input.builder.inScope({ name: 'splittableParDo' }, () => {
    const split = new StepBuilder(input.builder, 'split', options);
    const [pairs] = split.parDo(input, { form: 'flatMap', callback: rangePairs.bind(undefined, fn) });
    let task: OperatorHost;
    let ranges = reshuffle(coded(pairs, pairsOf(asValues(coderOf(input)))), (host) => (task = host));

    const process = new StepBuilder(input.builder, 'process', options);
    if (fn.setup || fn.teardown) {
      ranges = process.plumb(ranges, { form: 'doFn', hooks: lifecycleOf(fn) }, { sides: process.sides });
    }
    const callback = ([range, element]: [unknown, unknown], context: StepContext): unknown =>
      fn.process(element, range, withSplitting(context, element, task.handOver));
    return process.parDo(ranges, { form: 'flatMap', callback })[0];
  });
}

function withSplitting(
  context: StepContext,
  element: unknown,
  handOver: HandOver | undefined,
): StepContext & RangeContext<unknown> {
  let calls = 0;
  let hasSplit = false;
  const trySplit: RangeContext<unknown>['trySplit'] = (cut) => {
    if (hasSplit) {
      throw new Fault('process went on after trySplit had given its work to others.', {
        hint: 'Return when trySplit gives true.',
      });
    }
    // The first call may come before any work, and a range that is only passed on would never end.
    if (calls++ === 0 || !handOver?.isWanted()) return false;
    for (const range of [...cut(handOver.pieces)]) handOver.add([range, element]);
    return (hasSplit = true);
  };
  return Object.defineProperties({ trySplit }, Object.getOwnPropertyDescriptors(context)) as StepContext &
    RangeContext<unknown>;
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
