import type { Group } from '../../coders/group';
import type { Arrange, OperatorHost, TaskOperator } from '../../plan/element-fn';
import type { Wait } from '../../plan/wait';
import { copier, optional, pairsOf, tupleOf, valuesOf, type ValueCoder } from '../coders';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { asPair } from '../elements';
import { encodedCombinations } from '../emit-each';
import { shuffle } from '../group';
import { StepBuilder } from '../step-builder';
import { Pairing } from './pairing';

export type JoinKind = 'join' | 'leftJoin' | 'rightJoin' | 'fullJoin';

/** Whether a key must occur on the left, and on the right. */
const REQUIRED: Readonly<Record<JoinKind, readonly [boolean, boolean]>> = {
  join: [true, true],
  leftJoin: [true, false],
  rightJoin: [false, true],
  fullJoin: [false, false],
};

type CoGrouped = [key: unknown, groups: [Group<unknown>, Group<unknown>]];
type Coders = readonly (ValueCoder | undefined)[];

export function join(kind: JoinKind, left: CollectionRef, other: unknown, options?: unknown): CollectionRef {
  const step = new StepBuilder(left.builder, kind, options, ['broadcast']);
  const right = step.collection(other);
  const required = REQUIRED[kind];
  const coders = [left, right].map((side) => valuesOf(coderOf(side)));
  const rowCoder = pairsOf(tupleOf(coders.map((coder, side) => (required[side] ? coder : optional(coder)))));

  if (!step.check.flag(step.options.broadcast, 'broadcast')) {
    const groups = shuffle(step, [left, right], { coGroup: true, required });
    const open = (host: OperatorHost): TaskOperator => openShuffled(host, coders);
    const arrange: Arrange | undefined = coders.some(Boolean) ? undefined : (key, a, b): unknown => [key, [a, b]];
    return coded(
      step.plumb(groups, { form: 'operator', open, arrange, flow: 'join' }, { dropsGroups: true }),
      rowCoder,
    );
  }
  if (!required[0]) {
    throw step.check.error(
      'cannot broadcast, since no worker would know which keys of the other side went unmatched.\n' +
        'Leave the option out, or swap the sides and use leftJoin.',
    );
  }
  const sides = { right: step.builder.addView({ step: step.id, input: right.id, form: 'multiMap' }) };
  const open = (host: OperatorHost): TaskOperator => openBroadcast(host, coders, required[1]);
  return coded(step.plumb(left, { form: 'operator', open, flow: 'lookUp' }, { sides }), rowCoder);
}

function openShuffled(host: OperatorHost, [leftCoder]: Coders): TaskOperator {
  const pairing = new Pairing(host.emit[0], { key: copier(host.coders), left: copier(host.coders, leftCoder) });
  const encoded = encodedCombinations(host);
  return {
    push: (element): Wait => {
      const key = (element as CoGrouped)[0];
      const lefts = (element as CoGrouped)[1][0];
      const rights = (element as CoGrouped)[1][1];
      const wait = encoded(lefts, rights);
      return wait === false ? pairing.run(key, lefts, rights) : wait;
    },
  };
}

function openBroadcast(host: OperatorHost, [leftCoder, rightCoder]: Coders, needsMatch: boolean): TaskOperator {
  const [emit] = host.emit;
  const sides = host.context.sides as { right: ReadonlyMap<unknown, readonly unknown[]> };
  const pairing = new Pairing(emit, { key: copier(host.coders), left: copier(host.coders, leftCoder) });
  // The side input outlives every row, so no row may hold its objects.
  const copyRight = copier(host.coders, rightCoder);
  const pairOf = asPair;
  return {
    push: (element): Wait => {
      const pair = pairOf(element);
      const key = pair[0];
      const matches = sides.right.get(key);
      if (matches === undefined || matches.length === 0) {
        return needsMatch ? undefined : emit([key, [pair[1], undefined]]);
      }
      if (matches.length === 1) return emit([key, [pair[1], copyRight(matches[0], key)]]);
      const copies = matches.map((match) => copyRight(match, key));
      return pairing.run(key, [pair[1]], copies);
    },
  };
}
