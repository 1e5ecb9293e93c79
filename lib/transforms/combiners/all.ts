import { generate, propertyKey } from '../../base/generate';
import type { Coder } from '../../coders/coder';
import type { StepContext } from '../../plan/context';
import { asValues, recordOf, tupleOf } from '../coders';
import type { Fold } from './fold';

/** Several folds over the same values. The accumulator has one slot for each. */
export function allFold(names: readonly string[], members: readonly Fold[]): Fold<unknown[]> {
  const toRecord = (results: unknown[]): unknown => Object.fromEntries(names.map((name, i) => [name, results[i]]));
  const canBeEmpty = members.every((member) => member.empty);
  const forms = members.flatMap((member) => member.form ?? []);
  return {
    form: forms.length === members.length ? { kind: 'all', names, members: forms } : undefined,
    layout: names.map((name, i) => [name, members[i].layout!]),
    dropsValues: members.every((member) => member.dropsValues),
    seesContext: members.some((member) => member.seesContext),
    valueReaders: members.every((member) => member.valueReaders) ? members.flatMap((m) => m.valueReaders!) : undefined,
    first: (value, context) => members.map((member) => member.first(value, context)),
    add: addToAll(members),
    merge: (a, b, context) => members.map((member, i) => member.merge(a[i], b[i], context)),
    extract: (slots, context) => toRecord(members.map((member, i) => member.extract(slots[i], context))),
    generated: () =>
      generateAll(
        names,
        members.map((member) => ({ ...member, ...member.generated?.() })),
      ),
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

function addToAll(members: readonly Fold[]): Fold<unknown[]>['add'] {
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

/** Gives each member call sites of its own, which V8 can inline. */
function generateAll(names: readonly string[], members: readonly Fold[]): Partial<Fold> | undefined {
  const each = (part: (i: number) => string): string => members.map((_, i) => part(i)).join(', ');
  const order = checkingOrder(members);
  const check = (i: number): string => `const checked${i} = check${i}(slots[${i}], value, context);`;
  const commit = (i: number): string =>
    members[i].phases ? `commit${i}(slots[${i}], checked${i});` : `slots[${i}] = checked${i};`;
  const template = `{
    first: (value, context) => [${each((i) => `member${i}.first(value, context)`)}],
    add: (slots, value, context) => { ${order.map(check).join(' ')} ${order.map(commit).join(' ')} return slots; },
    merge: (a, b, context) => [${each((i) => `member${i}.merge(a[${i}], b[${i}], context)`)}],
    extract: (slots, context) => ({ ${each((i) => `${propertyKey(names[i])}: member${i}.extract(slots[${i}], context)`)} }),
  }`;
  const bindings = members.flatMap((member, i) => [
    [`member${i}`, member],
    [`check${i}`, firstHalf(member)],
    [`commit${i}`, member.phases?.commit],
  ]);
  return generate(template, Object.fromEntries(bindings));
}
