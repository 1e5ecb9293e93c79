import type { CombineFn } from '../../plan/combine-fn';
import type { CallbackFn } from '../../plan/element-fn';
import { Opaque } from '../../plan/opaque';
import { EXPIRY, type Slot, type StateLayout, type TimerFiring } from '../../plan/state';
import { isThenable } from '../../plan/wait';
import type { Arguments, Callback, Options } from '../arguments';
import { readCoder } from '../coders';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { readCombiner } from '../combiners/user-defined';
import { addShuffle } from '../group';
import { StepBuilder } from '../step-builder';

const PARTS = ['state', 'timers', 'process', 'onTimer', EXPIRY];
const NO_RESULTS: readonly unknown[] = [];

/**
 *     pairs ─► shuffle ─┬─► elements ─► process ─┬─► results
 *                       └─► timers ───► onTimer ─┘
 */
export function stateful(input: CollectionRef, definition: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'stateful', options);
  const { check } = step;
  const given = check.options(
    check.record(definition, 'the argument', 'an object with state and process'),
    PARTS,
    'the argument',
  );
  const process = check.callback(given.process, 'process');
  const timers = readEach(check, given.timers, 'timers', (timer, name) => readTimer(check, timer, name));
  const handlers = readHandlers(check, given, Object.keys(timers));
  const slots = readEach(check, given.state, 'state', (spec, name) => readSlot(step, spec, name));
  const state: StateLayout = { slots, timers, callsOnExpiry: handlers.has(EXPIRY) };

  const [elements, firings] = addShuffle(step, [input], { kind: 'keyedState', state });
  const run = (calls: CollectionRef, callback: CallbackFn['callback']): CollectionRef =>
    step.parDo(calls, { form: 'flatMap', callback }, { hasState: true })[0];
  const results = run(coded(elements, coderOf(input)), (element, context) => orNone(process(element, context)));
  if (handlers.size === 0) return results;
  return step.flatten([
    results,
    run(firings, ({ timer }: TimerFiring, context) => orNone(handlers.get(timer)!(context))),
  ]);
}

/** A callback that only changes state need return nothing. */
function orNone(results: unknown): unknown {
  return isThenable(results) ? results.then(orNone) : (results ?? NO_RESULTS);
}

function readEach<Item>(
  check: Arguments,
  value: unknown,
  what: string,
  read: (item: unknown, name: string) => Item,
): Record<string, Item> {
  const entries = Object.entries(value === undefined ? {} : check.record(value, what));
  const inherited = entries.find(([name]) => name in Object.prototype);
  if (inherited) throw check.error(`every object has a "${inherited[0]}". Choose another name in ${what}.`);
  return Object.fromEntries(entries.map(([name, item]) => [name, read(item, name)]));
}

function readTimer(check: Arguments, timer: unknown, name: string): 'event' | 'processing' {
  const domain = (timer as Partial<TimerSpec> | null | undefined)?.[TIMER];
  if (name === EXPIRY) throw check.error(`${EXPIRY} is the name of a callback. Choose another for the timer.`);
  if (!domain) throw check.mismatch(`timers.${name}`, 'timer.eventTime() or timer.processingTime()', timer);
  return domain;
}

function readHandlers(check: Arguments, given: Options, timers: readonly string[]): Map<string, Callback> {
  const onTimer =
    given.onTimer === undefined
      ? {}
      : check.record(given.onTimer, 'onTimer', 'an object with a function for each timer');
  const stray = Object.keys(onTimer).find((name) => !timers.includes(name));
  if (stray !== undefined) throw check.error(`onTimer.${stray} would never be called. Declare "${stray}" in timers.`);
  const handlers = new Map(timers.map((name) => [name, check.callback(onTimer[name], `onTimer.${name}`)]));
  return given[EXPIRY] === undefined ? handlers : handlers.set(EXPIRY, check.callback(given[EXPIRY], EXPIRY));
}

function readSlot({ check, builder }: StepBuilder, spec: unknown, name: string): Slot {
  const declared = (spec as Partial<StateSpec<unknown>> | null | undefined)?.[STATE];
  if (!declared)
    throw check.mismatch(`state.${name}`, 'state.value(), state.bag(), state.map() or state.combining(combiner)', spec);
  const { kind, argument } = declared;
  if (kind === 'combining') {
    const makeFold = readCombiner(check, argument, `the combiner of state.${name}`);
    const fold: CombineFn = makeFold({ coder: undefined, classCoders: builder.plan.coders.get(), hasSides: false });
    return { kind, fn: new Opaque(fold) };
  }
  const { coder } = check.options(argument, ['coder'], `the options of state.${name}`);
  return coder === undefined ? { kind } : { kind, coder: new Opaque(readCoder(check, coder)) };
}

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
