import type { CombineFn } from '../../plan/combine-fn';
import type { CallbackFn, ElementFn } from '../../plan/element-fn';
import { Opaque } from '../../plan/opaque';
import { EXPIRY, type Slot, type StateLayout, type TimerFiring } from '../../plan/state';
import { isThenable } from '../../plan/wait';
import { functionKind, type Arguments, type Callback, type Options } from '../arguments';
import { readCoder } from '../coders';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { readCombiner } from '../combiners/user-defined';
import { addShuffle } from '../group';
import { readOutputNames } from '../par-do';
import { StepBuilder } from '../step-builder';
import { readMilliseconds } from './window';

const PARTS = ['state', 'timers', 'process', 'onTimer', EXPIRY, 'outputs', 'timeSorted'];
const KINDS = 'state.value(), state.bag(), state.map(), state.set(), state.orderedList() and state.combining(combiner)';
const NO_RESULTS: readonly unknown[] = [];

/**
 *     pairs ─► shuffle ─┬─► elements ─► process ─┬─► results
 *                       └─► timers ───► onTimer ─┘
 */
export function stateful(
  input: CollectionRef,
  definition: unknown,
  options: unknown,
): { names?: string[]; outputs: CollectionRef[] } {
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
  const isTimeSorted = given.timeSorted ?? false;
  if (typeof isTimeSorted !== 'boolean') throw check.mismatch('timeSorted', 'true or false', isTimeSorted);
  const state: StateLayout = { slots, timers, callsOnExpiry: handlers.has(EXPIRY), isTimeSorted };
  const names = given.outputs === undefined ? undefined : readOutputNames(check, given.outputs, 'outputs');
  if (names && [process, ...handlers.values()].some((callback) => functionKind(callback).includes('Generator'))) {
    throw check.error('with outputs, what a generator yields would be lost. Call emit.name(value) instead.');
  }

  const [elements, firings] = addShuffle(step, [input], { kind: 'keyedState', state });
  const run = (calls: CollectionRef, call: CallbackFn['callback']): CollectionRef[] => {
    const fn: ElementFn = names
      ? { form: 'doFn', hooks: { processElement: call }, outputNames: names }
      : { form: 'flatMap', callback: (element, context) => orNone(call(element, context)) };
    return step.parDo(calls, fn, { hasState: true }, names?.length);
  };
  const results = run(coded(elements, coderOf(input)), (element, context) => process(element, context));
  if (handlers.size === 0) return { names, outputs: results };
  const timed = run(firings, ({ timer }: TimerFiring, context) => handlers.get(timer)!(context));
  return { names, outputs: results.map((result, at) => step.flatten([result, timed[at]])) };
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
  if (!declared) throw check.mismatch(`state.${name}`, `one of ${KINDS}`, spec);
  const { kind, argument } = declared;
  const known = kind === 'combining' || kind === 'set' ? ['ttl'] : ['coder', 'ttl'];
  const { coder, ttl } = check.options(
    kind === 'combining' ? declared.options : argument,
    known,
    `the options of state.${name}`,
  );
  const ttlMs = ttl === undefined ? undefined : readMilliseconds(check, ttl, `the ttl of state.${name}`, 1);
  if (kind === 'combining') {
    const makeFold = readCombiner(check, argument, `the combiner of state.${name}`);
    const fold: CombineFn = makeFold({ coder: undefined, classCoders: builder.plan.coders.get(), hasSides: false });
    return { kind, ttlMs, fn: new Opaque(fold) };
  }
  return { kind, ttlMs, coder: coder === undefined ? undefined : new Opaque(readCoder(check, coder)) };
}

/** The keys under which declared state and timers keep their workings, which are not public API. */
export const STATE: unique symbol = Symbol.for('millrace.state');
export const TIMER: unique symbol = Symbol.for('millrace.timer');

/** A declared piece of state. `Handle` is what callbacks get for it. */
export interface StateSpec<out Handle> {
  readonly [STATE]: {
    readonly kind: 'value' | 'bag' | 'map' | 'set' | 'orderedList' | 'combining';
    /** The combiner, or the options. */
    readonly argument: unknown;
    /** Those that follow a combiner. */
    readonly options?: unknown;
    readonly handle?: Handle;
  };
}

export interface TimerSpec {
  readonly [TIMER]: 'event' | 'processing';
}
