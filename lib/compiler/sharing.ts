import { MultiMap } from '../base/graph';
import type { CollectionId, ParDoNode, Plan } from '../plan/nodes';
import { effectsOf, isStableMethod, noEffects, unknownEffects, type Effects } from './optimizer/callbacks/effects';
import type { Path } from './optimizer/callbacks/summary';
import { writesOf, type Writes } from './optimizer/callbacks/writes';
import { allOutputs, type Member, type Stage } from './stage';

/** Who else needs an element's objects to stay as they are. */
export const enum Sharers {
  None,
  /** Whoever made or kept them: a step's state, an earlier branch, or a later element that holds them too. */
  Others,
  /** A branch that is still to get this element. */
  LaterBranch,
}

/** How the elements stand that one member receives. */
export interface Access {
  readonly sharers: Sharers;
  /** A step before it has promised to undo all changes when the push ends. */
  readonly isUndone: boolean;
}

const OWN: Access = { sharers: Sharers.None, isUndone: false };
const PATH_LISTS = ['changed', 'stored', 'exposed', 'tested', 'returned', 'compared'] as const;

/** Finds which of a stage's members share objects. It reads callbacks' source only when an answer depends on it. */
export class Sharing {
  readonly #stage: Stage;
  readonly #sliced: ReadonlySet<ParDoNode>;
  readonly #access = new Map<Member, Access>();
  readonly #readers: MultiMap<CollectionId, Member>;
  #aliased: Set<CollectionId> | undefined;
  #keepsElements: boolean | undefined;

  /** The `sliced` windows push each element once. */
  constructor(stage: Stage, sliced: ReadonlySet<ParDoNode>) {
    this.#stage = stage;
    this.#sliced = sliced;
    this.#readers = MultiMap.of(stage.members.toSorted(byTurn), ({ input }) => [input]);
    const inherited = new Map<CollectionId, Access>();
    for (const member of stage.members) {
      const before = inherited.get(member.input) ?? OWN;
      const access = this.#atFork(member, this.#readers.get(member.input), before);
      this.#access.set(member, access);
      const after = this.#after(member, access);
      for (const output of allOutputs(member)) inherited.set(output, stricter(inherited.get(output) ?? after, after));
    }
  }

  accessOf(member: Member): Access {
    return this.#access.get(member)!;
  }

  /** Whether nothing else holds the objects that the member receives, so that it may keep them as they are. */
  owns(member: Member): boolean {
    return this.accessOf(member).sharers === Sharers.None && !this.#isAliased(member.input);
  }

  /** The properties that steps before the member may set in an element after they have passed it on. */
  rewrittenBefore(member: Member): Set<string> {
    const inputs = new Set([member.input]);
    const feeders = this.#stage.members
      .toReversed()
      .filter((other) => allOutputs(other).some((output) => inputs.has(output)) && inputs.add(other.input));
    let repeats = false;
    const names = feeders.reverse().flatMap((feeder) => {
      repeats ||= feeder.kind === 'parDo' && ['flatMap', 'doFn'].includes(feeder.node.fn.get().form);
      const writes = writesIn(feeder);
      return [...((repeats ? writes?.names : writes?.outerNames) ?? [])];
    });
    return new Set(names);
  }

  #atFork(member: Member, branches: readonly Member[], before: Access): Access {
    if (branches.length === 1 || !runsUserCode(member)) return before;
    if (member !== branches.at(-1)) return { sharers: Sharers.LaterBranch, isUndone: false };
    this.#keepsElements ??= this.#stage.members.some((other) => mayKeep(other, effectsIn(other)));
    const isFree = !this.#isAliased(member.input) && !(this.#keepsElements && runsUserCode(branches.at(-2)!));
    return isFree ? before : { sharers: Math.max(before.sharers, Sharers.Others), isUndone: false };
  }

  #after(member: Member, access: Access): Access {
    if (member.kind !== 'parDo') return access;
    const { node } = member;
    const sharedWith = (sharers: Sharers): Access => ({ sharers: Math.max(access.sharers, sharers), isUndone: false });
    if (node.window) {
      const [, tooLate] = node.outputs;
      // What is too late for one window or grouping still goes to the others.
      const repeats = (mayOverlap(node) && !this.#sliced.has(node)) || this.#readers.get(tooLate).length > 0;
      return repeats ? sharedWith(Sharers.Others) : access;
    }
    if (node.hasState) return sharedWith(Sharers.Others);
    const { form } = node.fn.get();
    if (node.outputs.length > 1 && form === 'doFn') return sharedWith(Sharers.LaterBranch);
    // Its results wait until it has succeeded, so it cannot refill a reused object between two of them.
    const holdsResults = member.deadLetters !== undefined && (form === 'flatMap' || form === 'doFn');
    if (holdsResults && writesIn(member)?.names.size) return sharedWith(Sharers.Others);
    if (node.outputs.length > 1 && this.#isAliased(member.input)) return sharedWith(Sharers.Others);
    if (access.sharers === Sharers.None) return access;
    // What comes out of a step that holds elements belongs to pushes that have ended.
    const isUndone = !node.holds && form !== 'doFn' && (access.isUndone || mayTouch(effectsIn(member)));
    return { sharers: access.sharers, isUndone };
  }

  /** Whether an object in one of the collection's elements may be in another too, or be kept by the user's code. */
  #isAliased(collection: CollectionId): boolean {
    if (!this.#aliased) {
      const { root, members } = this.#stage;
      const source = root.kind === 'read' ? root.node.source.get() : undefined;
      const isFresh = source ? source.rowFields !== undefined || source.givesBatches : root.kind !== 'merge';
      const aliased = (this.#aliased = new Set(isFresh ? [] : root.node.outputs));
      for (const member of members) {
        if (aliased.has(member.input) || mayAlias(member)) allOutputs(member).forEach((output) => aliased.add(output));
      }
    }
    return this.#aliased.has(collection);
  }
}

/** Branches that only encode an element go first, so that they need no protection. */
export function byTurn(a: Member, b: Member): number {
  return Number(runsUserCode(a)) - Number(runsUserCode(b));
}

/** What the user's code in a member may do to its element. */
export function effectsIn(member: Member): Effects {
  if (member.kind === 'precombine') {
    const { valueReaders, dropsValues } = member.node.fn.get();
    if (!valueReaders) return dropsValues ? noEffects() : unknownEffects();
    const each = valueReaders.map(({ callback, parameter }) => effectsOf(callback, parameter));
    // What a combiner stores, it copies by itself.
    const touched = each.flatMap(({ changed, exposed, tested }) => [...changed, ...exposed, ...tested]);
    return { ...noEffects(), tested: touched.length > 0 ? [[]] : [] };
  }
  const callback = callbackIn(member);
  if (callback === undefined || member.kind !== 'parDo') return noEffects();
  const fn = member.node.fn.get();
  if (fn.form === 'doFn' && !isStableMethod(fn.hooks, 'processElement')) return unknownEffects();
  if (fn.form === 'operator' && fn.callsWithBatches) return unknownEffects();
  const effects = effectsOf(callback);
  if (fn.form !== 'mapValues') return effects;
  const inPair = PATH_LISTS.map((list) => [list, effects[list].map((path): Path => [1, ...path])]);
  return { ...effects, ...Object.fromEntries(inPair) };
}

export function writesIn(member: Member): Writes | undefined {
  const callback = callbackIn(member);
  return callback === undefined ? undefined : writesOf(callback);
}

/** Whether code may do more to an element's objects than read them and pass them on. */
export function mayTouch({ changed, stored, exposed, tested }: Effects): boolean {
  return changed.length + stored.length + exposed.length + tested.length > 0;
}

/** Whether the member's own code works on elements after their push has ended. */
export function worksLater(member: Member): boolean {
  const fn = member.kind === 'parDo' ? member.node.fn.get() : undefined;
  if (fn?.form === 'doFn') return fn.hooks.finishBundle !== undefined;
  return member.kind === 'parDo' && member.node.holds === true && callbackIn(member) !== undefined;
}

function mayKeep(member: Member, { stored, exposed }: Effects): boolean {
  return worksLater(member) || stored.length + exposed.length > 0;
}

function mayOverlap({ window }: ParDoNode): boolean {
  return window?.shape.kind === 'sliding' || window?.shape.kind === 'custom';
}

function mayAlias(member: Member): boolean {
  if (member.kind !== 'parDo') return false;
  const fn = member.node.fn.get();
  if (callbackIn(member) === undefined) return mayOverlap(member.node);
  const effects = effectsIn(member);
  if (fn.form === 'flatMap' || fn.form === 'doFn' || mayTouch(effects)) return true;
  return effects.mayShare && fn.form !== 'filter' && fn.form !== 'tap' && fn.form !== 'keyBy';
}

/** The function that is given the member's elements, unless it is one of Millrace's that only moves their parts. */
function callbackIn(member: Member): unknown {
  if (member.kind !== 'parDo' || member.node.window) return undefined;
  const fn = member.node.fn.get();
  if (fn.form === 'doFn') return fn.hooks.processElement;
  return fn.flow ? undefined : fn.callback;
}

function runsUserCode({ kind, deadLetters }: Member): boolean {
  return deadLetters !== undefined || kind === 'parDo' || kind === 'pass' || kind === 'precombine';
}

function stricter(a: Access, b: Access): Access {
  return { sharers: Math.max(a.sharers, b.sharers), isUndone: a.isUndone && b.isUndone };
}

/** What is known about the elements of a stage's collections. */
export interface Lineage {
  /** Collections whose elements may contain a view of the engine's data: a group, a side input, or a bag or map of state. */
  readonly withGroups: ReadonlySet<CollectionId>;
  /** Collections whose elements may be pushed after the reader has moved on from the record that they came from. */
  readonly delayed: ReadonlySet<CollectionId>;
}

export function traceLineage(plan: Plan, { root, members }: Stage): Lineage {
  const withGroups = new Set(root.kind === 'group' && root.node.kind === 'groupByKey' ? root.node.outputs : []);
  const delayed = new Set<CollectionId>();
  for (const member of members) {
    const node = member.kind === 'parDo' ? member.node : undefined;
    if ((withGroups.has(member.input) && !node?.holds && !node?.dropsGroups) || (node && seesViews(plan, node))) {
      member.outputs.forEach((output) => withGroups.add(output));
    }
    if (delayed.has(member.input) || node?.holds) allOutputs(member).forEach((output) => delayed.add(output));
  }
  return { withGroups, delayed };
}

function seesViews(plan: Plan, { fn, hasState, sides, awaitedSides }: ParDoNode): boolean {
  const forms = Object.values({ ...sides, ...awaitedSides }).map((view) => plan.views[view].form);
  const element = fn.get();
  const isBuiltIn = element.form !== 'doFn' && element.flow !== undefined;
  return hasState === true || (!isBuiltIn && forms.some((form) => form !== 'singleton' && form !== 'list'));
}
