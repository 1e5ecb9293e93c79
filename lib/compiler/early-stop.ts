import { postOrder } from '../base/graph';
import type { CollectionId } from '../plan/nodes';
import type { Member, Stage } from './stage';

/** How many elements are enough, if all that a stage makes, dead letters aside, goes to a `take` with `stopEarly`. */
export function limitOf({ root, members }: Stage): number | undefined {
  const limitIn = (member: Member): number | undefined => (member.kind === 'parDo' ? member.node.limit : undefined);
  if (!members.some((member) => limitIn(member) !== undefined)) return undefined;
  const readersOf = (collections: readonly CollectionId[]): Member[] =>
    members.filter(({ input }) => collections.includes(input));
  const next = (member: Member): Member[] => (limitIn(member) === undefined ? readersOf(member.outputs) : []);
  const first = root.kind === 'stored' ? members.slice(0, 1) : readersOf(root.node.outputs);
  const ends = postOrder(first, next).filter((member) => next(member).length === 0);
  const limits = members.filter((member) => limitIn(member) !== undefined);
  return ends.length === 1 && limits.length === 1 ? limitIn(ends[0]) : undefined;
}
