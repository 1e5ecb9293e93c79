import { Fault } from '../base/fault';
import type { OperatorHost, TaskOperator } from '../plan/element-fn';
import { isThenable, type Wait } from '../plan/wait';
import type { Arguments, Callback } from './arguments';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { showValue } from './elements';
import { StepBuilder } from './step-builder';

/** Turns what the user's function returned into the index of an output. */
type IndexOf = (choice: unknown) => number;

/** Takes `(predicate, options)`, `(count, fn, options)` or `(names, fn, options)`. */
export function partition(
  input: CollectionRef,
  args: readonly unknown[],
): CollectionRef[] | Record<string, CollectionRef> {
  const [parts, fn, options] = typeof args[0] === 'function' ? [2, ...args] : args;
  const step = new StepBuilder(input.builder, 'partition', options);
  const split = (count: number, indexOf: IndexOf, outputNames?: readonly string[]): CollectionRef[] => {
    const choose = step.check.callback(fn);
    const open = (host: OperatorHost): TaskOperator => openPartition(host, choose, indexOf);
    const parts = step.parDo(input, { form: 'operator', open, outputNames, callback: choose }, {}, count);
    return parts.map((part) => coded(part, coderOf(input)));
  };

  if (typeof args[0] === 'function') return split(2, (passes) => (passes ? 0 : 1));
  if (typeof parts === 'number') return split(step.check.integer(parts, 'the count', 1), indexBelow(parts));
  const names = readNames(step.check, parts);
  return Object.fromEntries(split(names.length, indexAmong(names), names).map((part, i) => [names[i], part]));
}

function openPartition({ emit, context }: OperatorHost, choose: Callback, indexOf: IndexOf): TaskOperator {
  return {
    push: (element): Wait => {
      const choice = choose(element, context);
      if (!isThenable(choice)) return emit[indexOf(choice)](element);
      return Promise.resolve(choice).then((settled) => emit[indexOf(settled)](element));
    },
  };
}

function indexBelow(count: number): IndexOf {
  return (choice) => {
    if (Number.isInteger(choice) && (choice as number) >= 0 && (choice as number) < count) return choice as number;
    throw new Fault(`The function returned ${showValue(choice)}, but the parts are numbered 0 to ${count - 1}.`);
  };
}

function indexAmong(names: readonly string[]): IndexOf {
  const indexes = new Map<unknown, number>(names.map((name, i) => [name, i]));
  return (choice) => {
    const index = indexes.get(choice);
    if (index !== undefined) return index;
    throw new Fault(`The function returned ${showValue(choice)}, but the parts are: ${names.join(', ')}.`);
  };
}

function readNames(check: Arguments, names: unknown): string[] {
  if (!Array.isArray(names) || names.length === 0 || new Set(names).size < names.length) {
    throw check.mismatch('the first argument', 'a predicate, a count or a list of different names', names);
  }
  return names.map((name) => check.name(name, 'each name'));
}
