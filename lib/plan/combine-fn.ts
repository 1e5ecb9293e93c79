import type { Coder } from '../coders/coder';
import type { AccumulatorLayout } from './accumulator-layout';
import type { StepContext } from './context';

/** A combiner as the engine runs it. The functions are called detached, and must be synchronous. */
export interface CombineFn<Value = unknown, Accumulator = unknown> {
  /** The accumulator of one value. */
  readonly first: (value: Value, context: StepContext) => Accumulator;
  readonly add: (accumulator: Accumulator, value: Value, context: StepContext) => Accumulator;
  /** `a` holds the earlier values, in task order. */
  readonly merge: (a: Accumulator, b: Accumulator, context: StepContext) => Accumulator;
  readonly extract: (accumulator: Accumulator, context: StepContext) => unknown;
  /** The result for a whole collection that is empty. Without it, that gives no element. */
  readonly empty?: (context: StepContext) => unknown;
  /** Accumulators keep no part of a value, so groups in values need not become arrays first. */
  readonly dropsValues?: boolean;
  /** Set if nothing but these functions ever sees a value. */
  readonly valueReaders?: ValueReaders;
  /** It hands the context to a user's function, which may look at the window. */
  readonly seesContext?: boolean;
  /** The same combiner for values that nothing else holds. This one copies what it keeps of a value; that one need not. */
  readonly owning?: CombineFn<Value, Accumulator>;
  /** Set for a combiner whose work a loop can do itself. */
  readonly form?: CombineForm;
  /** Faster code for some of the functions above, or undefined where the process forbids generating it. */
  readonly generated?: () => Partial<CombineFn> | undefined;
  /** Tells whether stored state is this combiner's. A transform's own combiner, which no user can swap, has none. */
  readonly layout?: AccumulatorLayout;
  /** For accumulators that cannot cross a shuffle as they are. */
  readonly coder?: Coder<Accumulator>;
  /** The same for values, where those cross it themselves. */
  readonly valueCoder?: Coder<unknown>;
}

/** Functions that are given a value, each as the parameter with that index. */
export type ValueReaders = readonly { readonly callback: unknown; readonly parameter: number }[];

/** Looks at a step's first keys for a mistake to warn of. It never throws. */
export interface KeyWatcher {
  /** Call `see` only while this is above 0. */
  readonly left: number;
  see(key: unknown): void;
}

/** What a built-in combiner does, with the user's own functions. */
export type CombineForm =
  | { readonly kind: 'count' }
  | { readonly kind: 'sum' | 'mean' | 'min' | 'max'; readonly select?: unknown; readonly watcher?: KeyWatcher }
  | { readonly kind: 'all'; readonly names: readonly string[]; readonly members: readonly CombineForm[] }
  | { readonly kind: 'skipNulls'; readonly select?: unknown; readonly member: CombineForm; readonly ofNone: 0 | null }
  | { readonly kind: 'reducer'; readonly reduce: unknown }
  | {
      readonly kind: 'top';
      readonly size: number;
      readonly key?: unknown;
      readonly compare?: unknown;
      readonly watcher?: KeyWatcher;
      /** Adds a value that would not be kept, given only its sort key. It does nothing to one that would, and gives false. */
      readonly turnsAway: (accumulator: never, sortKey: unknown) => boolean;
    };
