import { inspect } from 'node:util';
import type { ClassCoder, Coder } from '../../coders/coder';
import { copyValue } from '../../coders/copy';
import { Fault } from '../../base/fault';
import type { Push } from '../../plan/element-fn';
import type { StepId } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import { StepFailure } from '../failure';

export interface Branch {
  readonly step: StepId;
  readonly push: Push;
  /** It hands the element to user code, or keeps it. */
  readonly mayMutate: boolean;
}

export interface Copying {
  readonly coders: readonly ClassCoder[];
  readonly coder: Coder<unknown> | undefined;
  /** Elements may share objects, so that changing one changes another which is still to come. */
  readonly overlapping: boolean;
}

/** Pushes each element to all branches. Those that could change it get a copy each, the last only if elements overlap. */
export function fanOut(branches: readonly Branch[], copying: Copying): Push {
  const ordered = branches.toSorted((a, b) => Number(a.mayMutate) - Number(b.mayMutate));
  const pushes = ordered.map((branch, index) => {
    if (!branch.mayMutate || ordered.length === 1) return branch.push;
    return index < ordered.length - 1 ? isolate(branch, copying) : separate(branch.push, copying);
  });
  return pushes.reduceRight((rest: Push | undefined, push) => (rest ? inTurn(push, rest) : push), undefined) ?? drop;
}

/** Keeps a branch from changing the element that it is given. What cannot be copied is watched instead. */
export function isolate({ step, push }: Pick<Branch, 'step' | 'push'>, copying: Copying): Push {
  return pushCopies(push, copying, (element) => watch(step, push, element));
}

/** For a branch that has an element to itself: keeps it from changing the parts that other elements hold too. */
export function separate(push: Push, copying: Copying): Push {
  return copying.overlapping ? pushCopies(push, copying, push) : push;
}

function pushCopies(push: Push, { coders, coder }: Copying, pushOriginal: Push): Push {
  return (element) => {
    if (typeof element !== 'object' || element === null) return push(element);
    let copy: unknown;
    try {
      copy = coder ? coder.decode(copyValue(coder.encode(element), coders)) : copyValue(element, coders);
    } catch {
      return pushOriginal(element);
    }
    return push(copy);
  };
}

function watch(step: StepId, push: Push, element: unknown): Wait {
  const before = snapshot(element);
  const compare = (): undefined => {
    if (snapshot(element) === before) return;
    const fault = new Fault('This step, or one after it, changed an element that another branch also gets.', {
      hint: 'Return a new value, or declare a coder for its class so that each branch gets a copy.',
    });
    throw new StepFailure(step, fault, { element });
  };
  return push(element)?.then(compare) ?? compare();
}

function snapshot(element: unknown): string {
  return inspect(element, { depth: 12, maxArrayLength: null, maxStringLength: null, customInspect: false });
}

function inTurn(first: Push, second: Push): Push {
  const after = (wait: Promise<void>, element: unknown): Wait => wait.then(() => second(element));
  return (element) => {
    const wait = first(element);
    return wait ? after(wait, element) : second(element);
  };
}

function drop(): Wait {
  return undefined;
}
