import type { Files } from '../fs/systems/files';
import type { Stamp, Window } from './stamp';

export interface Counter {
  inc(amount?: number): void;
}

export interface Distribution {
  update(value: number): void;
}

export interface Gauge {
  set(value: number): void;
}

/** Named measurements, which end up in `result.metrics`. What a failed attempt measured is dropped with its output. */
export interface Metrics {
  counter(name: string): Counter;
  distribution(name: string): Distribution;
  gauge(name: string): Gauge;
}

/** The second argument of a step's callback. Its timestamp, window and pane are the element's while the call lasts. */
export interface StepContext<Sides = unknown> extends Stamp {
  /** The side inputs that the step declared. */
  readonly sides: Sides;
  readonly metrics: Metrics;
  /** Fires when the job fails, is aborted or ends. Pass it to anything that may wait for long. */
  readonly signal: AbortSignal;
  /** Reads, writes and lists files, on this machine or by URL. */
  readonly files: Files;
}

/** An element that a step failed on. */
export interface DeadLetter<Element = unknown> {
  /** What the step was given. For a reader, the record's text. */
  readonly element: Element;
  readonly error: { readonly name: string; readonly message: string; readonly stack?: string };
  /** The name of the step that failed. */
  readonly step: string;
  /** The input record, for a step that gets elements straight from a reader. */
  readonly position?: { readonly file: string; readonly line?: number };
  /** The element's, if it had them. */
  readonly timestamp?: number;
  readonly window?: Window;
  /** Set if the step failed on the element as that was being taken back. */
  readonly isRetraction?: true;
}

/** A context with more in it, in which the timestamp, window and pane still follow the element. */
export function extendContext<Extra extends object>(context: StepContext, extra: Extra): StepContext & Extra {
  return Object.assign(Object.defineProperties({} as StepContext, Object.getOwnPropertyDescriptors(context)), extra);
}
