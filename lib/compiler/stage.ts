import type {
  CollectionId,
  CombineNode,
  NodeId,
  ParDoNode,
  Plan,
  PlanNode,
  ReadNode,
  ShuffleNode,
  StepId,
  ViewId,
  WriteNode,
} from '../plan/nodes';
import type { Rewrite } from './rewrites';

export interface CompiledPlan {
  readonly plan: Plan;
  /** Each comes after the stages that it needs. */
  readonly stages: readonly Stage[];
  readonly rewrites: readonly Rewrite[];
}

/** A root and everything that its elements reach without waiting: one loop, run once for each task. */
export interface Stage {
  readonly id: number;
  readonly root: StageRoot;
  /** Each comes after the members that feed it. */
  readonly members: readonly Member[];
  readonly views: readonly ViewId[];
  /** The stages that must be done before this one starts. */
  readonly needs: readonly number[];
  /** It runs once in each round. */
  readonly unbounded: boolean;
  /** It is unbounded, and keeps state for each partition of its shuffle, whose number must therefore never change. */
  readonly keepsState: boolean;
}

export type StageRoot =
  | { readonly kind: 'read'; readonly node: ReadNode }
  | { readonly kind: 'group'; readonly node: ShuffleNode }
  | { readonly kind: 'merge'; readonly node: CombineNode }
  /** The node's input was stored, because its side input depends on the stage that made that input. */
  | { readonly kind: 'stored'; readonly node: PlanNode };

/** One consumer of one collection inside a stage. */
export type Member = Role & {
  readonly step: StepId;
  readonly input: CollectionId;
  readonly outputs: readonly CollectionId[];
  readonly deadLetters?: CollectionId;
};

export type Role =
  | { readonly kind: 'parDo'; readonly node: ParDoNode }
  | { readonly kind: 'pass' }
  | { readonly kind: 'shuffle'; readonly node: ShuffleNode; readonly port: number; readonly exchange: ExchangeId }
  | { readonly kind: 'precombine'; readonly node: CombineNode; readonly exchange: ExchangeId }
  | { readonly kind: 'write'; readonly node: WriteNode }
  | { readonly kind: 'store'; readonly exchange: ExchangeId };

/** Names the files that tasks leave for later stages or for the driver. Safe in a file name. */
export type ExchangeId = string;

export const exchanges = {
  shuffle: (node: NodeId, port: number): ExchangeId => `shuffle-${node}-${port}`,
  stored: (node: NodeId): ExchangeId => `stored-${node}`,
  view: (view: ViewId): ExchangeId => `view-${view}`,
};

/** The exchanges that a root reads, in the order of its node's inputs. */
export function rootExchanges({ kind, node }: StageRoot): ExchangeId[] {
  if (kind === 'stored') return [exchanges.stored(node.id)];
  return node.inputs.map((_, port) => exchanges.shuffle(node.id, port));
}

export function hasUnboundedStage({ stages }: CompiledPlan): boolean {
  return stages.some(({ unbounded }) => unbounded);
}

const readingStages = new WeakMap<CompiledPlan, Map<ExchangeId, Stage>>();

/** The stage whose root reads an exchange. Side inputs and returned collections have none. */
export function stageReading(compiled: CompiledPlan, exchange: ExchangeId): Stage | undefined {
  if (!readingStages.has(compiled)) {
    const entries = compiled.stages.flatMap((stage) => rootExchanges(stage.root).map((read) => [read, stage] as const));
    readingStages.set(compiled, new Map(entries));
  }
  return readingStages.get(compiled)!.get(exchange);
}

/** Everything that a node or member can push to. */
export function allOutputs({ outputs, deadLetters }: Pick<Member, 'outputs' | 'deadLetters'>): CollectionId[] {
  return deadLetters === undefined ? [...outputs] : [...outputs, deadLetters];
}
