import { Code } from '../../base/generate';
import type { CallbackFn, Push } from '../../plan/element-fn';
import type { CollectionId, StepId } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import { build, expose } from '../expressions/build';
import { Evaluation } from '../expressions/evaluation';
import { inline } from '../expressions/inline';
import { isTruthy, not } from '../expressions/logic';
import {
  arrayOf,
  isDescending,
  codeOf,
  identitiesIn,
  isPair,
  leavesOf,
  NotInlined,
  unknown,
  withoutIdentities,
  type Compound,
  type Scalar,
  type Value,
} from '../expressions/value';
import { summarize } from '../optimizer/callbacks/summarize';
import type { Use } from '../optimizer/callbacks/summary';
import type { Member } from '../stage';

/** V8 does not optimise a function past a certain size. */
const MAX_STEPS = 48;
const MAX_BRANCHES = 8;

/** What a loop needs of the stage's general operators. They take every element that it cannot deal with itself. */
export interface LoopWiring {
  /** The members that read a collection, in the order of their turns. */
  branchesOf(collection: CollectionId): readonly Branch[];
  pushToAll(branches: readonly Branch[]): Push;
  counterOf(collection: CollectionId): Float64Array | undefined;
  readonly running: { step: StepId };
}

export interface Branch {
  readonly member: Member;
  readonly push: Push;
  /** Whether a loop can stand in for the member. */
  readonly isFusible: boolean;
  /** Absent for a member that only passes elements on. */
  readonly operator?: FusibleOperator;
  readonly tally?: { seen: number };
  readonly keySampler?: { countdown: number; add(key: unknown): void };
}

export interface FusibleOperator {
  readonly push: Push;
  readonly context: unknown;
  readonly fail: (element: unknown, error: unknown) => Wait;
  /** Goes on with an element whose callback gave a promise. */
  readonly later?: (element: unknown, promise: PromiseLike<unknown>) => Wait;
  readonly fuse?: Fuse;
}

/** For a member with no outputs: adds the statements that take the element, or throws `NotInlined`. */
export type Fuse = (element: Value, at: Evaluation, loop: Loop) => void;

/** One of the steps that every row meets in turn, if nothing but its verdict shows that it ran. */
export interface PureStep {
  readonly givesUp: Scalar;
  readonly passes: Scalar | undefined;
  readonly tally: Branch['tally'];
  readonly inputCounter: Float64Array | undefined;
}

/**
 * Writes the statements that take one element through a stage's members, without building it. For each callback it
 * tries these in turn:
 *
 *     inline it                  its expressions read the cells that they need
 *     call it                    on an object with only the fields that it reads; the element stays unbuilt
 *     hand the element over      built, to the general operator, which takes it from there
 */
export class Loop {
  readonly code = new Code();
  /** The variable that holds what must be waited for when the statements end. */
  readonly wait = this.code.local('wait');
  readonly pureSteps: PureStep[] = [];
  /** Why members need real objects. Each completes "it ...". */
  readonly obstacles = new Map<Member, { readonly reason: string; readonly isHandedOver: boolean }>();
  /** The variables that count elements, with the counters that they go to when the function ends. */
  readonly #counts = new Map<string, Float64Array>();
  readonly #wiring: LoopWiring;
  readonly #beforeCalls: string;
  /** The block that ends the element's way through the branch at hand. */
  #label = '';
  #member: Member | undefined;
  #steps = 0;
  #isPure = true;
  #callsOut = false;
  /** How often users' code has been given objects of the element. */
  #exposures = 0;

  /** `beforeCalls` is an expression that makes the element's position known, as general operators may need it. */
  constructor(wiring: LoopWiring, beforeCalls = '0') {
    this.#wiring = wiring;
    this.#beforeCalls = beforeCalls;
  }

  /** Whether every element costs little, since none of the user's code is called for it as a rule. */
  get isInlined(): boolean {
    return this.obstacles.size === 0 && !this.#callsOut;
  }

  /** Puts statements that hold `code.body` between those that start and end the counting. */
  counting(statements: string): string {
    const counts = [...this.#counts];
    const totals = counts.map(([count, counter]) => `${this.code.bind(counter, 'counter')}[0] += ${count};`);
    return `${counts.map(([count]) => `let ${count} = 0;`).join(' ')}
try {
${statements}
} finally {
${totals.join('\n')}
}`;
  }

  /** Adds the way of one element of the collection. */
  take(collection: CollectionId, element: Value): void {
    this.#inBlock(() => this.#flow(collection, element));
  }

  /** Adds the way of rare elements, which says nothing about that of the others. */
  rarely(write: () => void): void {
    const [isPure, callsOut, obstacles] = [this.#isPure, this.#callsOut, [...this.obstacles]];
    write();
    [this.#isPure, this.#callsOut] = [isPure, callsOut];
    this.obstacles.clear();
    for (const entry of obstacles) this.obstacles.set(...entry);
  }

  /** A statement that ends the element's way, with an expression for what to wait for. */
  exit(wait: string): string {
    return `{ ${this.wait} = ${wait}; break ${this.#label}; }`;
  }

  call(fn: (element: unknown, ...rest: never[]) => Wait, element: Value, ...rest: string[]): string {
    return `(${this.#beforeCalls}, ${this.code.bind(fn, 'push')}(${[build(element, this.code), ...rest].join(', ')}))`;
  }

  /** Says why the member at hand must be called, though the loop goes on. */
  note(reason: string): void {
    this.obstacles.set(this.#member!, { reason, isHandedOver: false });
  }

  /** `expose`, for a call of the user's code. */
  expose(element: Value, path: readonly number[], uses: readonly Use[]): { argument: string; element: Value } {
    const exposed = expose(element, path, uses, this.code);
    if (exposed.madeObjects) this.#exposures++;
    return exposed;
  }

  #flow(collection: CollectionId, element: Value): void {
    const counter = this.#wiring.counterOf(collection);
    const count = this.code.name('count');
    if (counter) this.#counts.set(count, counter);
    if (counter) this.code.add(`${count}++;`);
    const branches = this.#wiring.branchesOf(collection);
    if (branches.length === 1) this.#step(branches[0], element, counter);
    else if (branches.length > 1) this.#fork(branches, element);
  }

  /** Each branch makes objects of its own, which nobody can tell as long as only one branch shows them. */
  #fork(branches: readonly Branch[], element: Value): void {
    const { code, wait } = this;
    const exposures = this.#exposures;
    this.#isPure = false;
    const isUnbuilt = leavesOf(element).every(({ kind }) => kind !== 'unknown');
    if (isUnbuilt && branches.length <= MAX_BRANCHES) {
      let exposing = 0;
      const statements = code.capture(() =>
        branches.forEach((branch, at) => {
          const before = this.#exposures;
          this.#inBlock(() => this.#step(branch, element));
          if (this.#exposures > before) exposing++;
          if (at === branches.length - 1) return;
          const rest = this.#wiring.pushToAll(branches.slice(at + 1));
          const after = (built: unknown, pending: Promise<void>): Wait => pending.then(() => rest(built));
          code.add(`if (${wait} !== undefined) ${this.exit(this.call(after, element, wait))}`);
        }),
      );
      if (exposing <= 1 || identitiesIn(element).length === 0) return code.add(statements);
    }
    this.#exposures = exposures;
    this.#handOver(this.#wiring.pushToAll(branches), element);
    const reason = 'is one of several branches that share objects';
    for (const { member } of branches) this.obstacles.set(member, { reason, isHandedOver: true });
  }

  #step(branch: Branch, element: Value, inputCounter?: Float64Array): void {
    const { member, operator, tally } = branch;
    const { code } = this;
    if (element.kind === 'unknown') return this.#handOver(branch.push, element);
    const at = new Evaluation(code, () => this.exit(this.call(operator!.push, element)));
    let output: Value | undefined;
    let passes: Scalar | undefined;
    this.#member = member;
    const reason = at.tryInlining(() => {
      if (!branch.isFusible) throw new NotInlined('takes whole elements');
      if (++this.#steps > MAX_STEPS) throw new NotInlined('comes after too many steps');
      if (tally) code.add(`${code.bind(tally, 'tally')}.seen++;`);
      this.#sampleKey(branch, element);
      const statements = code.capture(() => {
        if (member.kind === 'pass') output = element;
        else if (member.kind === 'parDo') ({ output, passes } = this.#parDo(member, operator!, element, at));
        else operator!.fuse!(element, at, this);
      });
      // What an inlined callback computes is computed where it is needed, so it has no time of its own.
      if (at.hasEffects || !output) code.add(`${code.bind(this.#wiring.running, 'running')}.step = ${member.step};`);
      code.add(statements);
    });
    this.#callsOut ||= at.hasEffects;
    if (reason !== undefined) {
      this.obstacles.set(member, { reason, isHandedOver: true });
      return this.#handOver(branch.push, element);
    }
    this.#isPure &&= output !== undefined && !at.hasEffects;
    if (this.#isPure) this.pureSteps.push({ givesUp: at.givesUp, passes, tally, inputCounter });
    if (output) this.#flow(member.outputs[0], output);
  }

  #parDo(
    member: Member & { kind: 'parDo' },
    operator: FusibleOperator,
    element: Value,
    at: Evaluation,
  ): { output: Value; passes?: Scalar } {
    const fn = member.node.fn.get() as CallbackFn;
    if (fn.flow) asPair(element);
    if (fn.form === 'flatMap' && !summarize(fn.callback).yieldsInput)
      throw new NotInlined('gives any number of elements');
    const { form, callback } = fn.equivalent ?? fn;
    const isSortKey = fn.equivalent?.isSortKey;
    const argument = form === 'mapValues' ? asPair(element).items[1] : element;
    let result!: Value;
    const statements = this.code.capture(() => {
      const reason = at.tryInlining(() => (result = inline(callback, [argument, undefined], at)));
      if (reason === undefined) return isSortKey && checkSortKey(result, at);
      // What a map gives is not known anyway, so a call from here would gain nothing.
      if (form === 'map' || form === 'mapValues' || isSortKey) throw new NotInlined(reason);
      if (!fn.equivalent) this.note(reason);
      const exposed = this.expose(element, [], usesOf(callback, 0, form === 'flatMap'));
      const call = `${this.code.bind(callback, 'callback')}(${exposed.argument}, ${this.code.bind(operator.context, 'context')})`;
      result = unknown(this.code.store(form === 'flatMap' ? `!${call}.next().done` : call, 'result'));
      at.hasEffects = true;
      // Millrace's own callbacks neither keep nor change what they are given.
      if (!fn.equivalent) element = exposed.element;
    });
    const failing = (): string => `catch (error) ${this.exit(this.call(operator.fail, element, 'error'))}`;
    this.code.add(at.hasEffects ? `try {\n${statements}\n} ${failing()}` : statements);
    if (result.kind === 'unknown' && operator.later) {
      const made = this.code.store(codeOf(result), 'result');
      const isPromise = `typeof ${made} === 'object' && ${made} !== null && typeof ${made}.then === 'function'`;
      this.code.add(`if (${isPromise}) ${this.exit(this.call(operator.later, element, made))}`);
    }
    if (form === 'map') return { output: result };
    if (form === 'keyBy') return { output: arrayOf(isSortKey ? withoutIdentities(result) : result, element) };
    if (form === 'mapValues') {
      const [key, value] = asPair(element).items;
      return { output: arrayOf(key, isSortKey ? arrayOf(withoutIdentities(result), value) : result) };
    }
    const passes = form === 'tap' ? undefined : isTruthy(result);
    if (passes) this.code.add(`if (${not(passes).code}) break ${this.#label};`);
    return { output: element, passes };
  }

  #sampleKey({ member, keySampler }: Branch, element: Value): void {
    if (!keySampler) return;
    const key = member.kind === 'precombine' && member.node.by === 'value' ? element : asPair(element).items[0];
    const sampler = this.code.bind(keySampler, 'sampler');
    this.code.add(`if (--${sampler}.countdown === 0) ${sampler}.add(${build(key, this.code)});`);
  }

  #handOver(push: Push, element: Value): void {
    this.#isPure = false;
    this.#callsOut = true;
    this.#exposures++;
    this.code.add(`${this.wait} = ${this.call(push, element)};`);
  }

  #inBlock(write: () => void): void {
    const outer = this.#label;
    this.code.add(`${(this.#label = this.code.name('branch'))}: {`);
    write();
    this.code.add('}');
    this.#label = outer;
  }
}

export function asPair(element: Value): Compound {
  if (!isPair(element)) throw new NotInlined('gets elements that are not known to be pairs');
  return element as Compound;
}

/** What a function does with one parameter. A generator that `yieldsIt` back is a filter, and keeps nothing. */
export function usesOf(callback: unknown, parameter: number, yieldsIt = false): readonly Use[] {
  const { uses, captures, isAsync } = summarize(callback, parameter);
  // Such a function may read the element when later steps have changed it.
  if (captures || isAsync) return [{ path: [], escape: 'holds' }];
  return yieldsIt ? uses.filter((use) => !use.handedOn) : uses;
}

export function checkSortKey(key: Value, at: Evaluation): void {
  if (isDescending(key)) return checkSortKey(key.items[0], at);
  if (at.hasEffects || key.kind === 'object' || key.kind === 'unknown') {
    throw new NotInlined('has a sort key whose type is not known');
  }
  if (key.kind === 'array') key.items.forEach((part) => checkSortKey(part, at));
}
