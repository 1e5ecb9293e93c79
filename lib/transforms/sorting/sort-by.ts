import type { Group } from '../../coders/group';
import type { StepContext } from '../../plan/context';
import type { OperatorHost, TaskOperator } from '../../plan/element-fn';
import { groupsInTime, timingOf } from '../../plan/timing';
import { drain, type Wait } from '../../plan/wait';
import { asValues } from '../coders';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { emitAll } from '../emit-each';
import { shuffle } from '../group';
import { StepBuilder } from '../step-builder';
import { boundariesFn, rangeOf } from './boundaries';
import { EntryOrder, GroupSorter, SortedEntries, type Entry } from './entries';
import { readOrdering, type Compare } from './ordering';

const RANGES = 256;

type RangeContext = StepContext<{ boundaries: unknown[] }>;

/**
 *   elements ─► entries ─┬─► survey ─► boundaries ─┐ (side input)
 *                        └─────────────────────────┴─► [range, entry] ─► shuffle ─► sort each range
 */
export function sortBy(input: CollectionRef, by: unknown, options: unknown): CollectionRef {
  const { builder } = input;
  const step = new StepBuilder(builder, 'sortBy', options, ['descending', 'deadLetters']);
  const ordering = readOrdering(step.check, by);
  const coder = coderOf(input);
  const order = new EntryOrder(ordering, asValues(coder), step.check.flag(step.options.descending, 'descending'));

  const { inlinedKey } = order;
  const equivalent = inlinedKey ? ({ form: 'keyBy', callback: inlinedKey, isSortKey: true } as const) : undefined;
  const callback = (element: unknown): Entry => order.entryOf(element);
  const [entries] = step.parDo(input, { form: 'map', callback, equivalent });
  const isWhole = !groupsInTime(builder.plan, input.id) && !timingOf(builder.plan).unbounded.has(input.id);
  const ranges = isWhole ? shuffleRanges(step, entries, order.compare) : shuffleWindows(step, entries);
  const isPlain = order.isNatural && !coder;
  const arrange = isPlain ? (_range: number, entry: Entry): unknown => entry[entry.length - 1] : undefined;
  const open = (host: OperatorHost): TaskOperator => openSorter(host, order);
  return coded(step.plumb(ranges, { form: 'operator', open, arrange }, { dropsGroups: true }), coder);
}

/** Each window, or each pane of it, is one range. */
function shuffleWindows(step: StepBuilder, entries: CollectionRef): CollectionRef {
  return shuffle(step, [step.reshape(entries, (entry) => [0, entry])], { coGroup: false, wrapped: true });
}

function shuffleRanges(step: StepBuilder, entries: CollectionRef, compare: Compare): CollectionRef {
  const { builder } = step;
  const survey = step.combine(entries, 'all', boundariesFn(RANGES, compare), true);
  const sides = { boundaries: builder.addView({ step: step.id, input: survey.id, form: 'singleton' }) };
  const range = (entry: Entry, context: RangeContext): number => rangeOf(entry[0], context.sides.boundaries, compare);
  const callback = (entry: Entry, context: RangeContext): unknown => [range(entry, context), entry];
  const equivalent = { form: 'keyBy', callback: range } as const;
  return shuffle(step, [step.plumb(entries, { form: 'map', callback, equivalent }, { sides })], {
    coGroup: false,
    ordinals: RANGES,
    wrapped: true,
  });
}

function openSorter(host: OperatorHost, order: EntryOrder): TaskOperator {
  const sorter = new GroupSorter(order, host);
  const output = host.encoded;
  return {
    push: (range): Wait => {
      const sorted = sorter.sort((range as [number, Group<Entry>])[1]);
      if (!output || !(sorted instanceof SortedEntries)) {
        return emitAll(sorted, (entry) => host.emit[0](order.valueOf(entry as Entry)));
      }
      let next = 0;
      return drain(() => {
        while (next < sorted.size) {
          const cursor = sorted.at(next++);
          const wait = output.push(cursor.key, cursor);
          if (wait) return wait;
        }
        return undefined;
      });
    },
  };
}
