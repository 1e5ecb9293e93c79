import { Fault } from '../../base/fault';
import type { Group } from '../../coders/group';
import type { Arrange, OperatorHost, PushEncoded, TaskOperator } from '../../plan/element-fn';
import { drain, type Wait } from '../../plan/wait';
import { copier, optional, pairsOf, tupleOf } from '../coders';
import { coded, type CollectionRef } from '../collection-ref';
import { showValue } from '../elements';
import { emitAll } from '../emit-each';
import { shuffle } from '../group';
import { GroupSorter, pairEntries, SortedEntries, type Entry, type EntryOrder } from '../sorting/entries';
import { readOrdering } from '../sorting/ordering';
import { compareKeys, kindOf, KINDS } from '../sorting/sort-key';
import { StepBuilder } from '../step-builder';

type CoGrouped = [key: unknown, groups: [Group<Entry>, Group<Entry>]];

/** Sorts both sides of each key by time, and walks them together. */
export function asOfJoin(left: CollectionRef, other: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(left.builder, 'asOfJoin', options, ['time', 'otherTime', 'deadLetters']);
  const [[lefts, leftOrder], [rights, rightOrder]] = [left, step.collection(other)].map((side, at) => {
    const name = at === 0 ? 'time' : 'otherTime';
    const time = step.check.syncCallback(step.options[name], name);
    if (time.length > 1) throw step.check.error(`${name} takes one value, and picks its time.`);
    return pairEntries(step, side, readOrdering(step.check, time));
  });
  const groups = shuffle(step, [lefts, rights], {
    coGroup: true,
    required: [true, false],
    wrapped: true,
    hasSortKeys: true,
  });
  const coder = pairsOf(tupleOf([leftOrder.coder, optional(rightOrder.coder)]));
  const open = (host: OperatorHost): TaskOperator => openAsOf(host, leftOrder, rightOrder);
  const arrange: Arrange | undefined = coder ? undefined : (key, a: Entry, b: Entry): unknown => [key, [a[1], b[1]]];
  return coded(step.plumb(groups, { form: 'operator', open, arrange, flow: 'asOf' }, { dropsGroups: true }), coder);
}

function openAsOf(host: OperatorHost, leftOrder: EntryOrder, rightOrder: EntryOrder): TaskOperator {
  const [leftSorter, rightSorter] = [new GroupSorter(leftOrder, host), new GroupSorter(rightOrder, host)];
  const copy = copier(host.coders);
  const emit = (key: unknown, left: Entry, right?: Entry): Wait =>
    host.emit[0]([copy(key), [leftOrder.valueOf(left), right && rightOrder.valueOf(right)]]);

  function joinDecoded(key: unknown, lefts: Iterable<Entry>, rights: Iterator<Entry>): Wait {
    let next = rights.next();
    let latest: Entry | undefined;
    return emitAll(lefts, (left): Wait => {
      for (; !next.done && isAtOrBefore(next.value[0], (left as Entry)[0]); next = rights.next()) {
        if (isTime(next.value[0])) latest = next.value;
      }
      return emit(key, left as Entry, copy(latest) as Entry | undefined);
    });
  }

  function joinEncoded(key: unknown, lefts: SortedEntries, rights: SortedEntries, output: { push: PushEncoded }): Wait {
    let [left, next, latest] = [0, 0, -1];
    while (next < rights.size && rights.kindAt(next) <= KINDS.nan) next++;
    return drain(() => {
      while (left < lefts.size) {
        for (; next < rights.size && lefts.kindAt(left) > KINDS.nan; latest = next++) {
          if (lefts.kindAt(left) !== rights.kindAt(next)) throw otherType(timeAt(lefts, left), timeAt(rights, next));
          if (rights.compare(next, lefts, left) > 0) break;
        }
        const cursor = lefts.at(left++);
        const wait =
          latest < 0 ? emit(key, cursor.decode() as Entry) : output.push(cursor.key, cursor, rights.at(latest));
        if (wait) return wait;
      }
      return undefined;
    });
  }

  return {
    push: (element): Wait => {
      const [key, groups] = element as CoGrouped;
      const [lefts, rights] = [leftSorter.sort(groups[0]), rightSorter.sort(groups[1])];
      return host.encoded && lefts instanceof SortedEntries && rights instanceof SortedEntries
        ? joinEncoded(key, lefts, rights, host.encoded)
        : joinDecoded(key, lefts, rights[Symbol.iterator]());
    },
  };
}

/** What is no time sorts first, and so is passed before any match is made. */
function isTime(time: unknown): boolean {
  return time !== null && time !== undefined && time === time;
}

function isAtOrBefore(otherTime: unknown, time: unknown): boolean {
  if (!isTime(otherTime) || !isTime(time)) return !isTime(otherTime);
  if (kindOf(otherTime) === kindOf(time)) return compareKeys(otherTime, time) <= 0;
  throw otherType(time, otherTime);
}

function timeAt(entries: SortedEntries, index: number): unknown {
  return (entries.at(index).decode() as Entry)[0];
}

function otherType(time: unknown, otherTime: unknown): Fault {
  return new Fault(
    `Cannot compare the time ${showValue(time)} with ${showValue(otherTime)}, which is of another type.`,
    {
      hint: 'Have `time` and `otherTime` give the same type.',
    },
  );
}
