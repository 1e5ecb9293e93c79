// Combiners as expressions, for accumulators that always have one shape and so can live in typed arrays.
import type { CombineForm, KeyWatcher } from '../../plan/combine-fn';
import { MEAN_PLACES } from '../../schema/values/decimal';
import { ExactKind } from '../../schema/values/exact';
import { showTo } from '../expressions/build';
import type { Evaluation } from '../expressions/evaluation';
import { addDecimals, compare as compareExact, exactMethod } from '../expressions/exact';
import { inline } from '../expressions/inline';
import { and, choose, condition, FALSE, isAbsent, not, or, TRUE } from '../expressions/logic';
import { approximate, binary, equals } from '../expressions/operators';
import {
  areAlike,
  arrayOf,
  isCompound,
  isDescending,
  itemOf,
  leavesOf,
  literal,
  NotInlined,
  objectOf,
  present,
  withoutIdentities,
  type Compound,
  type ExactScalar,
  type Scalar,
  type Value,
} from '../expressions/value';

/** Each place that a value can take among the leaders has code of its own. */
const MAX_LEADERS = 3;
const SUM: CombineForm = { kind: 'sum' };
const [ZERO, ONE, NULL] = [literal(0), literal(1), literal(null)];

/** A combiner, applied to one value. */
export interface InlineFold {
  /** The state of a key that has only this value. */
  readonly first: Value;
  readonly add: (state: Value) => Value;
  /** The accumulators that a state stands for, in order. One that is absent is left out. */
  readonly accumulators: (state: Value) => Value[];
}

type Step = Pick<InlineFold, 'first' | 'add'>;

export function inlineFold(form: CombineForm, value: Value, at: Evaluation): InlineFold {
  const fold = (first: Value, add: (state: never) => Value): InlineFold => ({
    first,
    add: add as InlineFold['add'],
    accumulators: (state) => [state],
  });
  if (form.kind === 'count') return fold(ONE, (count: Scalar) => binary('+', count, ONE, at));
  if (form.kind === 'reducer') return fold(value, (state) => inline(form.reduce, [state, value, undefined], at));
  if (form.kind === 'all') return allFold(form.members, value, at);
  if (form.kind === 'top') return topFold(form, value, at);

  const selected = form.select ? inline(form.select, [value], at) : value;
  if (form.kind === 'skipNulls') {
    const member = at.within(not(isAbsent(selected)), () => inlineFold(form.member, present(selected), at));
    const accumulators = (state: Value): Value[] => [
      unlessAbsent(state, NULL, (own) => member.accumulators(own)[0], at),
    ];
    return { ...skippingNulls(member, selected, at), accumulators };
  }
  at.giveUpIf(isAbsent(selected));
  const term = present(selected) as Scalar;
  if (form.kind === 'min' || form.kind === 'max') {
    const { kind } = form;
    if (term.kind === 'number')
      return fold(term, (state: Scalar) => number(`Math.${kind}(${state.code}, ${term.code})`));
    if (term.exact)
      return fold(term, (state) => choose(isGreater(term, state, at, FALSE, kind === 'min'), term, state));
    if (!['date', 'string', 'bigint'].includes(term.kind)) throw unknownType();
    watchText(form, term, at);
    return fold(term, (state) => choose(binary(kind === 'min' ? '<' : '>', term, state, at), term, state));
  }
  if (term.exact?.kind === ExactKind.Decimal) {
    const plus = (sum: Value): Value => addDecimals(sum as ExactScalar, term as ExactScalar, at);
    if (form.kind === 'sum') return fold(term, plus);
    return fold(arrayOf(term, ONE), ({ items: [sum, count] }: Compound) =>
      arrayOf(plus(sum), binary('+', count, ONE, at)),
    );
  }
  if (term.kind !== 'number' && term.kind !== 'bigint') throw unknownType();
  const addend = term.kind === 'number' ? term : approximate(term);
  if (form.kind === 'mean') {
    return fold(arrayOf(addend, ONE), ({ items: [sum, count] }: Compound) =>
      arrayOf(binary('+', sum, addend, at), binary('+', count, ONE, at)),
    );
  }
  if (term.kind === 'number') return fold(term, (sum) => binary('+', sum, term, at));
  // Bigints are added as numbers for as long as that is exact.
  const exact = (total: Scalar): Scalar => {
    at.giveUpIf(condition(`!(Math.abs(${total.code}) <= ${Number.MAX_SAFE_INTEGER})`));
    return total;
  };
  return {
    ...fold(exact(addend), (sum) => exact(binary('+', sum, addend, at))),
    accumulators: (sum) => [{ kind: 'bigint', code: `BigInt(${(sum as Scalar).code})` }],
  };
}

/** A combiner, applied to one of the accumulators that it merges. */
export interface InlineMerge extends Step {
  readonly result: (state: Value) => Value;
}

export function inlineMerge(form: CombineForm, accumulator: Value, at: Evaluation): InlineMerge {
  if (form.kind === 'all') {
    const members = form.members.map((member, index) => inlineMerge(member, partOf(accumulator, index), at));
    return {
      first: arrayOf(...members.map(({ first }) => first)),
      add: (state) => arrayOf(...members.map(({ add }, index) => add(partOf(state, index)))),
      result: (state) =>
        objectOf(members.map(({ result }, index) => [form.names[index], result(partOf(state, index))])),
    };
  }
  if (form.kind === 'top') {
    if (form.size !== 1) throw new NotInlined('keeps several values');
    const best = (state: Value): Value => arrayOf(partOf(state, 0, 0));
    return { ...topFold(form, partOf(accumulator, 'heap', 0, 0), at), result: best };
  }
  if (form.kind === 'skipNulls') {
    const member = at.within(not(isAbsent(accumulator)), () => inlineMerge(form.member, present(accumulator), at));
    const result = (state: Value): Value => unlessAbsent(state, literal(form.ofNone), member.result, at);
    return { ...skippingNulls(member, accumulator, at), result };
  }
  if (form.kind === 'mean') {
    const totals = inlineMerge({ kind: 'all', names: ['sum', 'count'], members: [SUM, SUM] }, accumulator, at);
    return { ...totals, result: (state) => meanOf(partOf(state, 0) as Scalar, partOf(state, 1), at) };
  }
  const own: CombineForm = form.kind === 'reducer' ? form : { kind: form.kind === 'count' ? 'sum' : form.kind };
  const fold = inlineFold(own, accumulator, at);
  return { ...fold, result: (state) => fold.accumulators(state)[0] };
}

function meanOf(sum: Scalar, count: Value, at: Evaluation): Value {
  if (!sum.exact) return binary('/', sum, count, at);
  return exactMethod(sum as ExactScalar, 'divide', [count, literal(sum.exact.scale! + MEAN_PLACES)], at)!;
}

/** The state is null until a value is not. `member` is the fold of the value where it is present. */
function skippingNulls(member: Step, value: Value, at: Evaluation): Step {
  // Where nothing says that the value can be null, the state is still laid out as one that can.
  const first: Value = { ...member.first, absent: { test: isAbsent(value), as: 'null' } };
  return {
    first,
    add: (state) => unlessAbsent(value, state, () => unlessAbsent(state, member.first, member.add, at), at),
  };
}

function unlessAbsent(value: Value, otherwise: Value, use: (value: Value) => Value, at: Evaluation): Value {
  const isMissing = isAbsent(value);
  return choose(
    isMissing,
    otherwise,
    at.within(not(isMissing), () => use(present(value))),
  );
}

function partOf(value: Value, ...path: (string | number)[]): Value {
  return path.reduce((owner, name) => {
    const part = isCompound(owner) && !owner.absent ? itemOf(owner, `${name}`) : undefined;
    if (!part) throw unknownType();
    return part;
  }, value);
}

function allFold(forms: readonly CombineForm[], value: Value, at: Evaluation): InlineFold {
  if (forms.some((form) => form.kind === 'top' && form.size > 1)) throw new NotInlined('keeps several values');
  const members = forms.map((form) => inlineFold(form, value, at));
  const each = (state: Value, apply: (member: InlineFold, own: Value) => Value): Value =>
    arrayOf(...members.map((member, index) => apply(member, (state as Compound).items[index])));
  return {
    first: arrayOf(...members.map(({ first }) => first)),
    add: (state) => each(state, (member, own) => member.add(own)),
    accumulators: (state) => [each(state, (member, own) => member.accumulators(own)[0])],
  };
}

/** The state is the best entries, best first. Each goes to the shuffle as a heap of its own, and merging keeps ties in order. */
function topFold(form: CombineForm & { kind: 'top' }, value: Value, at: Evaluation): InlineFold {
  const { size, key, compare } = form;
  if (size < 1 || size > MAX_LEADERS) throw new NotInlined('keeps several values');
  const sortKey = key ? inline(key, [value], at) : undefined;
  const entry = sortKey ? arrayOf(value, withoutIdentities(sortKey)) : arrayOf(value);
  const beats = ({ items }: Compound): Scalar =>
    compare ? isPositive(inline(compare, [value, items[0]], at), at) : isGreater(sortKey ?? value, items.at(-1)!, at);
  beats(entry);
  watchText(form, sortKey ?? value, at);
  const none: Value = { ...withoutIdentities(entry), absent: { test: TRUE, as: 'null' } };
  return {
    first: arrayOf(entry, ...Array.from({ length: size - 1 }, () => none)),
    add: (state): Value => {
      const leaders = (state as Compound).items as Compound[];
      return leaders.reduceRight((otherwise, leader, place) => {
        const isFree = isAbsent(leader);
        const wins = at.within(not(isFree), () => beats(present(leader)));
        return choose(
          or(isFree, wins),
          arrayOf(...leaders.slice(0, place), entry, ...leaders.slice(place, -1)),
          otherwise,
        );
      }, state);
    },
    accumulators: (state) =>
      ((state as Compound).items as Compound[]).map(({ items: [element, ...sortKeys], absent }) => ({
        ...objectOf([
          ['heap', arrayOf(arrayOf(element, ZERO, ...sortKeys))],
          ['seen', ONE],
        ]),
        absent,
      })),
  };
}

function watchText({ watcher }: { readonly watcher?: KeyWatcher }, key: Value, at: Evaluation): void {
  if (watcher && leavesOf(key).some(({ kind }) => kind === 'string')) showTo(watcher, key, at.code);
}

/** `compareKeys(a, b) > 0`, for keys of one shape. */
function isGreater(a: Value, b: Value, at: Evaluation, onTie: Scalar = FALSE, isReversed = false): Scalar {
  if (!a.absent && isDescending(a)) return isGreater(a.items[0], partOf(b, 'descending'), at, onTie, !isReversed);
  if (a.absent || ['object', 'primitive', 'unknown'].includes(a.kind)) throw unknownType();
  if (a.kind === 'array') {
    return a.items.reduceRight<Scalar>(
      (later, part, index) => isGreater(part, (b as Compound).items[index], at, later, isReversed),
      onTie,
    );
  }
  if (a.kind === 'exact' && !areAlike(a, b)) throw unknownType();
  const [x, y] =
    a.kind === 'exact'
      ? [compareExact(a as ExactScalar, b as ExactScalar, at), ZERO]
      : [a, b].map((part) => (part.kind === 'date' ? number(part.code) : (part as Scalar)));
  if (a.kind === 'number' && !a.isInt32) at.giveUpIf(condition(`${x.code} !== ${x.code}`));
  return or(binary(isReversed ? '<' : '>', x, y, at), and(equals(x, y), onTie));
}

function isPositive(comparison: Value, at: Evaluation): Scalar {
  if (comparison.kind !== 'number' || comparison.absent) throw unknownType();
  return binary('>', comparison, ZERO, at);
}

function number(code: string): Scalar {
  return { kind: 'number', code };
}

function unknownType(): NotInlined {
  return new NotInlined('combines values whose type is not known');
}
