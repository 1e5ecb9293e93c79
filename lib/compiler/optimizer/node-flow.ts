import type { ValueReaders } from '../../plan/combine-fn';
import type { CallbackFn, OperatorFn, PairFlow } from '../../plan/element-fn';
import type { CombineNode, GroupByKeyNode, ParDoNode, PlanNode, RedistributeNode } from '../../plan/nodes';
import { summarize, summarizeMethod } from './callbacks/summarize';
import type { FieldLedger } from './field-ledger';
import { afterShuffle, arrange, listTest, isPair, tuple, unite, type Shape } from './shape';
import { sightings } from './sightings';

export const MAP_FIRST = 'map to the fields that are needed before it';
const WHOLE = `takes whole rows; ${MAP_FIRST}`;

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
  if (node.window) {
    const { shape } = node.window;
    if (shape.kind === 'custom') ledger.expose(node.step, input, WHOLE);
    return input;
  }
  if (fn.form === 'doFn') {
    ledger.note(node.step, sightings(summarizeMethod(fn.hooks, 'processElement', listTest(input)), input, false));
    return undefined;
  }
  if (fn.flow) return throughBuiltIn(node, fn.flow, input, ledger);
  if (fn.form !== 'operator' && fn.equivalent?.isSortKey && fn.equivalent.form === 'mapValues') {
    const value = valueOfPair(node, input, ledger);
    noteReaders(node, [{ callback: fn.equivalent.callback, parameter: 0 }], value, ledger);
    return tuple(undefined, tuple(undefined, value));
  }
  return fn.form === 'operator' ? ledger.expose(node.step, input, WHOLE) : throughCallback(node, fn, input, ledger);
}

function throughCallback(node: ParDoNode, { form, callback }: CallbackFn, input: Shape, ledger: FieldLedger): Shape {
  if (form === 'mapValues' && !isPair(input)) return ledger.expose(node.step, input, WHOLE);
  const argument = form === 'mapValues' ? at(input, 1) : input;
  const summary = summarize(callback, 0, listTest(argument));
  const followsResult = form === 'flatMap' ? summary.yieldsInput : form.startsWith('map') && summary.result;
  ledger.note(node.step, sightings(summary, argument, Boolean(followsResult)));
  const result = (): Shape =>
    arrange(summary.result, argument, (lost) =>
      ledger.expose(node.step, lost, 'spreads rows; name the fields that it needs'),
    );
  switch (form) {
    case 'filter':
    case 'tap':
      return input;
    case 'keyBy':
      return tuple(undefined, input);
    case 'map':
      return result();
    case 'mapValues':
      return tuple(at(input, 0), result());
    case 'flatMap':
      return summary.yieldsInput ? input : undefined;
  }
}

function throughBuiltIn(node: ParDoNode, flow: PairFlow, input: Shape, ledger: FieldLedger): Shape {
  if (flow === 'values' && isPair(input)) return at(input, 1);
  const value = valueOfPair(node, input, ledger);
  const matches = (side: number): Shape => itemOf(at(value, side));
  const sorted = at(itemOf(value), 1);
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
    case 'join':
      return tuple(undefined, tuple(matches(0), matches(1)));
    case 'asOf':
      return tuple(undefined, tuple(at(matches(0), 1), at(matches(1), 1)));
    case 'sortValues':
      return tuple(undefined, sorted && { kind: 'group', item: sorted });
    case 'lag':
      return tuple(undefined, tuple(sorted, sorted));
    case 'annotate':
      noteReaders(node, (node.fn.get() as OperatorFn).valueReaders!, sorted, ledger);
      return tuple(undefined, tuple(sorted, undefined));
  }
}

function throughCombine(node: CombineNode, input: Shape, ledger: FieldLedger): Shape {
  const { valueReaders, form } = node.fn.get();
  const order = form?.kind === 'top' ? (form.key ?? form.compare) : undefined;
  const readers = order ? [0, 1].map((parameter) => ({ callback: order, parameter })) : valueReaders;
  if (node.by === 'value' || !readers) return ledger.expose(node.step, input, WHOLE);
  const value = node.by === 'key' ? valueOfPair(node, input, ledger) : input;
  noteReaders(node, readers, value, ledger);
  const kept: Shape = order && value ? { kind: 'group', item: afterShuffle(value) } : undefined;
  return node.by === 'key' ? tuple(undefined, kept) : kept;
}

function noteReaders({ step }: PlanNode, readers: ValueReaders, value: Shape, ledger: FieldLedger): void {
  for (const { callback, parameter } of readers) {
    ledger.note(step, sightings(summarize(callback, parameter, listTest(value)), value, false));
  }
}

function throughShuffle(node: GroupByKeyNode | RedistributeNode, inputs: readonly Shape[], ledger: FieldLedger): Shape {
  if (node.valueCoders) return ledger.expose(node.step, tuple(...inputs), `runs a custom coder; ${MAP_FIRST}`);
  const groups = inputs.map((input): Shape => {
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

function itemOf(shape: Shape): Shape {
  return shape?.kind === 'group' ? shape.item : undefined;
}

function at(shape: Shape, index: number): Shape {
  return shape?.kind === 'tuple' ? shape.items[index] : undefined;
}
