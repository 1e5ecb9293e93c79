import type { Coder } from '../../coders/coder';
import { effectsOf, isStableMethod, unknownEffects, type Effects } from '../../compiler/optimizer/callbacks/effects';
import { valueAt } from '../../compiler/optimizer/callbacks/summary';
import type { StepContext } from '../../plan/context';
import { isRecord, type Arguments, type Callback } from '../arguments';
import { readCoder } from '../coders';
import { identity, synchronous } from '../elements';
import { COMBINER, valueKeeper, type Fold, type FoldFactory, type FoldSetting } from './fold';

const METHODS = ['create', 'add', 'merge', 'extract'] as const;

type CombinerObject = Record<(typeof METHODS)[number], Callback>;

/** Takes any of the three forms: a built-in combiner, a plain function, or an object with the four methods. */
export function readCombiner(check: Arguments, combiner: unknown, what = 'the combiner'): FoldFactory {
  if (typeof combiner === 'function') {
    if (COMBINER in combiner) throw check.error(`call the combiner, as in combiners.${String(combiner[COMBINER])}().`);
    const reduce = check.syncCallback(combiner, what);
    return (setting) => reducerFold(reduce, setting);
  }
  if (!isRecord(combiner)) {
    throw check.mismatch(what, 'a function, one of `combiners` or { create, add, merge, extract }', combiner);
  }
  if (COMBINER in combiner) return combiner[COMBINER] as FoldFactory;
  for (const method of METHODS) check.syncCallback(combiner[method], `${what}'s ${method}`);
  const coder = combiner.coder === undefined ? undefined : readCoder(check, combiner.coder);
  return (setting) => objectFold(combiner as CombinerObject, coder, setting);
}

function reducerFold(reduce: Callback, setting: FoldSetting): Fold {
  const { coder, hasSides } = setting;
  const settled = synchronous;
  // A function such as Math.max would take the context for one more value.
  const merge: Fold['add'] = hasSides
    ? (a, b, context): unknown => settled(reduce(a, b, context), 'The combiner')
    : (a, b): unknown => {
        const result = reduce(a, b);
        return typeof result === 'object' ? settled(result, 'The combiner') : result;
      };
  const keep = valueKeeper(setting);
  const isTaken = takesObjects(() => effectsOf(reduce, 1));
  const add: Fold['add'] = setting.ownsValues
    ? merge
    : (a, b, context): unknown => merge(a, isTaken(b) ? keep(b) : b, context);
  return {
    form: { kind: 'reducer', reduce },
    layout: 'a function',
    first: keep,
    add,
    merge,
    extract: identity,
    coder,
    resultCoder: coder,
    seesContext: hasSides,
  };
}

function objectFold(combiner: CombinerObject, coder: Coder<unknown> | undefined, setting: FoldSetting): Fold {
  const settled = synchronous;
  const create = (context: StepContext): unknown => settled(combiner.create(context), "The combiner's create");
  const add: Fold['add'] = (sofar, value, context) =>
    settled(combiner.add(sofar, value, context), "The combiner's add");
  const extract: Fold['extract'] = (all, context) => settled(combiner.extract(all, context), "The combiner's extract");
  const isStable = isStableMethod(combiner, 'add');
  const fold: Fold = {
    layout: 'an object',
    seesContext: true,
    valueReaders: isStable ? [{ callback: combiner.add, parameter: 1 }] : undefined,
    first: (value, context) => add(create(context), value, context),
    add,
    merge: (a, b, context) => settled(combiner.merge(a, b, context), "The combiner's merge"),
    extract,
    empty: (context) => extract(create(context), context),
    coder,
  };
  if (setting.ownsValues) return fold;
  const effects = isStable ? effectsOf(combiner.add, 1) : unknownEffects();
  const isTaken = takesObjects(() => effects);
  if (effects.mayCompare) return mergingCopies(fold, isTaken, valueKeeper({ ...setting, coder }));
  const keep = valueKeeper(setting);
  const addCopy: Fold['add'] = (sofar, value, context) => add(sofar, isTaken(value) ? keep(value) : value, context);
  return { ...fold, first: (value, context) => addCopy(create(context), value, context), add: addCopy };
}

/** Tests whether a function would keep or change any object in a value. Its source is read for the first object. */
function takesObjects(effects: () => Effects): (value: unknown) => boolean {
  let paths: Effects['stored'] | undefined;
  return (value) => {
    if (typeof value !== 'object' || value === null) return false;
    if (!paths) {
      const { changed, stored, exposed, returned } = effects();
      paths = [...changed, ...stored, ...exposed, ...returned];
    }
    for (const path of paths) {
      const part = valueAt(value, path);
      if (typeof part === 'object' && part !== null) return true;
    }
    return false;
  };
}

/** Accumulators that stand for their merger, earliest first. */
class Parts {
  readonly accumulators: unknown[];
  #count = 1;
  readonly #merge: Fold['merge'];
  readonly #context: StepContext;

  constructor(first: unknown, merge: Fold['merge'], context: StepContext) {
    this.accumulators = [first];
    this.#merge = merge;
    this.#context = context;
  }

  /** Merges parts of equal size only, so a merge that takes time in proportion to its inputs does not become quadratic. */
  push(accumulator: unknown): this {
    this.accumulators.push(accumulator);
    for (let count = ++this.#count; count % 2 === 0; count /= 2) this.#mergeLastTwo();
    return this;
  }

  merged(): unknown {
    while (this.accumulators.length > 1) this.#mergeLastTwo();
    this.#count = 1;
    return this.accumulators[0];
  }

  #mergeLastTwo(): void {
    const { accumulators } = this;
    accumulators.splice(-2, 2, this.#merge(accumulators.at(-2), accumulators.at(-1), this.#context));
  }
}

/**
 * For an `add` that keeps objects of a value and may also compare them by identity. It must see the value itself, yet
 * keep only copies. So the value goes into an accumulator of its own, and a copy of that is merged with the rest.
 */
function mergingCopies(
  fold: Fold,
  isTaken: (value: unknown) => boolean,
  copy: (accumulator: unknown) => unknown,
): Fold {
  const { first, add, merge, extract, coder } = fold;
  const whole = (accumulator: unknown): unknown => (accumulator instanceof Parts ? accumulator.merged() : accumulator);
  return {
    ...fold,
    first: (value, context) => (isTaken(value) ? copy(first(value, context)) : first(value, context)),
    add: (accumulator, value, context): unknown => {
      if (!isTaken(value)) return add(whole(accumulator), value, context);
      const parts = accumulator instanceof Parts ? accumulator : new Parts(accumulator, merge, context);
      return parts.push(copy(first(value, context)));
    },
    merge: (a, b, context) => merge(whole(a), whole(b), context),
    extract: (accumulator, context) => extract(whole(accumulator), context),
    coder: {
      encode: (accumulator) => (coder ? coder.encode(whole(accumulator)) : whole(accumulator)),
      decode: (encoded) => (coder ? coder.decode(encoded) : encoded),
    },
  };
}
