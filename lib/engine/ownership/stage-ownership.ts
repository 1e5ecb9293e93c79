import { isAsyncFunction } from 'node:util/types';
import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import { copyIfPossible } from '../../coders/copy';
import type { Effects } from '../../compiler/optimizer/callbacks/effects';
import { valueAt, type Path } from '../../compiler/optimizer/callbacks/summary';
import { ANY_PROPERTY } from '../../compiler/optimizer/callbacks/writes';
import { effectsIn, mayTouch, Sharers, Sharing, worksLater, writesIn } from '../../compiler/sharing';
import type { CompiledPlan, Member, Stage } from '../../compiler/stage';
import { slicedCombines } from '../../compiler/window-flow';
import type { Keeper, Push } from '../../plan/element-fn';
import type { CollectionId, Plan } from '../../plan/nodes';
import type { Attempt } from '../attempt';
import { StepFailure } from '../failure';
import { retainingValues } from './changed-groups';
import { describeInstances, isObject, Snapshot } from './snapshot';

/** Of a part's budget, for the values of one group that a step may change. */
const RETAINED_SHARE = 0.25;

/**
 * Makes a stage follow the rule of ownership: a step may change the element that it is given, and only the steps after
 * it see that. Objects are shared, and so keep their identity, until something would break the rule:
 *
 *     a step on a branch sets a property     it gets a copy of that object
 *     it may change more than can be seen    a snapshot undoes that when the push ends
 *     the engine keeps an element            a snapshot recalls it as it was
 */
export class StageOwnership {
  readonly #plan: Plan;
  readonly #coders: readonly ClassCoder[];
  readonly #sharing: Sharing;
  readonly #withGroups: ReadonlySet<CollectionId>;
  readonly #attempt: () => Attempt;
  /** The snapshots that will be undone when the pushes under way end. */
  readonly #pending: Snapshot[] = [];

  constructor(compiled: CompiledPlan, stage: Stage, withGroups: ReadonlySet<CollectionId>, attempt: () => Attempt) {
    this.#plan = compiled.plan;
    this.#coders = compiled.plan.coders.get();
    this.#sharing = new Sharing(stage, new Set(slicedCombines(compiled).values()));
    this.#withGroups = withGroups;
    this.#attempt = attempt;
  }

  /** Whether nothing else holds the objects that the member receives. */
  owns(member: Member): boolean {
    return this.#sharing.owns(member);
  }

  /** Wraps the push into a member. It is returned as it is where the member needs nothing. */
  receiving(member: Member, push: Push): Push {
    const { sharers, isUndone } = this.#sharing.accessOf(member);
    const hasGroups = this.#withGroups.has(member.input);
    if (worksLater(member) && member.kind === 'parDo' && member.node.holds) {
      push = this.#copyingRewritten(this.#sharing.rewrittenBefore(member), effectsIn(member).compared, push);
    }
    if (hasGroups && writesIn(member)?.mayChangeOthers) push = this.#retainingGroups(sharers !== Sharers.None, push);
    if (sharers === Sharers.None) return push;
    const effects = effectsIn(member);
    // A snapshot does not reach the values of groups.
    const needsUndoing = mayTouch(effects) && (!isUndone || hasGroups);
    const keeps = worksLater(member) || effects.stored.length > 0;
    return needsUndoing || keeps ? this.#guarding(member, effects, push) : push;
  }

  /** Wraps a push out of a member. An async DoFn that does not await `emit` may change an object that later steps still use. */
  emitting(member: Member, next: Push): Push {
    const fn = member.kind === 'parDo' ? member.node.fn.get() : undefined;
    const writes = fn?.form === 'doFn' && isAsyncFunction(fn.hooks.processElement) ? writesIn(member) : undefined;
    if (!writes?.writesAfterEmit) return next;
    return this.#copyingRewritten(new Set([...writes.names].filter((name) => name !== ANY_PROPERTY)), [], next);
  }

  /** For what a member keeps of its `input`, or of its own `output`. */
  keeper(member: Member, of: 'input' | 'output'): Keeper {
    if (of === 'input' && this.owns(member)) return { keep: (element) => element, recall: (elements) => elements };
    const coder = of === 'input' ? this.#plan.collections[member.input].coder?.get() : undefined;
    return {
      keep: (element): unknown => {
        if (!isObject(element)) return element;
        const snapshot = new Snapshot(element, this.#coders, true);
        return coder && snapshot.instances.length > 0 ? copyIfPossible(element, this.#coders, coder) : snapshot;
      },
      recall: (tokens): unknown[] => {
        // An object that was reused is copied in every element, also where it has come back to what it was.
        const changed = new Set(tokens.flatMap((token) => (token instanceof Snapshot ? token.changed : [])));
        return tokens.map((token) => (token instanceof Snapshot ? token.copying(changed) : token));
      },
    };
  }

  #guarding(member: Member, effects: Effects, push: Push): Push {
    const { changed, stored, exposed, compared } = effects;
    const coders = this.#coders;
    const coder = this.#plan.collections[member.input].coder?.get();
    const isWatched = this.#sharing.accessOf(member).sharers === Sharers.LaterBranch;
    const isLater = worksLater(member);
    // Undoing would reach into what the step keeps, so what it may both keep and change must be its own.
    const own = isLater ? [...stored, ...exposed] : changed.length + exposed.length > 0 ? stored : [];
    const keeps = isLater || stored.length > 0;

    return (element) => {
      if (!isObject(element)) return push(element);
      const at = (paths: readonly Path[]): object[] => paths.map((path) => valueAt(element, path)).filter(isObject);
      const snapshot = new Snapshot(element, coders);
      if (coder && snapshot.instances.length > 0) {
        const copy = copyIfPossible(element, coders, coder);
        if (copy !== element) return push(copy);
      }
      const copied = at(changed);
      if (own.length > 0) copied.push(...snapshot.reachableFrom(at(own), at(compared)));
      if (keeps) for (const earlier of this.#pending) copied.push(...earlier.changed);
      const instances = isWatched ? describeInstances(snapshot.instances) : '';
      const undo = (): undefined => {
        this.#pending.pop();
        if (snapshot.undo() && (!isWatched || instances === describeInstances(snapshot.instances))) return;
        throw new StepFailure(member.step, changedForOthers(), { element });
      };
      this.#pending.push(snapshot);
      return push(snapshot.copying(copied.length > 0 ? new Set(copied) : undefined))?.then(undo) ?? undo();
    };
  }

  /** For steps that will still be using an element when the steps before them go on, and set these properties. */
  #copyingRewritten(names: ReadonlySet<string>, compared: readonly Path[], push: Push): Push {
    if (names.size === 0) return push;
    // A name may be that of a method, such as `push` or `setTime`, or an index.
    const isRewritten = (object: object): boolean =>
      names.has(ANY_PROPERTY) || [...names].some((name) => name in object);
    return (element) => {
      if (!isObject(element)) return push(element);
      const snapshot = new Snapshot(element, this.#coders, true);
      const copied = new Set(snapshot.filter(isRewritten));
      for (const path of compared) copied.delete(valueAt(element, path) as object);
      return push(snapshot.copying(copied));
    };
  }

  #retainingGroups(isShared: boolean, push: Push): Push {
    return (element) =>
      push(retainingValues(element, this.#coders, this.#attempt().workspace.budgetBytes * RETAINED_SHARE, isShared));
  }
}

function changedForOthers(): Fault {
  return new Fault('This step, or one after it, changed an element that another branch also gets.', {
    hint: 'Return a new value. Or declare a coder for its class, and do not freeze it, so that the change can be kept apart.',
  });
}
