import type { OperatorHost, TaskOperator } from '../plan/element-fn';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { asValues, pairsOf } from './coders';
import { UNGROUP } from './emit-each';
import { addShuffle } from './group';
import { StepBuilder } from './step-builder';

const PILES = 1024;
// Odd, so that tasks with few elements each start on a different pile.
const TASK_OFFSET = 397;

export function reshuffle(input: CollectionRef): CollectionRef {
  const step = new StepBuilder(input.builder, 'reshuffle');
  const coder = coderOf(input);
  const dealt = coded(step.plumb(input, { form: 'operator', open: openDealer }), pairsOf(asValues(coder)));
  return coded(
    step.plumb(addShuffle(step, [dealt], { kind: 'redistribute' }, true)[0], UNGROUP, {
      dropsGroups: true,
    }),
    coder,
  );
}

function openDealer({ emit: [emit], task }: OperatorHost): TaskOperator {
  let pile = task.index * TASK_OFFSET;
  return { push: (element) => emit([(pile = (pile + 1) % PILES), element]) };
}
