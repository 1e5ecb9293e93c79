import { Fault } from '../../base/fault';
import type { Coder } from '../../coders/coder';
import type { StepContext } from '../../plan/context';
import { asValues, listOf, optional, recordOf } from '../coders';
import { showValue, synchronous } from '../elements';
import type { Fold, Selector } from './fold';

/** For each column a list of its accumulator, which is empty until the column has a value. */
type Cells = unknown[][];

/** Gives each value to the fold of the column that it names. */
export function pivotFold(names: readonly string[], columnOf: Selector, fold: Fold): Fold<Cells> {
  const indexes = new Map<unknown, number>(names.map((name, index) => [name, index]));
  const indexOf = (value: unknown): number => {
    const name = synchronous(columnOf(value), 'The function that picks the column');
    const index = indexes.get(typeof name === 'number' ? `${name}` : name);
    if (index !== undefined) return index;
    throw new Fault(`The pivot has no column ${showValue(name)}, only ${showValue(names)}.`, {
      hint: 'Add it to the columns, or filter such values out in a step before this one.',
    });
  };
  const add = (cells: Cells, value: unknown, context: StepContext): Cells => {
    const cell = cells[indexOf(value)];
    cell[0] = cell.length === 0 ? fold.first(value, context) : fold.add(cell[0], value, context);
    return cells;
  };
  const empty = (): Cells => names.map(() => []);
  const extract = (cells: Cells, context: StepContext): unknown =>
    Object.fromEntries(names.map((name, at) => [name, cells[at].length ? fold.extract(cells[at][0], context) : null]));
  const resultCoder = optional(asValues(fold.resultCoder), null);
  return {
    layout: `pivot(${JSON.stringify([names, fold.layout])})`,
    dropsValues: fold.dropsValues,
    seesContext: fold.seesContext,
    valueReaders: fold.valueReaders && [{ callback: columnOf, parameter: 0 }, ...fold.valueReaders],
    first: (value, context) => add(empty(), value, context),
    add,
    merge: (a, b, context) =>
      a.map((cell, at) =>
        cell.length && b[at].length ? [fold.merge(cell[0], b[at][0], context)] : [...cell, ...b[at]],
      ),
    extract,
    empty: (context) => extract(empty(), context),
    coder: listOf(listOf(asValues(fold.coder))) as Coder<Cells> | undefined,
    resultCoder: recordOf(
      names,
      names.map(() => resultCoder),
    ),
  };
}
