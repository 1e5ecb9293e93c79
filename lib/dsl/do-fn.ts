import type { StepContext } from '../plan/context';
import type { Stamp } from '../plan/stamp';
import { OUTPUT } from '../transforms/par-do';

/** Passes a value on. It returns a promise only when later steps are behind; await it to bound memory in a long loop. */
export type Emit<T> = (value: T) => void | Promise<void>;

export interface EmitContext<Emitter, Sides> extends StepContext<Sides> {
  readonly emit: Emitter;
  /** For a DoFn that keeps elements: what this call emits from now on has the timestamp, window and pane of one of them. */
  readonly emitAs: (stamp: Stamp) => void;
}

interface Lifecycle<In, Emitter, Sides> {
  /** Runs once in each worker, before its first bundle. */
  setup?(context: StepContext<Sides>): void | Promise<void>;
  /** A bundle is the input of one task. It is run again from its start if its worker dies. */
  startBundle?(context: EmitContext<Emitter, Sides>): void | Promise<void>;
  readonly processElement: (element: In, context: EmitContext<Emitter, Sides>) => void | Promise<void>;
  finishBundle?(context: EmitContext<Emitter, Sides>): void | Promise<void>;
  /** Runs when the job ends, also after a failure. */
  teardown?(): void | Promise<void>;
}

/** A step with a lifecycle, for `parDo`: an object, or an instance of a class. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface DoFn<In, Out, Sides = unknown> extends Lifecycle<In, Emit<Out>, Sides> {}

export type DoFnContext<Out, Sides = unknown> = EmitContext<Emit<Out>, Sides>;

/** A DoFn for `route`. `Outputs` has the element type of each output, as in `{ good: Row; bad: string }`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface RouteFn<In, Outputs, Sides = unknown> extends Lifecycle<In, Emitters<Outputs>, Sides> {}

export type RouteContext<Outputs, Sides = unknown> = EmitContext<Emitters<Outputs>, Sides>;

export type Emitters<Outputs> = { readonly [Name in keyof Outputs]: Emit<Outputs[Name]> };

export interface Output<T> {
  readonly [OUTPUT]: { readonly element?: T };
}

/**
 * Declares one output of `route`, and the type of its elements.
 * @example lines.route({ numbers: output<number>(), rest: output<string>() }, (line, { emit }) => emit.rest(line))
 */
export function output<T>(): Output<T> {
  return { [OUTPUT]: {} };
}
