import type { CallbackFn, PairFlow } from '../../plan/element-fn';
import type { CombineNode, GroupByKeyNode, ParDoNode, PlanNode, RedistributeNode } from '../../plan/nodes';
import { summarize, summarizeMethod } from './callbacks/summarize';
import type { FieldLedger } from './field-ledger';
import { afterShuffle, arrange, isPair, rowsIn, tuple, unite, type Shape } from './shape';
import { cannotThrow, sightings } from './sightings';

export const MAP_FIRST = 'map to the fields that are needed before it';
const WHOLE = `takes whole rows; ${MAP_FIRST}`;
const MAY_FAIL =
  'could fail after a shuffle, and its error must show the whole row; map to the needed fields before the shuffle';

/** Notes what a node sees of the rows in its inputs, and gives the shape of its output. */
export function flowThrough(node: PlanNode, inputs: readonly Shape[], ledger: FieldLedger): Shape {
  const [input] = inputs;
  const all = tuple(...inputs);
  if (!all) return undefined;
  if (node.deadLetters !== undefined) {
    return ledger.expose(node.step, all, `has dead letters, which hold whole rows; ${MAP_FIRST}`);
  }
  switch (node.kind) {
    case 'parDo':
      return throughParDo(node, input, ledger);
    case 'combine':
      return throughCombine(node, input, ledger);
    case 'groupByKey':
    case 'redistribute':
      return throughShuffle(node, inputs, ledger);
    case 'flatten': {
      const united = inputs.reduce<Shape | false>((sofar, next) => sofar !== false && unite(sofar, next), input);
      return united || ledger.expose(node.step, all, `mixes rows with other elements; ${MAP_FIRST}`);
    }
    default:
      return ledger.expose(node.step, all, WHOLE);
  }
}

function throughParDo(node: ParDoNode, input: Shape, ledger: FieldLedger): Shape {
  const fn = node.fn.get();
  if (node.holds) return ledger.expose(node.step, input, WHOLE);
  // These two fail on an element that has no valid time.
  if (node.window ?? node.timestamps) exposeShuffled(node, input, ledger);
  if (node.window) return input;
  if (fn.form === 'doFn') {
    ledger.note(node.step, sightings(summarizeMethod(fn.hooks, 'processElement'), input, false));
    return exposeShuffled(node, input, ledger);
  }
  if (fn.flow) return throughBuiltIn(node, fn.flow, input, ledger);
  return fn.form === 'operator' ? ledger.expose(node.step, input, WHOLE) : throughCallback(node, fn, input, ledger);
}

function throughCallback(node: ParDoNode, { form, callback }: CallbackFn, input: Shape, ledger: FieldLedger): Shape {
  if (form === 'mapValues' && !isPair(input)) return ledger.expose(node.step, input, WHOLE);
  const argument = form === 'mapValues' ? at(input, 1) : input;
  const summary = summarize(callback);
  const followsResult = form === 'flatMap' ? summary.yieldsInput : form.startsWith('map') && summary.result;
  ledger.note(node.step, sightings(summary, argument, Boolean(followsResult)));
  if (form === 'flatMap' || !cannotThrow(summary, argument)) exposeShuffled(node, input, ledger);
  switch (form) {
    case 'filter':
    case 'tap':
      return input;
    case 'keyBy':
      return tuple(undefined, input);
    case 'map':
      return arrange(summary.result, argument);
    case 'mapValues':
      return tuple(at(input, 0), arrange(summary.result, argument));
    case 'flatMap':
      return summary.yieldsInput ? input : undefined;
  }
}

function throughBuiltIn(node: ParDoNode, flow: PairFlow, input: Shape, ledger: FieldLedger): Shape {
  if (flow === 'values' && isPair(input)) return at(input, 1);
  const value = valueOfPair(node, input, ledger);
  // Looking a key up fails if it cannot be encoded.
  if (node.sides) exposeShuffled(node, input, ledger);
  const matches = (side: number): Shape => {
    const group = at(value, side);
    return group?.kind === 'group' ? group.item : undefined;
  };
  switch (flow) {
    case 'keys':
    case 'values':
      return undefined;
    case 'filterByKey':
      return tuple(undefined, value);
    case 'lookUp':
      return tuple(undefined, tuple(value, undefined));
    case 'leftValues':
      return tuple(undefined, matches(0));
    case 'innerJoin':
      return tuple(undefined, tuple(matches(0), matches(1)));
  }
}

function throughCombine(node: CombineNode, input: Shape, ledger: FieldLedger): Shape {
  const { valueReaders } = node.fn.get();
  if (node.by === 'value' || !valueReaders) return ledger.expose(node.step, input, WHOLE);
  const value = node.by === 'key' ? valueOfPair(node, input, ledger) : input;
  for (const { callback, parameter } of valueReaders) {
    ledger.note(node.step, sightings(summarize(callback, parameter), value, false));
  }
  return exposeShuffled(node, input, ledger);
}

function throughShuffle(node: GroupByKeyNode | RedistributeNode, inputs: readonly Shape[], ledger: FieldLedger): Shape {
  if (node.valueCoders) return ledger.expose(node.step, tuple(...inputs), `runs a custom coder; ${MAP_FIRST}`);
  const groups = inputs.map((input): Shape => {
    exposeShuffled(node, input, ledger);
    const item = afterShuffle(valueOfPair(node, input, ledger));
    return item && { kind: 'group', item };
  });
  return tuple(undefined, node.kind === 'groupByKey' && node.coGroup ? tuple(...groups) : groups[0]);
}

/** For a step that compares keys as a whole, and quotes an element that is no pair. */
function valueOfPair({ step }: PlanNode, input: Shape, ledger: FieldLedger): Shape {
  if (!isPair(input)) return ledger.expose(step, input, WHOLE);
  ledger.expose(step, at(input, 0), 'has the row as its key; key by the fields that are needed');
  return at(input, 1);
}

/** For a step that may fail. Its error shows its element, and past a shuffle a row cannot be made whole again. */
function exposeShuffled({ step }: PlanNode, input: Shape, ledger: FieldLedger): undefined {
  for (const row of rowsIn(input)) if (row.shuffled) ledger.expose(step, row, MAY_FAIL);
}

function at(shape: Shape, index: number): Shape {
  return shape?.kind === 'tuple' ? shape.items[index] : undefined;
}
