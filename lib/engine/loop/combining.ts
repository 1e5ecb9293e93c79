// How a loop adds an element to a combine's table.
import { Code } from '../../base/generate';
import { build } from '../../compiler/expressions/build';
import type { Evaluation } from '../../compiler/expressions/evaluation';
import { inline } from '../../compiler/expressions/inline';
import { condition, isAbsent } from '../../compiler/expressions/logic';
import {
  codeOf,
  determinantsOf,
  isCompound,
  leavesOf,
  literal,
  NotInlined,
  present,
  type Determinant,
  type Value,
} from '../../compiler/expressions/value';
import { encode } from '../../compiler/loop/encode';
import { inlineFold, type InlineFold } from '../../compiler/loop/folds';
import { Layout } from '../../compiler/loop/layout';
import { asPair, checkSortKey, usesOf, type Fuse, type Loop } from '../../compiler/loop/loop';
import type { CombineFn, CombineForm } from '../../plan/combine-fn';
import type { CombineNode } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import type { KeyTable } from '../../coders/key-table';
import { PackedStates } from './packed-states';

const CACHE_BITS = 13;

export interface Combining {
  readonly by: CombineNode['by'];
  readonly combiner: CombineFn;
  readonly table: { readonly keys: KeyTable; readonly accumulators: unknown[] };
  readonly context: unknown;
  readonly failed: (element: unknown, error: unknown) => Wait;
  readonly review: (latest: number) => void;
}

/** Keeps accumulators in typed arrays if it can inline the whole combiner, and otherwise calls it. */
export function combining(setting: Combining): Fuse {
  const { by, combiner, table, review } = setting;
  return (element, at, loop) => {
    const { code } = at;
    const [key, value] = by === 'key' ? asPair(element).items : [by === 'value' ? element : literal(0), element];
    const index = code.local('index');
    const keys = code.bind(table.keys, 'keys');
    // A key that is constant here is not the only one: other branches and general operators add to the same table.
    const lookUp = (): void =>
      by === 'all'
        ? code.add(`${index} = ${keys}.size > 0 ? 0 : ${keys}.indexOf(0);`)
        : lookUpKey(key, table.keys, index, at);
    const obstacle = at.tryInlining(() => {
      if (!combiner.form || combiner.coder) throw new NotInlined('has a combiner that must be called');
      addPacked(inlineFold(combiner.form, value, at), setting, index, lookUp, at);
    });
    if (obstacle) {
      loop.note(obstacle);
      addByCalling(element, value, setting, index, lookUp, at, loop);
    }
    code.add(`if (--${code.bind(table, 'table')}.countdown === 0) ${code.bind(review, 'review')}(${index});`);
  };
}

function lookUpKey(key: Value, table: KeyTable, index: string, at: Evaluation): void {
  const { code } = at;
  const keys = code.bind(table, 'keys');
  const lookUp = (): void => {
    if (!isCompound(key) && !key.text && !key.words && key.kind !== 'date' && !key.exact) {
      return code.add(`${index} = ${keys}.indexOf(${codeOf(key)});`);
    }
    encode(key, { out: code.store(`${keys}.openKey()`, 'out'), encoder: `${keys}.encoder`, isKey: true }, code);
    code.add(`${index} = ${keys}.indexOfWritten();`);
  };
  const determinants = determinantsOf(key);
  if (leavesOf(key).some(({ kind }) => kind === 'unknown')) at.attempt(lookUp);
  else if (!determinants || (key.kind === 'number' && key.isInt32)) lookUp();
  else remembering(determinants, `${keys}.generation`, index, code.capture(lookUp), code);
}

/**
 * Runs `lookUp` only if the numbers that decide a key are not those of a recent one. A slot holds a stamp, the index
 * and those numbers. The stamp is the sum of counters that rise when the table or a dictionary is replaced.
 */
function remembering(
  parts: readonly Determinant[],
  generation: string,
  index: string,
  lookUp: string,
  code: Code,
): void {
  const slots = code.bind(new Float64Array((parts.length + 2) << CACHE_BITS), 'recent');
  const stamp = code.store([generation, ...parts.flatMap(({ dictionary }) => dictionary ?? [])].join(' + '), 'stamp');
  const numbers = parts.map((part) => code.store(part.code, 'part'));
  const hash = numbers.reduce((sofar, number) => `Math.imul(${sofar} + (${number} | 0), 0x9e3779b1)`, '0');
  const slot = code.store(`(${hash} >>> ${32 - CACHE_BITS}) * ${parts.length + 2}`, 'slot');
  const cells = [stamp, ...numbers].map((number, at) => [`${slots}[${slot} + ${at + 1}]`, number]);
  code.add(`if (${stamp} > 0 && ${cells.map((cell) => cell.join(' === ')).join(' && ')}) ${index} = ${slots}[${slot}] | 0;
else {
${lookUp}
if (${stamp} > 0) ${slots}[${slot}] = ${index}, ${cells.map((cell) => cell.join(' = ')).join(', ')};
}`);
}

function addPacked(fold: InlineFold, { table }: Combining, index: string, lookUp: () => void, at: Evaluation): void {
  const { code } = at;
  const packed = new PackedStates();
  const [states, own] = [code.bind(packed, 'states'), code.bind(table, 'table')];
  const [numbers, base] = [code.local('numbers'), code.local('base')];
  const layout = new Layout(fold.first, { states, numbers, base }, code);
  code.add(`if (${own}.packed !== ${states}) ${own}.use(${states});`);
  lookUp();
  code.add(
    `${base} = ${index} * ${layout.width};`,
    `if (${index} < ${states}.size) {`,
    `${numbers} = ${states}.numbers;`,
  );
  layout.assign(fold.add(layout.value));
  code.add('} else {', `${numbers} = ${states}.grow();`);
  layout.assign(fold.first);
  code.add('}');
  if (at.hasEffects) throw new NotInlined('calls a function that cannot be inlined');
  packed.width = layout.width;
  packed.ship = shipping(fold, packed);
}

function shipping(fold: InlineFold, packed: PackedStates): PackedStates['ship'] {
  const code = new Code();
  const states = code.bind(packed, 'states');
  const { value, width } = new Layout(fold.first, { states, numbers: 'numbers', base: 'base' }, code);
  for (const accumulator of fold.accumulators(value)) {
    // Only an entry of a top that is not full stands for nothing.
    const isEntry = accumulator !== value && accumulator.absent;
    code.add(`if (!${isEntry ? isAbsent(accumulator).code : false}) {`);
    const out = code.store('writer.openFromTable(keys, index)', 'out');
    encode(isEntry ? present(accumulator) : accumulator, { out, encoder: 'writer.values', isKey: false }, code);
    code.add('writer.closeValue();', '}');
  }
  return code.generate(`(index, writer, keys) => {
  const numbers = ${states}.numbers, base = index * ${width};
  ${code.body}
}`)!;
}

function addByCalling(
  element: Value,
  value: Value,
  { by, combiner, table, context, failed }: Combining,
  index: string,
  lookUp: () => void,
  at: Evaluation,
  loop: Loop,
): void {
  const { code } = at;
  const [own, accumulators] = [code.bind(table, 'table'), code.bind(table.accumulators, 'accumulators')];
  const accumulator = `${accumulators}[${index}]`;
  const uses = combiner.valueReaders?.flatMap(({ callback, parameter }) => usesOf(callback, parameter));
  const exposed = loop.expose(element, by === 'key' ? [1] : [], uses ?? [{ path: [], escape: 'holds' }]);
  let turnsAway = 'false';
  const { form } = combiner;
  if (form?.kind === 'top') {
    at.tryInlining(
      () =>
        (turnsAway = `${code.bind(form.turnsAway, 'turnsAway')}(${accumulator}, ${sortKeyOf(form, value, at, loop)})`),
    );
  }
  code.add(`if (${own}.packed !== undefined) ${own}.use(undefined);`);
  at.giveUpIf(condition(`${own}.bypassed`));
  lookUp();
  const rest = `${exposed.argument}, ${code.bind(context, 'context')}`;
  code.add(`try {
  if (${index} === ${accumulators}.length) ${accumulators}.push(${code.bind(combiner.first, 'first')}(${rest}));
  else if (!${turnsAway}) ${accumulator} = ${code.bind(combiner.add, 'add')}(${accumulator}, ${rest});
} catch (error) ${loop.exit(loop.call(failed, exposed.element, 'error'))}`);
}

/** All that a top needs in order to see that a value is not among the best. */
function sortKeyOf({ key, compare }: CombineForm & { kind: 'top' }, value: Value, at: Evaluation, loop: Loop): string {
  // Inlining shows that the function has no effects, and so may run once more than otherwise.
  const result = compare ? inline(compare, [value, value], at) : key ? inline(key, [value], at) : value;
  checkSortKey(result, at);
  return compare ? loop.expose(value, [], usesOf(compare, 0)).argument : build(result, at.code);
}
