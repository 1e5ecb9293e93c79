import type { Group } from '../../coders/group';
import type { StepContext } from '../../plan/context';
import type { Arrange, OperatorHost, TaskOperator } from '../../plan/element-fn';
import type { Wait } from '../../plan/wait';
import { copier } from '../coders';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { KEYS, pairStep } from '../element-wise';
import { keyOf } from '../elements';
import { emitAll, encodedCombinations } from '../emit-each';
import { shuffle } from '../group';
import { StepBuilder } from '../step-builder';

type CoGrouped = [key: unknown, groups: [Group<unknown>, Group<unknown>]];

/** Keeps the pairs whose key the other side has (`semiJoin`), or lacks (`antiJoin`). */
export function filterJoin(
  kind: 'semiJoin' | 'antiJoin',
  left: CollectionRef,
  other: unknown,
  options: unknown,
): CollectionRef {
  const step = new StepBuilder(left.builder, kind, options, ['broadcast']);
  const right = step.collection(other);
  const wanted = kind === 'semiJoin';

  if (step.check.flag(step.options.broadcast, 'broadcast')) {
    const keys = step.plumb(right, KEYS);
    const sides = { keys: step.builder.addView({ step: step.id, input: keys.id, form: 'set' }) };
    const callback = (pair: unknown, context: StepContext<{ keys: ReadonlySet<unknown> }>): boolean =>
      context.sides.keys.has(keyOf(pair)) === wanted;
    return coded(step.plumb(left, { form: 'filter', callback, flow: 'filterByKey' }, { sides }), coderOf(left));
  }
  const marks = step.plumb(
    right,
    pairStep(
      'keys',
      (pair) => [keyOf(pair), 0],
      (pair) => [pair[0], 0],
    ),
  );
  const groups = shuffle(step, [left, marks], { coGroup: true, required: [true, wanted] });
  const open = (host: OperatorHost): TaskOperator => openFilter(host, wanted);
  const arrange: Arrange | undefined = coderOf(left) ? undefined : (key, value): unknown => [key, value];
  return coded(
    step.plumb(groups, { form: 'operator', open, arrange, flow: 'leftValues' }, { dropsGroups: true }),
    coderOf(left),
  );
}

function openFilter(host: OperatorHost, wanted: boolean): TaskOperator {
  const [emit] = host.emit;
  const copyKey = copier(host.coders);
  const encoded = encodedCombinations(host);
  let key: unknown;
  const emitPair = (value: unknown): Wait => emit([copyKey(key), value]);
  return {
    push: (element): Wait => {
      const groups = (element as CoGrouped)[1];
      if (groups[0].size === 0 || (!wanted && groups[1].size > 0)) return undefined;
      key = (element as CoGrouped)[0];
      const wait = encoded(groups[0]);
      return wait === false ? emitAll(groups[0], emitPair) : wait;
    },
  };
}
