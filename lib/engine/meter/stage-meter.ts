import { allOutputs, type CompiledPlan, type Member, type Stage } from '../../compiler/stage';
import type { Push } from '../../plan/element-fn';
import type { CollectionId, StepId } from '../../plan/nodes';
import { makerOf } from '../../plan/plan-index';
import { redact } from '../../plan/redact';
import type { Wait } from '../../plan/wait';
import { preview } from '../failure';
import type { Operator } from '../operators/operator';
import { isPair } from '../operators/pairs';
import { stepNow } from '../running-step';
import { KeySampler } from './key-sampler';
import { probed, type ProbeSpec } from './probes';
import type { Measuring, RecordCounter, TaskStatistics } from './statistics';

const ONE_FOR_ONE = ['map', 'tap', 'keyBy', 'mapValues'];
/** In a larger plan, compiling a probe for each step costs more than it saves. */
const MOST_COMPILED_STEPS = 200;
const KEY_LENGTH = 120;

/** The counters of one stage, and the probes that a stage program puts between its steps to feed them. */
export class StageMeter {
  readonly steps: readonly StepId[];
  readonly alarm: NonNullable<ProbeSpec['alarm']>;
  readonly #compiled: CompiledPlan;
  readonly #stage: Stage;
  readonly #keys: Measuring['keys'];
  readonly #specialize: boolean;
  /** What the root gives. */
  readonly #first: CollectionId;
  readonly #counters = new Map<CollectionId, RecordCounter>();
  /** Outputs that have exactly as many elements as an input, and so need no counter. */
  readonly #sameAs = new Map<CollectionId, CollectionId>();
  readonly #samplers = new Map<StepId, KeySampler>();
  #spilledBytes = 0;
  #oneShort: readonly CollectionId[] = [];

  constructor(compiled: CompiledPlan, stage: Stage, keys: Measuring['keys'], ring: () => void) {
    this.#compiled = compiled;
    this.#stage = stage;
    this.#keys = keys;
    this.#specialize = compiled.rewrites.includes('specialize') && compiled.plan.steps.length <= MOST_COMPILED_STEPS;
    // V8 can build the address of a buffer into code, but not that of an array that was made without one.
    this.alarm = { countdown: new Int32Array(new ArrayBuffer(4)), ring };
    this.#first = stage.root.kind === 'stored' ? stage.root.node.inputs[0] : stage.root.node.outputs[0];
    this.steps = [...new Set([stage.root.node.step, ...stage.members.map(({ step }) => step)])];
    for (const member of stage.members) {
      const keepsCount = member.kind === 'parDo' && ONE_FOR_ONE.includes(member.node.fn.get().form);
      if (keepsCount && allOutputs(member).length === 1) this.#sameAs.set(member.outputs[0], member.input);
    }
  }

  /** There is none for a collection whose count follows from another's. */
  counterOf(collection: CollectionId): RecordCounter | undefined {
    if (!this.#counters.has(collection) && !this.#sameAs.has(collection)) {
      this.#counters.set(collection, new Float64Array(new ArrayBuffer(8)));
    }
    return this.#counters.get(collection);
  }

  /** `push` takes the elements of the collection. */
  counted(collection: CollectionId, push: Push): Push {
    if (this.#sameAs.has(collection) || collection === this.#first) return push;
    const maker = makerOf(this.#compiled.plan, collection);
    // Other steps either say themselves that they are running again, or have nothing left to do.
    const goesOn = maker?.kind === 'parDo' && maker.fn.get().form === 'operator';
    const returningTo = goesOn ? maker.step : undefined;
    return probed(push, { counter: this.counterOf(collection), returningTo }, this.#specialize);
  }

  timed(member: Member, operator: Operator): Operator {
    const { step } = member;
    const during = (work: () => Wait) => async (): Promise<void> => {
      stepNow[0] = step;
      await work();
      stepNow[0] = this.#stage.root.node.step;
    };
    const announcesItself = member.kind === 'parDo' || member.kind === 'precombine';
    const push = this.#samplingKeys(member, operator.push);
    return {
      ...operator,
      push: announcesItself ? push : probed(push, { entering: step }, this.#specialize),
      start: operator.start && during(() => operator.start!()),
      finish: operator.finish && during(() => operator.finish!()),
    };
  }

  timedRoot(emit: Push): Push {
    const spec = { alarm: this.alarm, returningTo: this.#stage.root.node.step, counter: this.counterOf(this.#first) };
    return probed(emit, spec, this.#specialize);
  }

  readonly spilled = (bytes: number): void => {
    this.#spilledBytes += bytes;
  };

  /** The element that a step failed on did not come out of it. No task follows a failure. */
  failedIn(step: StepId | undefined): void {
    this.#oneShort = this.#stage.members.find((member) => member.step === step)?.outputs ?? [];
  }

  reset(): void {
    this.#counters.forEach((counter) => counter.fill(0));
    this.#samplers.forEach((sampler) => sampler.reset());
    this.#spilledBytes = 0;
  }

  get reading(): Pick<TaskStatistics, 'read' | 'records' | 'keys' | 'spilledBytes'> {
    const [{ kind }, first] = [this.#stage.root, this.#first];
    const counts = new Map([...this.#counters].map(([collection, [count]]) => [collection, count]));
    // Members come after their feeders, so each input has its count by the time it is needed.
    for (const [output, input] of this.#sameAs) {
      counts.set(output, Math.max(0, (counts.get(input) ?? 0) - Number(this.#oneShort.includes(output))));
    }
    // A stored collection was counted by the stage that made it.
    const isMadeHere = ([id]: [CollectionId, number]): boolean => kind !== 'stored' || id !== first;
    return {
      read: counts.get(first) ?? 0,
      records: [...counts].filter(isMadeHere),
      keys: [...this.#samplers].map(([step, sampler]) => ({ step, ...sampler.summary })),
      spilledBytes: this.#spilledBytes,
    };
  }

  samplerOf(member: Member): KeySampler | undefined {
    const hasKeys =
      member.kind === 'shuffle'
        ? member.node.kind !== 'redistribute' && !(member.node.kind === 'groupByKey' && member.node.ordinals)
        : member.kind === 'precombine' && member.node.by !== 'all';
    if (this.#keys === 'never' || !hasKeys) return undefined;
    const { plan } = this.#compiled;
    const show = (key: unknown): string => redact(preview(key), plan).slice(0, KEY_LENGTH);
    if (!this.#samplers.has(member.step)) {
      this.#samplers.set(member.step, new KeySampler(plan.coders.get(), this.#keys === 'shown' ? show : undefined));
    }
    return this.#samplers.get(member.step);
  }

  #samplingKeys(member: Member, push: Push): Push {
    const sampler = this.samplerOf(member);
    if (!sampler) return push;
    const takesPairs = member.kind !== 'precombine' || member.node.by === 'key';
    return (element) => {
      if (--sampler.countdown === 0) sampler.add(takesPairs && isPair(element) ? element[0] : element);
      return push(element);
    };
  }
}
