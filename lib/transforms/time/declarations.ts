/** The keys under which declared state and timers keep their workings, which are not public API. */
export const STATE: unique symbol = Symbol.for('millrace.state');
export const TIMER: unique symbol = Symbol.for('millrace.timer');

/** A declared piece of state. `Handle` is what callbacks get for it. */
export interface StateSpec<out Handle> {
  readonly [STATE]: {
    readonly kind: 'value' | 'bag' | 'map' | 'combining';
    /** The combiner, or the options. */
    readonly argument: unknown;
    readonly handle?: Handle;
  };
}

export interface TimerSpec {
  readonly [TIMER]: 'event' | 'processing';
}
