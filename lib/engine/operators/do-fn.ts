import { types } from 'node:util';
import { Fault } from '../../base/fault';
import { extendContext } from '../../plan/context';
import type { LifecycleFn, Push } from '../../plan/element-fn';
import { UNSTAMPED, type Stamp } from '../../plan/stamp';
import { isThenable, type Wait } from '../../plan/wait';
import { blame } from '../failure';
import type { Lifecycles } from '../lifecycles';
import { running } from '../running-step';
import { snapshot, type Stamps } from '../stamp-register';
import { Emitter } from './emitter';
import type { Operator, Wiring } from './operator';

/** A user's DoFn. A bundle is one task. */
export function doFnOperator({ hooks, outputNames }: LifecycleFn, wiring: Wiring, lifecycles: Lifecycles): Operator {
  const { step, fail, recovers } = wiring;
  const emitter = new Emitter(step, wiring.keeper('output'));
  const stamps = wiring.stamps && new BundleStamps(wiring.stamps);
  const emits = wiring.next.map((next): Push =>
    stamps ? (value): Wait => emitter.emit(stamps.carrying(next), value) : (value): Wait => emitter.emit(next, value),
  );
  const emit = outputNames ? Object.fromEntries(outputNames.map((name, index) => [name, emits[index]])) : emits[0];
  const emitAs = (stamp: Stamp): void => stamps?.choose(stamp);
  const context = (
    stamps ? extendContext(wiring.context, { emit, emitAs }) : { ...wiring.context, emit, emitAs }
  ) as never;

  function push(element: unknown): Wait {
    let result: unknown;
    emitter.open(recovers);
    stamps?.enterElement();
    running.step = step;
    try {
      result = hooks.processElement(element as never, context);
      if (typeof result === 'object') refuseResults(result);
    } catch (error) {
      return failed(element, error);
    }
    if (isThenable(result)) return later(element, result);
    emitter.postponeChanges();
    return done();
  }

  async function later(element: unknown, promise: PromiseLike<unknown>): Promise<void> {
    try {
      refuseResults(await promise);
    } catch (error) {
      return failed(element, error);
    }
    return done();
  }

  // Checking in after each element lets a costly DoFn notice a cancellation in time to be torn down.
  function done(): Wait {
    const { checkIn } = wiring.attempt();
    return emitter.close()?.then(checkIn) ?? checkIn();
  }

  function failed(element: unknown, error: unknown): Wait {
    emitter.discard();
    return fail(element, error);
  }

  async function runBundleHook(name: 'startBundle' | 'finishBundle'): Promise<void> {
    emitter.open(false);
    stamps?.enterHook();
    running.step = step;
    try {
      const result = hooks[name]?.(context);
      if (!isThenable(result)) emitter.postponeChanges();
      refuseResults(await result);
    } catch (error) {
      emitter.discard();
      throw blame(step, error);
    }
    await emitter.close();
  }

  return {
    push,
    start: () => lifecycles.setUp(hooks, step, wiring.context).then(() => runBundleHook('startBundle')),
    finish: () => runBundleHook('finishBundle'),
  };
}

/** What `emit` returns is no result, so `parts.map(emit)` may be returned. */
function refuseResults(result: unknown): void {
  if (Array.isArray(result) && result.some((item) => item !== undefined && !isThenable(item))) {
    throw new Fault("A DoFn's method returned an array, whose items would be lost.", {
      hint: 'Call context.emit(value) for each result, and return nothing.',
    });
  }
  if (!types.isGeneratorObject(result)) return;
  throw new Fault("A DoFn's method is a generator, and what it yields would be lost.", {
    hint: 'Call context.emit(value), or give parDo the generator function itself.',
  });
}

/** The stamp of what a DoFn emits: its element's, or one that it kept from an earlier element. */
class BundleStamps {
  readonly #stamps: Stamps;
  #current: Stamp | undefined;

  constructor(stamps: Stamps) {
    this.#stamps = stamps;
  }

  enterElement(): void {
    this.#current = this.#stamps.input;
  }

  enterHook(): void {
    this.#current = this.#stamps.isWindowed ? undefined : UNSTAMPED;
  }

  choose(stamp: Stamp): void {
    const { timestamp, window, pane } = (stamp ?? {}) as Partial<Stamp>;
    if (
      typeof timestamp !== 'number' ||
      !Number.isSafeInteger(window?.start) ||
      !Number.isSafeInteger(window?.end) ||
      !pane
    ) {
      throw new Fault("emitAs takes { timestamp, window, pane }, as an element's context had them.");
    }
    this.#current = snapshot(stamp);
  }

  /** What is emitted may wait in a queue, and takes its stamp along. */
  carrying(next: Push): Push {
    const stamp = this.#current;
    if (!stamp) {
      throw new Fault('A hook of the bundle emitted a value, and there is no telling which window that is in.', {
        hint: 'Keep { timestamp, window, pane } with each element, and call context.emitAs with them before emit.',
      });
    }
    return (value) => {
      this.#stamps.output.load(stamp);
      return next(value);
    };
  }
}
