import type { OperatorHost, TaskOperator } from '../plan/element-fn';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { asValues, pairsOf } from './coders';
import { addShuffle } from './group';
import { StepBuilder } from './step-builder';

const PILES = 1024;
// Odd, so that tasks with few elements each start on a different pile.
const TASK_OFFSET = 397;

/** `opened` is told of each task that the elements come out in. */
export function reshuffle(input: CollectionRef, opened?: (host: OperatorHost) => void): CollectionRef {
  const step = new StepBuilder(input.builder, 'reshuffle');
  const coder = coderOf(input);
  const dealt = coded(step.plumb(input, { form: 'operator', open: openDealer }), pairsOf(asValues(coder)));
  const [spread] = addShuffle(step, [dealt], { kind: 'redistribute' }, true);
  const open = (host: OperatorHost): TaskOperator => {
    opened?.(host);
    return { push: (pair) => host.emit[0]((pair as [unknown, [unknown]])[1][0]) };
  };
  return coded(step.plumb(spread, { form: 'operator', open }), coder);
}

function openDealer({ emit: [emit], task }: OperatorHost): TaskOperator {
  let pile = task.index * TASK_OFFSET;
  return { push: (element) => emit([(pile = (pile + 1) % PILES), element]) };
}
