// In Node 20, `{ ...row, more }` gives every result a hidden class of its own, and takes over ten times as long as in
// Node 22. Once such a site has met one object that V8 cannot clone in bulk, it shares hidden classes for good. An
// object with a private field is one, and no program can tell it from any other.
import { types } from 'node:util';
import { generate } from '../../base/generate';
import type { Member } from '../../compiler/stage';
import type { Push } from '../../plan/element-fn';

const HAS_SLOW_SPREAD = parseInt(process.versions.v8, 10) < 12;
/** A false match costs little. */
const SPREADS_AND_ADDS = /\{\s*\.\.\.[^,}]+,/;
/** Enough for a branch that is seldom taken, and few enough to cost nothing. */
const PRIMED_ELEMENTS = 500;
/** As far as the rows of a join, `[key, [left, right]]`, and what they hold. */
const DEPTH = 4;
const BREADTH = 24;

export const PRIMING_TEMPLATE = `(element) => push(state.left > 0 ? prime(element) : element)`;

class ReturnsItsArgument {
  constructor(object: object) {
    return object;
  }
}

class Stamp extends ReturnsItsArgument {
  readonly #stamped = true;

  static isOn(object: object): boolean {
    return #stamped in object && object.#stamped;
  }
}

export function needsPriming(member: Member): boolean {
  const fn = HAS_SLOW_SPREAD && member.kind === 'parDo' ? member.node.fn.get() : undefined;
  if (fn === undefined || fn.form === 'operator') return false;
  const callback = fn.form === 'doFn' ? fn.hooks.processElement : fn.callback;
  return SPREADS_AND_ADDS.test(Function.prototype.toString.call(callback));
}

/** Stamps the first values that it is given, and returns each as it is. */
export function primer(state: { left: number } = { left: PRIMED_ELEMENTS }): (value: unknown) => unknown {
  return (value) => {
    if (state.left === 0) return value;
    state.left--;
    stamp(value, DEPTH);
    return value;
  };
}

export function primed(push: Push): Push {
  const state = { left: PRIMED_ELEMENTS };
  return generate<Push>(PRIMING_TEMPLATE, { push, state, prime: primer(state) }) ?? push;
}

/** Runs none of the user's code: no getter, and no trap of a proxy. */
function stamp(value: unknown, depth: number): void {
  if (typeof value !== 'object' || value === null || depth === 0 || types.isProxy(value)) return;
  const isRow = Object.getPrototypeOf(value) === Object.prototype;
  if (isRow && !Stamp.isOn(value)) new Stamp(value);
  const keys = isRow ? Object.keys(value).slice(0, BREADTH) : Array.isArray(value) ? [0, 1, 2] : [];
  for (const key of keys) stamp(Object.getOwnPropertyDescriptor(value, key)?.value, depth - 1);
}
