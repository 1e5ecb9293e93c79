import type { StepContext } from '../../plan/context';
import type { SideInput } from '../../transforms/views';
import type { Duration } from './elements';

declare const ACCEPTS: unique symbol;

/** Where a step may send the elements of type `T` that it fails on. */
export interface AcceptsDeadLetters<in T> {
  readonly [ACCEPTS]: (element: T) => void;
}

export interface DeadLetterOptions<T> {
  /** From `p.deadLetters()`. Without it, the first element that the step fails on fails the job. */
  readonly deadLetters?: AcceptsDeadLetters<T>;
}

export interface StepOptions<T, Sides> extends DeadLetterOptions<T> {
  /** The side inputs that the callback gets as `context.sides`, under the same names. */
  readonly sides?: { readonly [Name in keyof Sides]: SideInput<Sides[Name]> };
}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface NoSidesDeclared {}

/** A step's callback. Its side inputs are those in the step's options, whatever the callback asks for. */
export type StepFn<T, Sides, Result> = (element: T, context: StepContext<NoInfer<Sides>>) => Result;

export interface JoinOptions {
  /** Loads the other collection into every worker's memory, so that this one is not shuffled and keeps its order. */
  readonly broadcast?: boolean;
}

export interface CallOptions<T, Sides> extends StepOptions<T, Sides> {
  /** The most calls under way at once, over all workers. 16 by default. */
  readonly concurrency?: number;
  /** How long one attempt may take. Then its `signal` fires, and it fails with an error named `TimeoutError`. */
  readonly timeout?: Duration;
  /** Without it, each call is tried once. */
  readonly retry?: RetryOptions;
  /** Spaces the starts of attempts evenly, over all workers. */
  readonly rateLimit?: { readonly calls: number; readonly per: Duration };
}

export interface RetryOptions {
  /** Including the first. 3 by default. */
  readonly attempts?: number;
  /** The first pause, which then doubles; 200 ms by default. An error's `retryAfter`, in milliseconds, lengthens it. */
  readonly backoff?: Duration;
  /** Where the doubling stops. 30 s by default. */
  readonly maxBackoff?: Duration;
  /** Which errors are worth another attempt. All, by default. */
  readonly when?: (error: unknown) => boolean;
}
