import { Fault } from '../../base/fault';
import { promisedItems } from '../../base/promised-items';
import type { StepContext } from '../../plan/context';
import type { OperatorHost, TaskOperator } from '../../plan/element-fn';
import type { PositionMark } from '../../plan/source';
import type { Stamp } from '../../plan/stamp';
import { isThenable, type Wait } from '../../plan/wait';
import type { CollectionRef } from '../collection-ref';
import { showValue } from '../elements';
import { STEP_OPTIONS, StepBuilder } from '../step-builder';
import { Caller, POLICY_OPTIONS, readCallPolicy } from './caller';

/** How far a task may run ahead of its slowest call, in multiples of the concurrency. */
const LOOKAHEAD = 8;

type Send = (caller: Caller, elements: unknown[], context: StepContext) => Promise<readonly unknown[]>;

export function mapConcurrent(input: CollectionRef, fn: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'mapConcurrent', options, [...POLICY_OPTIONS, ...STEP_OPTIONS]);
  return addCalls(step, input, fn, 1, async (caller, [element], context) => [await caller.call(element, context)]);
}

export function mapBatches(input: CollectionRef, fn: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'mapBatches', options, ['size', ...POLICY_OPTIONS, ...STEP_OPTIONS]);
  const callback = step.check.callback(fn);
  // Each attempt gets its own array, so that one which empties it cannot lose elements.
  const withOwnArray = (elements: unknown[], context: unknown): unknown => callback([...elements], context);
  return addCalls(step, input, withOwnArray, step.check.integer(step.options.size, 'size', 1), sendBatch);
}

async function sendBatch(caller: Caller, elements: unknown[], context: StepContext): Promise<readonly unknown[]> {
  const results = await caller.call(elements, context);
  if (Array.isArray(results) && results.some(isThenable)) throw promisedItems(results);
  if (Array.isArray(results) && results.length === elements.length) return results;
  const got = Array.isArray(results) ? `an array of ${results.length}` : showValue(results);
  throw new Fault(`The callback was given a batch of ${elements.length}, but returned ${got}.`, {
    hint: 'Return an array with one result for each element, in the same order.',
  });
}

function addCalls(step: StepBuilder, input: CollectionRef, fn: unknown, size: number, send: Send): CollectionRef {
  const callback = step.check.callback(fn);
  const policy = readCallPolicy(step.check, step.options);

  function open(host: OperatorHost): TaskOperator {
    const caller = new Caller(host, callback, policy);
    const window = new CallWindow(host, policy.limits.concurrency * LOOKAHEAD);
    const { stamps } = host;
    // An element that makes a call by itself is sent at once.
    const keeper = size > 1 ? host.keeper : undefined;
    let request: Request = { elements: [], marks: [], stamps: [] };
    let { context } = host;
    const flush = (): Wait => {
      const full = { ...request, elements: keeper?.recall(request.elements) ?? request.elements };
      request = { elements: [], marks: [], stamps: [] };
      return window.add(full, send(caller, full.elements, context));
    };
    const add = (element: unknown): Wait => {
      request.marks.push(host.mark());
      return request.elements.push(keeper ? keeper.keep(element) : element) < size ? undefined : flush();
    };
    // The call starts later, and must still see the stamp and side inputs of its first element.
    const addWithStamp = (element: unknown): Wait => {
      const stamp = stamps!.take();
      const [first] = request.stamps;
      if (first && stamps!.hasWindowedSides && first.window.end !== stamp.window.end) {
        const retry = (): Wait => {
          stamps!.use(stamp);
          return addWithStamp(element);
        };
        return flush()?.then(retry) ?? retry();
      }
      if (!first) context = { ...host.context, sides: Object.freeze({ ...(host.context.sides as object) }) };
      request.stamps.push(stamp);
      return add(element);
    };
    return {
      push: stamps ? addWithStamp : add,
      finish: async (): Promise<void> => {
        if (request.elements.length > 0) await flush();
        await window.drain(0);
        caller.close();
      },
      abort: () => caller.close(),
    };
  }

  return step.parDo(
    input,
    { form: 'operator', open, callback, callsWithBatches: send === sendBatch },
    { holds: true },
  )[0];
}

/** The elements of one call. */
interface Request {
  readonly elements: unknown[];
  readonly marks: (PositionMark | undefined)[];
  /** Empty where elements have none. */
  readonly stamps: Stamp[];
}

type Outcome = { readonly results: readonly unknown[] } | { readonly error: unknown };

interface Slot {
  readonly request: Request;
  readonly settled: Promise<unknown>;
  outcome?: Outcome;
}

/** Calls that overlap, whose results go on in the order of their elements. */
class CallWindow {
  readonly #host: OperatorHost;
  readonly #capacity: number;
  readonly #slots: Slot[] = [];

  constructor(host: OperatorHost, capacity: number) {
    this.#host = host;
    this.#capacity = capacity;
  }

  /** `results` has one for each element. Waits if the window is full. */
  add(request: Request, results: Promise<readonly unknown[]>): Wait {
    const settled = results.then(
      (values) => (slot.outcome = { results: values }),
      (error: unknown) => (slot.outcome = { error }),
    );
    const slot: Slot = { request, settled };
    const isFull = this.#slots.push(slot) >= this.#capacity;
    return isFull || this.#slots[0].outcome ? this.drain(this.#capacity - 1) : undefined;
  }

  /** Passes on what is ready, and waits until at most `keep` calls are left. */
  async drain(keep: number): Promise<void> {
    while (this.#slots.length > keep || this.#slots[0]?.outcome) {
      const slot = this.#slots.shift()!;
      await slot.settled;
      await this.#deliver(slot.request, slot.outcome!);
    }
  }

  async #deliver({ elements, marks, stamps }: Request, outcome: Outcome): Promise<void> {
    const host = this.#host;
    for (let i = 0; i < elements.length; i++) {
      host.stamps?.use(stamps[i]);
      const wait =
        'error' in outcome ? host.fail(elements[i], outcome.error, marks[i]) : host.emit[0](outcome.results[i]);
      if (wait) await wait;
    }
  }
}
