import type { Coder } from '../../coders/coder';
import type { StepContext } from '../../plan/context';
import { asValues, recordOf, tupleOf } from '../derived-coders';
import { generatedSlotFunctions, plainSlotFunctions } from './all-slots';
import type { Fold } from './fold';

type Add = Fold<unknown[]>['add'];

/** Several folds over the same values. The accumulator has one slot for each. */
export function allFold(names: readonly string[], members: readonly Fold[]): Fold<unknown[]> {
  const toRecord = (results: unknown[]): unknown => Object.fromEntries(names.map((name, i) => [name, results[i]]));
  const canBeEmpty = members.every((member) => member.empty);
  return {
    dropsValues: members.every((member) => member.dropsValues),
    seesContext: members.some((member) => member.seesContext),
    valueReaders: members.every((member) => member.valueReaders) ? members.flatMap((m) => m.valueReaders!) : undefined,
    add: generateAdd(members) ?? interpretAdd(members),
    ...(generatedSlotFunctions(names, members) ?? plainSlotFunctions(names, members)),
    empty: canBeEmpty ? (context): unknown => toRecord(members.map((member) => member.empty?.(context))) : undefined,
    coder: tupleOf(members.map((member) => asValues(member.coder))) as Coder<unknown[]> | undefined,
    resultCoder: recordOf(
      names,
      members.map((member) => asValues(member.resultCoder)),
    ),
  };
}

/** Members whose first half may change their accumulator go last, when all the others have accepted the value. */
function checkingOrder(members: readonly Fold[]): number[] {
  const isSafe = (i: number): boolean => Boolean(members[i].pure || members[i].phases);
  const indexes = [...members.keys()];
  return [...indexes.filter(isSafe), ...indexes.filter((i) => !isSafe(i))];
}

function firstHalf(member: Fold): (accumulator: unknown, value: unknown, context: StepContext) => unknown {
  return member.phases?.check ?? member.add;
}

/** The plain twin of `generateAdd`. */
export function interpretAdd(members: readonly Fold[]): Add {
  const order = checkingOrder(members);
  return (slots, value, context) => {
    const checked: unknown[] = [];
    for (const i of order) checked[i] = firstHalf(members[i])(slots[i], value, context);
    members.forEach(({ phases }, i) => {
      if (phases) phases.commit(slots[i], checked[i] as never);
      else slots[i] = checked[i];
    });
    return slots;
  };
}

/** Gives each member a call site of its own, which V8 can inline. Undefined where code generation is forbidden. */
export function generateAdd(members: readonly Fold[]): Add | undefined {
  const bind = (i: number): string => `const check${i} = checks[${i}], commit${i} = commits[${i}];`;
  const check = (i: number): string => `const checked${i} = check${i}(slots[${i}], value, context);`;
  const commit = (i: number): string =>
    members[i].phases ? `commit${i}(slots[${i}], checked${i});` : `slots[${i}] = checked${i};`;

  const order = checkingOrder(members);
  const source = [
    ...order.map(bind),
    'return function addToAll(slots, value, context) {',
    ...order.map(check),
    ...order.map(commit),
    'return slots; };',
  ];
  try {
    const commits = members.map((member) => member.phases?.commit);
    return new Function('checks', 'commits', source.join('\n'))(members.map(firstHalf), commits) as Add;
  } catch (error) {
    if ((error as Error).name === 'EvalError') return undefined;
    throw error;
  }
}
