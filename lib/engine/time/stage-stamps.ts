import { expiryNodes, slicedCombines, storesWindowsTogether } from '../../compiler/window-flow';
import { allOutputs, exchanges, type CompiledPlan, type Member, type Stage } from '../../compiler/stage';
import type { StepContext } from '../../plan/context';
import type { Push } from '../../plan/element-fn';
import type { CollectionId, ParDoNode, PlanNode, ViewId } from '../../plan/nodes';
import { GLOBAL_WINDOW, isGlobal, ONLY_PANE } from '../../plan/stamp';
import type { KeyContext } from '../../plan/state';
import { isUnbounded, shufflesTime, timingOf, windowingOf } from '../../plan/timing';
import { merges } from '../../plan/windowing';
import { storeOperator } from '../operators/exchange-writers';
import { separate, type Copying } from '../operators/fan-out';
import type { Operator, Stamps, Wiring } from '../operators/operator';
import type { Round } from '../round';
import { StampRegister } from '../stamp-register';
import { pack } from './packing';
import { timestampOperator, windowOperator } from './stamping';
import { timedPrecombineOperator } from './timed-precombine';
import { timedShuffleOperator } from './timed-shuffle';
import { outsideWindows, ViewCache, WindowedView } from './window-views';

export { runTimedRoot } from './timed-roots';

const KEY_CONTEXT = ['key', 'state', 'timers', 'watermark', 'processingTime'] as const;

/** The event time of one stage: which register each collection's stamps are in, and the operators that use them. */
export class StageStamps {
  readonly root = new StampRegister();
  readonly awaitedViews = new ViewCache();
  readonly #compiled: CompiledPlan;
  readonly #stage: Stage;
  readonly #registers = new Map<CollectionId, StampRegister>();
  #key: KeyContext | undefined;
  #viewOf: ((view: ViewId) => unknown) | undefined;

  constructor(compiled: CompiledPlan, stage: Stage) {
    this.#compiled = compiled;
    this.#stage = stage;
    const { root, members } = stage;
    for (const { deadLetters } of [root.node, ...members]) {
      if (deadLetters !== undefined) this.#registers.set(deadLetters, new StampRegister());
    }
    for (const member of members) {
      const own = changesStamps(member) ? new StampRegister() : this.of(member.input);
      for (const output of member.outputs) if (!this.#registers.has(output)) this.#registers.set(output, own);
    }
  }

  /** Whether the root is one of `runTimedRoot`'s. */
  get hasTimedRoot(): boolean {
    const { plan } = this.#compiled;
    const { kind, node } = this.#stage.root;
    return kind === 'stored' ? timingOf(plan).stamped.has(node.inputs[0]) : shufflesTime(plan, node);
  }

  readonly enterKey = (key: KeyContext): void => void (this.#key = key);
  readonly enterSides = (viewOf: (view: ViewId) => unknown): void => void (this.#viewOf = viewOf);

  /** With no collection, the root's. */
  of(collection: CollectionId | undefined): StampRegister {
    return (collection !== undefined && this.#registers.get(collection)) || this.root;
  }

  for(member: Member): Stamps {
    const { plan } = this.#compiled;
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
      const { timestamp, window } = from;
      to.load({ timestamp, window: GLOBAL_WINDOW, pane: ONLY_PANE });
      const times = {
        ...(timestamp > -Infinity && { timestamp }),
        ...(!isGlobal(window) && { window: { ...window } }),
      };
      return queue(Object.assign(letter as object, times));
    };
  }

  /** Makes a node's context follow its element. */
  contextOf(node: PlanNode | undefined, input: CollectionId | undefined, base: StepContext): StepContext {
    const stamp = this.of(input);
    const live = (get: () => unknown): PropertyDescriptor => ({ get, enumerable: true });
    const sides = { ...(base.sides as object) };
    for (const [name, view] of Object.entries(sides)) {
      if (view instanceof WindowedView)
        Object.defineProperty(
          sides,
          name,
          live(() => view.at(stamp.window)),
        );
    }
    const parDo = node?.kind === 'parDo' ? node : undefined;
    for (const [name, view] of Object.entries(parDo?.awaitedSides ?? {})) {
      Object.defineProperty(
        sides,
        name,
        live(() => this.#awaited(view)),
      );
    }
    return Object.defineProperties(base, {
      sides: { value: Object.freeze(sides), enumerable: true },
      timestamp: live(() => stamp.timestamp),
      window: live(() => stamp.window),
      pane: live(() => stamp.pane),
      ...Object.fromEntries(parDo?.hasState ? KEY_CONTEXT.map((name) => [name, live(() => this.#key![name])]) : []),
    });
  }

  /** Ends the root's turn. */
  leave(): void {
    this.#key = this.#viewOf = undefined;
  }

  /** Nothing, if the member's usual operator will do. */
  operatorFor(member: Member, wiring: Wiring, copying: Copying): Operator | undefined {
    const { plan, rewrites } = this.#compiled;
    const windowing = windowingOf(plan, member.input);
    const merging = merges(windowing);
    if (member.kind === 'parDo' && member.node.timestamps) return timestampOperator(member.node, wiring);
    if (member.kind === 'parDo' && member.node.window) return this.#windowOperator(member.node, wiring, copying);
    if (member.kind === 'store') return this.#storeOperator(member, wiring, copying);
    if (member.kind !== 'shuffle' && member.kind !== 'precombine') return undefined;
    if (!shufflesTime(plan, member.node)) return undefined;
    if (member.kind === 'shuffle') return timedShuffleOperator(member, merging, wiring);
    const slicer = slicedCombines(this.#compiled).get(member.node);
    const setting = {
      shape: windowing.shape,
      merging,
      together: storesWindowsTogether(plan, member.node),
      combines: rewrites.includes('precombine'),
      onePartition: member.node.by === 'all' && !isUnbounded(plan, member.node),
      slicedBy: slicer && this.#expiredEnd(slicer),
    };
    return timedPrecombineOperator(member, setting, wiring);
  }

  #awaited(view: ViewId): unknown {
    if (!this.#viewOf) throw outsideWindows();
    return this.#viewOf(view);
  }

  #windowOperator(node: ParDoNode, wiring: Wiring, copying: Copying): Operator {
    const readers = this.#stage.members.filter(({ input }) => allOutputs(node).includes(input));
    const isShared = readers.every(
      (reader) =>
        reader.deadLetters === undefined &&
        (reader.kind === 'precombine'
          ? reader.node.fn.get().dropsValues
          : reader.outputs.length === 0 && reader.kind !== 'parDo'),
    );
    const setting = {
      windowing: node.window!,
      expiredEnd: this.#expiredEnd(node),
      sliced: [...slicedCombines(this.#compiled).values()].includes(node),
      copying: (push: Push): Push => separate(push, { ...copying, overlapping: !isShared }),
    };
    return windowOperator(setting, wiring);
  }

  #expiredEnd(node: ParDoNode): (round: Round | undefined) => number {
    const judges = expiryNodes(this.#compiled.plan, node);
    const { shape, latenessMs } = node.window!;
    return (round) => {
      if (!round || shape.kind === 'global') return -Infinity;
      return Math.max(...judges.map((id) => round.previous[id] ?? -Infinity)) - latenessMs;
    };
  }

  #storeOperator(member: Member & { kind: 'store' }, wiring: Wiring, { coder }: Copying): Operator | undefined {
    const { plan, stages } = this.#compiled;
    const { input: stamp, isWindowed } = wiring.stamps!;
    const isReplayed = stages.some(
      ({ root }) => root.kind === 'stored' && exchanges.stored(root.node.id) === member.exchange,
    );
    const isView = plan.views.some((_, view) => exchanges.view(view) === member.exchange);
    if (!(isView && isWindowed) && !(isReplayed && timingOf(plan).stamped.has(member.input))) return undefined;
    const encode = (element: unknown): unknown => pack(coder ? coder.encode(element) : element, stamp);
    return storeOperator(member.exchange, { encode }, wiring);
  }
}

function changesStamps(member: Member): boolean {
  if (member.kind !== 'parDo') return member.kind === 'pass';
  const { timestamps, window, holds, fn } = member.node;
  return Boolean(timestamps ?? window ?? holds) || fn.get().form === 'doFn';
}
