import type { Coder } from '../../coders/coder';
import { Group } from '../../coders/group';
import { Tag } from '../../coders/tag';
import { ValueDecoder } from '../../coders/value-decoder';
import type { StepContext } from '../../plan/context';
import type { OperatorHost, PushEncoded, TaskOperator } from '../../plan/element-fn';
import { timingOf, windowingOf } from '../../plan/timing';
import { drain, type Wait } from '../../plan/wait';
import { coded, coderOf, type CollectionRef } from '../collection-ref';
import { emitAll } from '../emit-each';
import { shuffle } from '../group';
import { StepBuilder } from '../step-builder';
import { boundariesFn, rangeOf } from './boundaries';
import { KeySorter } from './key-sorter';
import { readOrdering, reversed, type Compare, type Ordering } from './ordering';

const RANGES = 256;

/** `[key, element]`, or `[element]` where elements are compared themselves. An element with a coder is encoded. */
type Entry = [key: unknown, element?: unknown];
type RangeContext = StepContext<{ boundaries: unknown[] }>;

/**
 *   elements ─► entries ─┬─► survey ─► boundaries ─┐ (side input)
 *                        └─────────────────────────┴─► [range, entry] ─► shuffle ─► sort each range
 */
export function sortBy(input: CollectionRef, order: unknown, options: unknown): CollectionRef {
  const { builder } = input;
  const step = new StepBuilder(builder, 'sortBy', options, ['descending', 'deadLetters']);
  const ascending = readOrdering(step.check, order);
  const descending = step.check.flag(step.options.descending, 'descending');
  const ordering = descending ? reversed(ascending) : ascending;
  const coder = coderOf(input);
  const compare = keyComparator(ordering, coder);

  const key = coder ? undefined : ascending.given?.key;
  const equivalent = key ? ({ form: 'keyBy', callback: key, isSortKey: true } as const) : undefined;
  const [entries] = step.parDo(input, { form: 'map', callback: entryMaker(ordering, coder), equivalent });
  const isWhole =
    windowingOf(builder.plan, input.id).shape.kind === 'global' && !timingOf(builder.plan).unbounded.has(input.id);
  const ranges = isWhole ? shuffleRanges(step, entries, compare) : shuffleWindows(step, entries);
  const isNatural = !coder && !ascending.given?.compare;
  const arrange = isNatural ? (_range: number, entry: Entry): unknown => entry[entry.length - 1] : undefined;
  const open = (host: OperatorHost): TaskOperator => ({
    push: (range): Wait => {
      const entries = (range as [number, Group<Entry>])[1];
      const wait = host.encoded ? sortEncoded(entries, descending, host.encoded) : false;
      return wait === false ? sortDecoded(entries, host, compare, coder) : wait;
    },
  });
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

function entryMaker({ key, compare }: Ordering, coder: Coder<unknown> | undefined): (element: unknown) => Entry {
  if (key) return (element): Entry => [key(element), coder ? coder.encode(element) : element];
  return (element) => {
    // An element that cannot be compared fails here, where it can still be named or become a dead letter.
    compare(element, element);
    return [coder ? coder.encode(element) : element];
  };
}

function keyComparator({ key, compare }: Ordering, coder: Coder<unknown> | undefined): Compare {
  return key || !coder ? compare : (a, b): number => compare(coder.decode(a), coder.decode(b));
}

/** Decodes only the keys. It gives false for a range that is not in memory, or whose keys `KeySorter` cannot take. */
function sortEncoded(entries: Group<Entry>, descending: boolean, output: { push: PushEncoded }): Wait | false {
  const cursor = Group.cursorOf(entries);
  if (!cursor) return false;
  const [sorter, decoder, positions] = [
    new KeySorter(entries.size),
    new ValueDecoder([]),
    new Int32Array(entries.size),
  ];
  for (let entry = 0; entry < entries.size; entry++, cursor.next()) {
    const { chunk, at, shapes, position } = cursor;
    positions[entry] = position;
    const key = chunk.bytes[at] === Tag.Linked ? (cursor.decode() as Entry)[0] : decoder.read(chunk, at + 1, shapes);
    if (!sorter.add(key)) return false;
  }
  const order = sorter.sorted(descending);
  let next = 0;
  return drain(() => {
    while (next < order.length) {
      cursor.seek(positions[order[next++]]);
      const wait = output.push(cursor.key, cursor);
      if (wait) return wait;
    }
    return undefined;
  });
}

function sortDecoded(
  entries: Group<Entry>,
  host: OperatorHost,
  compare: Compare,
  coder: Coder<unknown> | undefined,
): Wait {
  const sorter = host.sorter((a, b) => compare((a as Entry)[0], (b as Entry)[0]));
  for (const entry of entries) sorter.add(entry);
  return emitAll(sorter.sorted(), (entry) => {
    const element = (entry as Entry).at(-1);
    return host.emit[0](coder ? coder.decode(element) : element);
  });
}
