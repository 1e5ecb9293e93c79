import { allOutputs, type Member, type Stage } from '../compiler/stage';
import type { Push } from '../plan/element-fn';
import type { CollectionId, ParDoNode, Plan, PlanNode } from '../plan/nodes';
import { GLOBAL_WINDOW, isGlobal, NO_TIMESTAMP, ONLY_PANE, type Pane, type Stamp, type Window } from '../plan/stamp';
import { shufflesTime, timingOf, windowingOf } from '../plan/timing';

/**
 * The stamp of the element that is being pushed, so that no element needs a wrapper. A step that changes stamps has a
 * register of its own, which it sets before each push and which the steps after it read. Nothing is ever restored.
 */
export class StampRegister implements Stamp {
  timestamp: number = NO_TIMESTAMP;
  window: Window = GLOBAL_WINDOW;
  pane: Pane = ONLY_PANE;

  load({ timestamp, window, pane }: Stamp): void {
    this.timestamp = timestamp;
    this.window = window;
    this.pane = pane;
  }
}

export function snapshot({ timestamp, window, pane }: Stamp): Stamp {
  return { timestamp, window, pane };
}

/** The registers that one operator works with. */
export interface Stamps {
  readonly input: StampRegister;
  /** The same as `input`, except for a step that changes stamps or holds elements. That must set it before it pushes. */
  readonly output: StampRegister;
  readonly isWindowed: boolean;
  readonly hasWindowedSides: boolean;
}

/** Whether a stage has anything to do with event time. One that does not needs no registers. */
export function usesTime(plan: Plan, { root, members }: Stage): boolean {
  const { stamped } = timingOf(plan);
  const nodes = [root.node, ...members.flatMap((member) => ('node' in member ? [member.node] : []))];
  return (
    nodes.some((node) => shufflesTime(plan, node)) ||
    [root.node, ...members].some((part) => allOutputs(part).some((output) => stamped.has(output))) ||
    members.some(({ input }) => stamped.has(input))
  );
}

/** Says which register holds the stamps of each of a stage's collections. */
export class StageRegisters {
  readonly root = new StampRegister();
  readonly #plan: Plan;
  readonly #registers = new Map<CollectionId, StampRegister>();

  constructor(plan: Plan, { root, members }: Stage) {
    this.#plan = plan;
    for (const { deadLetters } of [root.node, ...members]) {
      if (deadLetters !== undefined) this.#registers.set(deadLetters, new StampRegister());
    }
    for (const member of members) {
      const own = changesStamps(member) ? new StampRegister() : this.of(member.input);
      for (const output of member.outputs) if (!this.#registers.has(output)) this.#registers.set(output, own);
    }
  }

  /** With no collection, the root's. */
  of(collection: CollectionId | undefined): StampRegister {
    return (collection !== undefined && this.#registers.get(collection)) || this.root;
  }

  for(member: Member): Stamps {
    const plan = this.#plan;
    const isWindowed = (collection: CollectionId): boolean => windowingOf(plan, collection).shape.kind !== 'global';
    const { sides = {}, awaitedSides = {} } = member.kind === 'parDo' ? member.node : ({} as Partial<ParDoNode>);
    return {
      input: this.of(member.input),
      output: this.of(member.outputs[0] ?? member.input),
      isWindowed: isWindowed(member.input),
      hasWindowedSides: Object.values({ ...sides, ...awaitedSides }).some((view) => isWindowed(plan.views[view].input)),
    };
  }

  /** For a union, whose inputs have registers of their own. */
  passing({ input, outputs }: Member, next: Push): Push {
    const [from, to] = [this.of(input), this.of(outputs[0])];
    return (element) => {
      to.load(from);
      return next(element);
    };
  }

  /** A dead letter says which window its element was in. It has that element's timestamp, in the global window. */
  deadLetters(node: PlanNode, input: CollectionId | undefined, queue: Push): Push {
    const from = this.of(node.kind === 'parDo' && node.holds ? node.outputs[0] : input);
    const to = this.of(node.deadLetters!);
    return (letter) => {
      const { timestamp, window, pane } = from;
      to.load({ timestamp, window: GLOBAL_WINDOW, pane: ONLY_PANE });
      const times = {
        ...(timestamp > -Infinity && { timestamp }),
        ...(!isGlobal(window) && { window: { ...window } }),
        ...(pane.isRetraction && { isRetraction: true }),
      };
      return queue(Object.assign(letter as object, times));
    };
  }
}

function changesStamps(member: Member): boolean {
  if (member.kind !== 'parDo') return member.kind === 'pass';
  const { timestamps, window, holds, retractions, fn } = member.node;
  return Boolean(timestamps ?? window ?? holds ?? retractions) || fn.get().form === 'doFn';
}
