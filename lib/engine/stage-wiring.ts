import { settle } from '../coders/group';
import type { Branch } from '../compiler/loop/loop';
import { asShown } from '../compiler/optimizer/prune-fields';
import { planRequired } from '../compiler/optimizer/skip-unmatched';
import { byTurn, traceLineage, type Lineage } from '../compiler/sharing';
import type { Member, Stage } from '../compiler/stage';
import type { StepContext } from '../plan/context';
import type { Push } from '../plan/element-fn';
import type { CollectionId, PlanNode, StepId, ViewId } from '../plan/nodes';
import type { PositionMark } from '../plan/source';
import type { Wait } from '../plan/wait';
import type { Attempt } from './attempt';
import { blame, StepFailure } from './failure';
import type { JobScope } from './job-scope';
import { ReaderInput } from './loop/reader-input';
import { RecordLoop, whyDecoded } from './loop/record-loop';
import type { RootLoopWiring } from './loop/root-loop';
import type { StageMeter } from './meter/stage-meter';
import { createOperator, needsArrays } from './operators/create-operator';
import { fanOut } from './operators/fan-out';
import type { Operator, Wiring } from './operators/operator';
import { needsPriming, primed, primer } from './operators/spread-priming';
import { StageOwnership } from './ownership/stage-ownership';
import { failTask, sendToDeadLetters, Tallies, type FailAt } from './recovery';
import type { RootWiring } from './roots';
import { running } from './running-step';
import type { StageRegisters } from './stamp-register';
import { stepContext, type OpenKey } from './step-context';

/** Each step calls the next, so a longer chain than this goes on from an empty stack. */
const MAX_NESTED_STEPS = 1000;

/** What the operators see of the task that is running, and of the stage around them. */
export interface StageSetting {
  readonly views: ReadonlyMap<ViewId, unknown>;
  readonly meter: StageMeter | undefined;
  readonly stamps: StageRegisters | undefined;
  readonly attempt: () => Attempt;
  readonly mark: () => PositionMark | undefined;
}

/** Makes a stage's operators and joins them, from its last member back to its root. */
export class StageWiring {
  /** Consumers before their feeders. */
  readonly operators: { step: StepId; operator: Operator }[] = [];
  readonly tallies = new Tallies();
  readonly root: RootWiring;
  readonly #stage: Stage;
  readonly #job: JobScope;
  readonly #views: StageSetting['views'];
  readonly #meter: StageSetting['meter'];
  readonly #stamps: StageSetting['stamps'];
  readonly #attempt: StageSetting['attempt'];
  readonly #mark: StageSetting['mark'];
  readonly #lineage: Lineage;
  readonly #reader: ReaderInput | undefined;
  readonly #openKey: OpenKey = {};
  readonly #ownership: StageOwnership;
  /** The readers of each collection, last first. */
  readonly #branches = new Map<CollectionId, Branch[]>();

  constructor(stage: Stage, job: JobScope, { views, meter, stamps, attempt, mark }: StageSetting) {
    this.#stage = stage;
    this.#job = job;
    this.#views = views;
    this.#meter = meter;
    this.#stamps = stamps;
    this.#attempt = attempt;
    this.#mark = mark;
    this.#lineage = traceLineage(job.compiled.plan, stage);
    this.#ownership = new StageOwnership(job.compiled, stage, this.#lineage.withGroups, attempt);
    this.#reader = stage.root.kind === 'read' ? new ReaderInput(job, stage.root.node, attempt) : undefined;
    const stepsAfter = new Map<CollectionId, number>();
    for (const member of stage.members.toReversed()) {
      let branch = this.#wireMember(member);
      let depth = 1 + Math.max(0, ...member.outputs.map((output) => stepsAfter.get(output) ?? 0));
      if (depth > MAX_NESTED_STEPS) [branch, depth] = [{ ...branch, push: deferred(branch.push) }, 0];
      stepsAfter.set(member.input, Math.max(depth, stepsAfter.get(member.input) ?? 0));
      if (!this.#branches.get(member.input)?.push(branch)) this.#branches.set(member.input, [branch]);
    }
    this.root = this.#wireRoot();
  }

  #wireMember(member: Member): Branch {
    if (member.kind === 'pass') {
      const next = this.#pushTo(member.outputs[0]);
      const push = this.#stamps?.passing(member, next) ?? next;
      return { member, push, isFusible: push === next };
    }
    const { step } = member;
    const { plan, rewrites } = this.#job.compiled;
    const node = 'node' in member ? member.node : undefined;
    const mark = this.#lineage.delayed.has(member.input) ? (): undefined => undefined : this.#mark;
    const failAt = this.#failAtFor(member);
    const wiring: Wiring = {
      step,
      context: this.#contextFor(node, member.input),
      coders: plan.coders.get(),
      next: member.outputs.map((output) => this.#ownership.emitting(member, this.#pushTo(output))),
      ownsInput: () => this.#ownership.owns(member),
      keeper: (of) => this.#ownership.keeper(member, of),
      specialize: rewrites.includes('specialize'),
      recovers: member.deadLetters !== undefined,
      fail: (element, error) => failAt(element, error, mark()),
      failAt,
      mark,
      attempt: this.#attempt,
      stamps: this.#stamps?.for(member),
      loops: this.#loopsFrom(step, member.outputs[0]),
    };
    const created = createOperator(member, this.#job, wiring);
    const operator = this.#meter?.timed(member, created) ?? created;
    this.operators.push({ step, operator });
    const settles = this.#lineage.withGroups.has(member.input) && needsArrays(member);
    const push = this.#ownership.receiving(member, this.#primes(member) ? primed(operator.push) : operator.push);
    // A loop does not move stamps, which only steps that give one element for each leave alone.
    const fusion = this.#stamps && member.kind !== 'parDo' ? undefined : created.fusion;
    return {
      member,
      push: this.tallies.counted(node, settles ? settling(step, push) : push),
      isFusible: fusion !== undefined,
      operator: { ...fusion, push: created.push, context: wiring.context, fail: wiring.fail },
      tally: this.tallies.of(node),
      keySampler: this.#meter?.samplerOf(member),
    };
  }

  #wireRoot(): RootWiring {
    const { kind, node } = this.#stage.root;
    const planned = planRequired(this.#job.compiled, this.#stage);
    const required = typeof planned === 'object' ? planned : undefined;
    const groupsAreSpread = this.#stage.members.some((m) => this.#lineage.withGroups.has(m.input) && this.#primes(m));
    const primeValue = groupsAreSpread ? primer() : undefined;
    const emitTimer = kind === 'group' && node.kind === 'keyedState' ? this.#pushTo(node.outputs[1]) : undefined;
    const collection = kind === 'stored' ? node.inputs[0] : node.outputs[0];
    const tally = kind === 'read' ? this.tallies.of(node) : undefined;
    const counted = this.tallies.counted(tally && node, this.#pushTo(collection));
    const failAt = tally && this.#deadLettersOf(node);
    const reject = (record: string, error: Error): Wait => {
      if (!failAt) throw new StepFailure(node.step, error, { mark: this.#mark() });
      tally.seen++;
      return failAt(record, error, this.#mark());
    };
    const emit = this.#meter?.timedRoot(counted) ?? counted;
    const loops = this.#loopsFrom(node.step, collection, { tally, alarm: this.#meter?.alarm });
    let records: RecordLoop | undefined;
    const isPlain = !whyDecoded(this.#stamps !== undefined, this.#job.compiled.plan.coders.get());
    return {
      context: this.#contextFor(node),
      openKey: this.#openKey,
      emit,
      emitTimer,
      reject,
      required,
      primeValue,
      reader: this.#reader,
      loops,
      records: (assembly) => (records ??= loops && isPlain ? new RecordLoop(assembly, loops) : undefined),
    };
  }

  #loopsFrom(
    step: StepId,
    collection: CollectionId,
    duties?: Pick<RootLoopWiring, 'tally' | 'alarm'>,
  ): RootLoopWiring | undefined {
    if (!this.#job.compiled.rewrites.includes('specialize')) return undefined;
    const branchesOf = (input: CollectionId): Branch[] => this.#branchesOf(input);
    const counterOf = (input: CollectionId): Float64Array | undefined => this.#meter?.counterOf(input);
    return { branchesOf, pushToAll, counterOf, running, step, collection, ...duties };
  }

  #primes(member: Member): boolean {
    return this.#job.compiled.rewrites.includes('specialize') && needsPriming(member);
  }

  #failAtFor(member: Member): FailAt {
    if ('node' in member && member.deadLetters !== undefined) return this.#deadLettersOf(member.node, member.input);
    const fatal = failTask(member.step);
    const failAt: FailAt = (element, ...rest) => fatal(asShown(this.#job.compiled, member.input, element), ...rest);
    return this.#reader?.showingWholeRows(member.input, failAt) ?? failAt;
  }

  #pushTo(collection: CollectionId): Push {
    const push = pushToAll(this.#branchesOf(collection));
    return this.#meter?.counted(collection, push) ?? push;
  }

  #branchesOf(collection: CollectionId): Branch[] {
    return (this.#branches.get(collection) ?? []).toReversed().sort((a, b) => byTurn(a.member, b.member));
  }

  #contextFor(node: PlanNode | undefined, input?: CollectionId): StepContext {
    return stepContext(node, {
      job: this.#job,
      views: this.#views,
      openKey: this.#openKey,
      stamp: this.#stamps?.of(input),
    });
  }

  #deadLettersOf(node: PlanNode, input?: CollectionId): FailAt {
    const { compiled, signal } = this.#job;
    const letters = this.#pushTo(node.deadLetters!);
    const queue = this.#stamps?.deadLetters(node, input, letters) ?? letters;
    return sendToDeadLetters({ plan: compiled.plan, step: node.step, signal, tally: this.tallies.of(node)!, queue });
  }
}

function pushToAll(branches: readonly Branch[]): Push {
  return fanOut(branches.map((branch) => branch.push));
}

function deferred(push: Push): Push {
  return (element) => Promise.resolve().then(() => push(element));
}

function settling(step: StepId, push: Push): Push {
  return (element) => {
    try {
      return push(settle(element));
    } catch (error) {
      throw blame(step, error);
    }
  };
}
