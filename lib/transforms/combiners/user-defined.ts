import type { Coder } from '../../coders/coder';
import type { StepContext } from '../../plan/context';
import { isRecord, type Arguments, type Callback } from '../arguments';
import { copyIfPossible } from '../copier';
import { readCoder } from '../custom-coders';
import { identity, synchronous } from '../elements';
import { COMBINER, type Fold, type FoldFactory, type FoldSetting } from './fold';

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
  return () => objectFold(combiner as CombinerObject, coder);
}

function reducerFold(reduce: Callback, { coder, classCoders, hasSides }: FoldSetting): Fold {
  const settled = synchronous;
  // A function such as Math.max would take the context for one more value.
  const add: Fold['add'] = hasSides
    ? (a, b, context): unknown => settled(reduce(a, b, context), 'The combiner')
    : (a, b): unknown => {
        const result = reduce(a, b);
        return typeof result === 'object' ? settled(result, 'The combiner') : result;
      };
  // The function may change its first argument, and the first value may also be another key's or another combiner's.
  const first = (value: unknown): unknown =>
    typeof value === 'object' ? copyIfPossible(value, classCoders, coder) : value;
  return { first, add, merge: add, extract: identity, coder, resultCoder: coder, seesContext: hasSides };
}

function objectFold(combiner: CombinerObject, coder: Coder<unknown> | undefined): Fold {
  const settled = synchronous;
  const create = (context: StepContext): unknown => settled(combiner.create(context), "The combiner's create");
  const add: Fold['add'] = (sofar, value, context) =>
    settled(combiner.add(sofar, value, context), "The combiner's add");
  const extract: Fold['extract'] = (all, context) => settled(combiner.extract(all, context), "The combiner's extract");
  return {
    seesContext: true,
    valueReaders: [{ callback: combiner.add, parameter: 1 }],
    first: (value, context) => add(create(context), value, context),
    add,
    merge: (a, b, context) => settled(combiner.merge(a, b, context), "The combiner's merge"),
    extract,
    empty: (context) => extract(create(context), context),
    coder,
  };
}
