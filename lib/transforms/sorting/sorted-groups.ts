// Steps that see the values of each key in order.
import { EncodedScalar } from '../../coders/encoded-scalar';
import { Group } from '../../coders/group';
import type { OperatorFn, OperatorHost, TaskOperator } from '../../plan/element-fn';
import type { Wait } from '../../plan/wait';
import { asValues, copier, optional, pairsOf, tupleOf, withoutKey, valuesOf, type ValueCoder } from '../coders';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { readCombiner } from '../combiners/user-defined';
import { synchronous } from '../elements';
import { emitAll } from '../emit-each';
import { groupByKey, groupCoder, shuffle } from '../group';
import { DEAD_LETTERS_ONLY, StepBuilder } from '../step-builder';
import { GroupSorter, pairEntries, SortedEntries, type Entry, type EntryOrder } from './entries';
import { readOrdering } from './ordering';

const RANK_METHODS = ['rank', 'denseRank', 'rowNumber'];

type Grouped = [key: unknown, entries: Group<Entry>];

/** Starts on one key, and gives a function that is called for each of its entries in turn. */
type Annotator = (sorted: Iterable<Entry>) => (entry: Entry, value: unknown) => unknown;

interface Annotation extends Pick<OperatorFn, 'flow' | 'valueReaders'> {
  readonly open: (order: EntryOrder, host: OperatorHost) => Annotator;
  readonly coder?: ValueCoder;
}

/** `groupByKey`, with its option `sortBy`. */
export function groupInOrder(pairs: CollectionRef, options: unknown): CollectionRef {
  const step = new StepBuilder(pairs.builder, 'groupByKey', options, ['sortBy', 'deadLetters']);
  if (step.options.sortBy === undefined) {
    if (step.options.deadLetters !== undefined) throw step.check.error('without sortBy it has no dead letters.');
    return groupByKey(pairs, step);
  }
  const [groups, order] = groupEntries(step, pairs, step.options.sortBy);
  const open = (host: OperatorHost): TaskOperator => {
    const sorter = new GroupSorter(order, host);
    const valueOf = (entry: Entry): unknown => order.valueOf(entry);
    return {
      push: (element): Wait => {
        const [key, entries] = element as Grouped;
        return host.emit[0]([key, Group.rearranged(entries, sorter.sort(entries), valueOf)]);
      },
    };
  };
  return coded(step.plumb(groups, { form: 'operator', open, flow: 'sortValues' }), pairsOf(groupCoder(pairs)));
}

export function rankByKey(pairs: CollectionRef, order: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(pairs.builder, 'rankByKey', options, ['method', 'deadLetters']);
  const { method = 'rank' } = step.options;
  if (!RANK_METHODS.includes(method as string)) {
    throw step.check.mismatch('method', "'rank', 'denseRank' or 'rowNumber'", method);
  }
  const open: Annotation['open'] = ({ compare }, { coders }) => {
    // A later step may change the value, of which the sort key can be a part.
    const keep = copier(coders);
    return () => {
      let [count, rank] = [0, 0];
      let previous: unknown;
      return ([sortKey]) => {
        if (method === 'rowNumber') return ++count;
        if (count++ > 0 && compare(previous, sortKey) === 0) return rank;
        previous = keep(sortKey);
        return (rank = method === 'rank' ? count : rank + 1);
      };
    };
  };
  return annotate(step, pairs, order, { open, flow: 'annotate', valueReaders: [] });
}

export function lagByKey(pairs: CollectionRef, order: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(pairs.builder, 'lagByKey', options, ['offset', 'deadLetters']);
  const offset = step.check.integer(step.options.offset ?? 1, 'offset', 1);
  const open: Annotation['open'] = (order) => (sorted) => {
    let count = 0;
    let behind: Iterator<Entry> | undefined;
    return () => {
      if (count++ < offset) return undefined;
      behind ??= sorted[Symbol.iterator]();
      return order.valueOf(behind.next().value as Entry);
    };
  };
  return annotate(step, pairs, order, { open, flow: 'lag', coder: optional(valuesOf(coderOf(pairs))) });
}

export function scanByKey(pairs: CollectionRef, order: unknown, combiner: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(pairs.builder, 'scanByKey', options, DEAD_LETTERS_ONLY);
  const classCoders = step.builder.plan.coders.get();
  const coder = withoutKey(valuesOf(coderOf(pairs)));
  const fold = readCombiner(step.check, combiner)({ coder, classCoders, hasSides: false });
  const { first, add, extract, valueReaders } = fold;
  // `extract` may use its accumulator up, or give a part of it away.
  const copy = copier(classCoders, asValues(fold.coder));
  const open: Annotation['open'] = (_order, { context }) => {
    return () => {
      let isEmpty = true;
      let accumulator: unknown;
      return (_entry, value) => {
        accumulator = synchronous(isEmpty ? first(value, context) : add(accumulator, value, context), 'The combiner');
        isEmpty = false;
        return synchronous(extract(copy(accumulator), context), 'The combiner');
      };
    };
  };
  const flow = valueReaders ? 'annotate' : undefined;
  return annotate(step, pairs, order, { open, flow, valueReaders, coder: asValues(fold.resultCoder) });
}

/** Gives `[key, [value, annotation]]` for each pair. */
function annotate(step: StepBuilder, pairs: CollectionRef, by: unknown, annotation: Annotation): CollectionRef {
  const [groups, order] = groupEntries(step, pairs, by);
  const open = (host: OperatorHost): TaskOperator => {
    const sorter = new GroupSorter(order, host);
    const start = annotation.open(order, host);
    const copy = copier(host.coders);
    const [emit] = host.emit;
    const { encoded } = host;
    const scratch = new EncodedScalar();
    return {
      push: (element): Wait => {
        const [key, entries] = element as Grouped;
        const sorted = sorter.sort(entries);
        const next = start(sorted);
        let index = 0;
        return emitAll(sorted, (entry): Wait => {
          const value = order.valueOf(entry as Entry);
          let result: unknown;
          index++;
          try {
            result = next(entry as Entry, value);
          } catch (error) {
            return host.fail([copy(key), value], error, undefined);
          }
          if (!(sorted instanceof SortedEntries) || !encoded || !scratch.hold(result))
            return emit([copy(key), [value, result]]);
          const own = sorted.at(index - 1);
          return encoded.push(own.key, own, scratch);
        });
      },
    };
  };
  const { flow, valueReaders, coder } = annotation;
  const arrange = order.coder
    ? undefined
    : (key: unknown, entry: Entry, result: unknown): unknown => [key, [entry[entry.length - 1], result]];
  const [rows] = step.parDo(groups, { form: 'operator', open, arrange, flow, valueReaders }, { dropsGroups: true });
  return coded(rows, pairsOf(tupleOf([order.coder, coder])));
}

function groupEntries(step: StepBuilder, pairs: CollectionRef, by: unknown): [CollectionRef, EntryOrder] {
  const [entries, order] = pairEntries(step, pairs, readOrdering(step.check, by));
  return [shuffle(step, [entries], { coGroup: false, wrapped: true, hasSortKeys: true }), order];
}
