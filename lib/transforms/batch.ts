import type { OperatorHost, TaskOperator } from '../plan/element-fn';
import type { Stamp } from '../plan/stamp';
import type { Wait } from '../plan/wait';
import { asValues, copier, listOf, pairsOf } from './coders';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { emitAll } from './emit-each';
import { groupCoder, shuffle } from './group';
import { StepBuilder } from './step-builder';

const MOST_OPEN_BATCHES = 1024;

export function batch(input: CollectionRef, size: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'batch');
  const limit = step.check.integer(size, 'the size', 1);
  const open = (host: OperatorHost): TaskOperator => (host.stamps ? openWindowBatcher : openBatcher)(host, limit);
  return coded(
    step.plumb(input, { form: 'operator', open }, { holds: true, retractions: 'refused' }),
    listOf(asValues(coderOf(input))),
  );
}

function openBatcher({ emit: [emit], keeper }: OperatorHost, size: number): TaskOperator {
  let held: unknown[] = [];
  return {
    push: (element): Wait => {
      if (held.push(keeper.keep(element)) < size) return undefined;
      const full = held;
      held = [];
      return emit(keeper.recall(full));
    },
    finish: () => (held.length > 0 ? emit(keeper.recall(held)) : undefined),
  };
}

/** A batch has elements of one window and pane, and the latest of their timestamps. */
function openWindowBatcher({ emit: [emit], stamps, keeper }: OperatorHost, size: number): TaskOperator {
  const open = new Map<string, { stamp: Stamp; readonly held: unknown[] }>();
  function close(name: unknown): Wait {
    const { stamp, held } = open.get(name as string)!;
    open.delete(name as string);
    stamps!.use(stamp);
    return emit(keeper.recall(held));
  }
  return {
    push: (element): Wait => {
      const stamp = stamps!.take();
      const { window, pane } = stamp;
      const name = `${window.start} ${window.end} ${pane.timing} ${pane.index} ${pane.isLast}`;
      if (!open.has(name)) open.set(name, { stamp, held: [] });
      const batch = open.get(name)!;
      if (stamp.timestamp > batch.stamp.timestamp) batch.stamp = stamp;
      if (batch.held.push(keeper.keep(element)) >= size) return close(name);
      return open.size > MOST_OPEN_BATCHES ? close(open.keys().next().value) : undefined;
    },
    finish: () => emitAll(open.keys(), close),
  };
}

export function batchByKey(input: CollectionRef, size: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'batchByKey');
  const limit = step.check.integer(size, 'the size', 1);
  const open = ({ emit: [emit], coders }: OperatorHost): TaskOperator => {
    const copy = copier(coders);
    return {
      push: (entry): Wait => {
        const [key, group] = entry as [unknown, Iterable<unknown>];
        return emitAll(chunks(group, limit), (chunk) => emit([copy(key), chunk]));
      },
    };
  };
  const groups = shuffle(step, [input], { coGroup: false });
  return coded(step.plumb(groups, { form: 'operator', open }, { dropsGroups: true }), pairsOf(groupCoder(input)));
}

function* chunks(values: Iterable<unknown>, size: number): Generator<unknown[]> {
  let chunk: unknown[] = [];
  for (const value of values) {
    if (chunk.push(value) < size) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}
