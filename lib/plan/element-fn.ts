import type { ClassCoder } from '../coders/coder';
import type { Encoded } from '../coders/group';
import type { ValueReaders } from './combine-fn';
import type { StepContext } from './context';
import type { PositionMark } from './source';
import type { Stamp } from './stamp';
import type { Wait } from './wait';

export type Push = (element: unknown) => Wait;

/** Puts an element together from some values, and does nothing else. */
export type Arrange = (...values: never[]) => unknown;
/** @internal Its declaration would make users' programs need Node's types. */
export type PushEncoded = (...values: Encoded[]) => Wait;

/** What a parDo node does with each element. */
export type ElementFn = CallbackFn | LifecycleFn | OperatorFn;

/** One result for each element. `keyBy` yields `[result, element]`; `mapValues` is given, and replaces, `element[1]`. */
export type SingleForm = 'map' | 'filter' | 'tap' | 'keyBy' | 'mapValues';

/** The callback may return a promise. For `flatMap` it gives an iterable or an async iterable. */
export interface CallbackFn {
  readonly form: SingleForm | 'flatMap';
  readonly callback: (element: never, context: never) => unknown;
  readonly flow?: PairFlow;
  /**
   * For a built-in step: a plainer step for a loop to inline. It does the same if a step with a `flow` is given pairs,
   * and if a sort key has a natural order. With `isSortKey`, `mapValues` gives `[key, [sort key, value]]`.
   */
  readonly equivalent?: { readonly form: SingleForm; readonly callback: unknown; readonly isSortKey?: boolean };
}

/**
 * What a built-in step does with the values of its pairs, none of which it looks into. It lets the optimiser follow rows.
 * - `keys` drops them, `values` gives them alone, and `filterByKey` gives some of its pairs as they are.
 * - `lookUp` gives `[key, [value, match]]`.
 * - After a coGroup of two inputs, `leftValues` gives `[key, left]`, and `join` gives `[key, [left, right]]`.
 * - After a grouping of `[sort key, value]` entries, `sortValues` gives `[key, values]`, `annotate` gives
 *   `[key, [value, result]]`, and `lag` gives `[key, [value, value]]`. `asOf` is a `join` of such entries.
 */
export type PairFlow =
  'keys' | 'values' | 'filterByKey' | 'lookUp' | 'leftValues' | 'join' | 'sortValues' | 'annotate' | 'lag' | 'asOf';

/** A user's DoFn. Its context has `emit`: a function, or with `outputNames` an object of one function for each. */
export interface LifecycleFn {
  readonly form: 'doFn';
  readonly hooks: LifecycleHooks;
  readonly outputNames?: readonly string[];
}

export interface LifecycleHooks {
  setup?(context: never): unknown;
  startBundle?(context: never): unknown;
  processElement(element: never, context: never): unknown;
  finishBundle?(context: never): unknown;
  teardown?(): unknown;
}

/** For Millrace's own transforms: pushes elements itself, with nothing between it and the next step. */
export interface OperatorFn {
  readonly form: 'operator';
  /** Called once for each attempt of each task. */
  readonly open: (host: OperatorHost) => TaskOperator;
  /** The user's function, if the operator hands elements to one. */
  readonly callback?: unknown;
  readonly callsWithBatches?: boolean;
  /** For one that takes groups: how an output is made of the key and one value of each. */
  readonly arrange?: Arrange;
  readonly outputNames?: readonly string[];
  readonly flow?: PairFlow;
  /** The exceptions to a `flow`: the functions that do look into values. */
  readonly valueReaders?: ValueReaders;
}

/** What `push` throws or rejects with is blamed on its element; what `finish` does fails the job. */
export interface TaskOperator {
  /** Not called again until the last call's promise has settled. */
  readonly push: Push;
  /** Called after the task's last element; may still emit. */
  finish?(): Wait;
  /** Called instead when the task fails. */
  abort?(): void;
}

export interface OperatorHost {
  readonly context: StepContext;
  /** One for each output. Only during `push` or `finish`, one call at a time; let their errors pass. */
  readonly emit: readonly Push[];
  /** @internal Emits what the operator's `arrange` makes of encoded values. Absent where they must be decoded. */
  readonly encoded: { readonly push: PushEncoded } | undefined;
  /** The same for every attempt of a task. Tasks are numbered in input order within their stage. */
  readonly task: { readonly stage: number; readonly index: number };
  readonly coders: readonly ClassCoder[];
  readonly keeper: Keeper;
  /** Absent where elements have no stamps. */
  readonly stamps?: HeldStamps;
  /** Set where the stage starts at a reshuffle, and its task can be split. Read it during `push`. */
  readonly handOver: HandOver | undefined;
  /** Remembers the input record being processed, for a later `fail`. */
  mark(): PositionMark | undefined;
  /** Makes the element a dead letter, or throws the job's failure. The rules of `emit` hold for it. */
  fail(element: unknown, error: unknown, mark: PositionMark | undefined): Wait;
  /** Sorts within the memory budget, stably. */
  sorter(compare: (a: unknown, b: unknown) => number): { add(element: unknown): void; sorted(): Iterable<unknown> };
  /** Waits for leave to start one call, counted for this step over all workers. Call the result when it has ended. */
  acquire(limits: CallLimits): Promise<() => void>;
  /** Runs a user's call that overlaps with others, so that what it logs later still carries this step's name. */
  attribute<Result>(call: () => Result): Result;
}

/** Leaves elements of a reshuffle to new tasks. Once it has been given one, all that follow go the same way. */
export interface HandOver {
  /** How many tasks would share them. */
  readonly pieces: number;
  isWanted(): boolean;
  add(element: unknown): void;
}

/** Keeps elements past their push, while the steps that made them may change them again. */
export interface Keeper {
  /** Gives a token for the element. */
  keep(element: unknown): unknown;
  /** The elements as they were when they were kept. Those that have not changed are the same objects. */
  recall(tokens: unknown[]): unknown[];
}

/** For a node that `holds` elements, and so must hold their stamps too. */
export interface HeldStamps {
  /** That of the element that is being pushed. */
  take(): Stamp;
  /** Sets the stamp of what is emitted, or fails, from now on. */
  use(stamp: Stamp): void;
  /** Its side inputs differ from window to window. */
  readonly hasWindowedSides: boolean;
}

export interface CallLimits {
  readonly concurrency: number;
  /** The least time between the starts of two calls. */
  readonly intervalMs: number;
}
