import type { Push } from '../../plan/element-fn';
import type { Wait } from '../../plan/wait';

/** Pushes each element to all branches in turn. They are joined as a balanced tree, so thousands need little stack. */
export function fanOut(branches: readonly Push[]): Push {
  if (branches.length <= 1) return branches[0] ?? drop;
  const half = branches.length >> 1;
  const [first, second] = [fanOut(branches.slice(0, half)), fanOut(branches.slice(half))];
  const after = (wait: Promise<void>, element: unknown): Wait => wait.then(() => second(element));
  return (element) => {
    const wait = first(element);
    return wait ? after(wait, element) : second(element);
  };
}

function drop(): Wait {
  return undefined;
}
