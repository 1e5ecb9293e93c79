import type { Coder } from '../coders/coder';
import type { GroupByKeyNode, KeyedStateNode, RedistributeNode } from '../plan/nodes';
import { Opaque } from '../plan/opaque';
import type { PlanBuilder } from '../plan/plan-builder';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { listOf, pairsOf, recordOf, tupleOf, valuesOf, type ValueCoder } from './coders';
import { asPair, identity, type Pair } from './elements';
import { StepBuilder } from './step-builder';

interface Grouping extends Pick<GroupByKeyNode, 'coGroup' | 'inputNames' | 'required' | 'ordinals' | 'hasSortKeys'> {
  /** The pairs are the transform's own wrapping of the user's elements, and must not be shown as dead letters. */
  readonly wrapped?: boolean;
}

type ShuffleTraits =
  | Pick<GroupByKeyNode, 'kind' | 'coGroup' | 'required' | 'ordinals'>
  | Pick<RedistributeNode, 'kind'>
  | Pick<KeyedStateNode, 'kind' | 'state'>;

export function groupByKey(input: CollectionRef, step: StepBuilder): CollectionRef {
  return coded(shuffle(step, [input], { coGroup: false }), pairsOf(groupCoder(input)));
}

export function coGroup(input: CollectionRef, others: readonly unknown[]): CollectionRef {
  const step = new StepBuilder(input.builder, 'coGroup');
  const inputs = [input, ...others.map((other) => step.collection(other, 'each argument'))];
  return coded(shuffle(step, inputs, { coGroup: true }), pairsOf(tupleOf(inputs.map(groupCoder))));
}

export function coGroupByName(builder: PlanBuilder, collections: unknown): CollectionRef {
  const step = new StepBuilder(builder, 'coGroup');
  const expected = 'an object of collections, as in p.coGroup({ titles, ratings })';
  const named = step.check.record(collections, 'the argument', expected);
  const names = Object.keys(named);
  if (names.length === 0) throw step.check.mismatch('the argument', expected, collections);

  const inputs = names.map((name) => step.collection(named[name], name));
  const blank = Object.fromEntries(names.map((name): [string, unknown] => [name, undefined]));
  const grouped = shuffle(step, inputs, { coGroup: true, inputNames: names });
  const output = step.reshape(grouped, ([key, groups]: [unknown, unknown[]]) => {
    const record = { ...blank };
    for (let i = 0; i < names.length; i++) record[names[i]] = groups[i];
    return [key, record];
  });
  return coded(output, pairsOf(recordOf(names, inputs.map(groupCoder))));
}

export function shuffle(
  step: StepBuilder,
  inputs: readonly CollectionRef[],
  { wrapped, ...grouping }: Grouping,
): CollectionRef {
  return addShuffle(step, inputs, { kind: 'groupByKey', ...grouping }, wrapped)[0];
}

/** Adds a node whose values travel through the coders of its inputs, and gives its outputs. */
export function addShuffle(
  step: StepBuilder,
  inputs: readonly CollectionRef[],
  traits: ShuffleTraits,
  wrapped?: boolean,
): CollectionRef[] {
  const prepared = inputs.map((input) => prepare(step, input));
  const valueCoders = prepared.map(({ coder }) => coder && new Opaque(coder));
  const node = {
    ...traits,
    step: step.id,
    inputs: prepared.map(({ pairs }) => pairs.id),
    valueCoders: valueCoders.some(Boolean) ? valueCoders : undefined,
  };
  return step.add(node, traits.kind === 'keyedState' ? 2 : 1, wrapped);
}

export function groupCoder(pairs: CollectionRef): ValueCoder | undefined {
  return listOf(valuesOf(coderOf(pairs)));
}

function prepare(step: StepBuilder, pairs: CollectionRef): { pairs: CollectionRef; coder?: Coder<unknown> } {
  const values = valuesOf(coderOf(pairs));
  if (!values?.needsKey) return { pairs, coder: values };
  // The shuffle shows a coder the value alone, so the encoding is done ahead of it.
  const encode = (element: unknown): Pair => {
    const [key, value] = asPair(element);
    return [key, values.encode(value, key)];
  };
  return { pairs: step.reshape(pairs, encode), coder: { encode: identity, decode: values.decode } };
}
