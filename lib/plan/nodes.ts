import type { ClassCoder, Coder } from '../coders/coder';
import type { Files } from '../fs/systems/files';
import type { CallSite } from './call-site';
import type { CombineFn } from './combine-fn';
import type { ElementFn } from './element-fn';
import type { Opaque } from './opaque';
import type { SinkConnector } from './sink';
import type { SourceConnector } from './source';
import type { StateLayout } from './state';
import type { Windowing } from './windowing';

/** Ids are indexes into the plan's arrays. */
export type StepId = number;
export type NodeId = number;
export type CollectionId = number;
export type ViewId = number;

export interface Plan {
  readonly name: string;
  readonly steps: readonly Step[];
  readonly nodes: readonly PlanNode[];
  readonly collections: readonly CollectionInfo[];
  readonly views: readonly View[];
  readonly coders: Opaque<readonly ClassCoder[]>;
  /** By the name of a step or composite, the one that a stream's checkpoint may know it by. */
  readonly renamedFrom: Readonly<Record<string, string>>;
  /** Values that must not be shown. */
  readonly secrets: Opaque<readonly string[]>;
  /** Gives the job's file systems, which it loads on first use. */
  readonly files: Opaque<(signal: AbortSignal) => Files>;
}

/** One call in the user's chain. It may make several nodes, whose errors all carry its name. */
export interface Step {
  readonly name: string;
  /** The composites that it is inside, outermost first. */
  readonly scope: readonly string[];
  readonly site: CallSite;
}

export interface CollectionInfo {
  /** Used where whole elements are stored or copied. */
  readonly coder?: Opaque<Coder<unknown>>;
  /** Absent for the global window with its default trigger. */
  readonly windowing?: Windowing;
  /** Set for a collection of dead letters, which any number of nodes feed. */
  readonly deadLetters?: { readonly step: StepId; readonly maxShare: number };
}

export interface View {
  readonly step: StepId;
  readonly input: CollectionId;
  readonly form: 'singleton' | 'list' | 'iterable' | 'set' | 'map' | 'multiMap';
  /** A singleton's value when its input is empty. */
  readonly fallback?: Opaque<unknown>;
  /** Set for one that is only waited for. With `sink`, it is complete once that step has committed. */
  readonly awaited?: { readonly sink?: StepId };
}

export type Sides = Readonly<Record<string, ViewId>>;

export type PlanNode = ReadNode | ParDoNode | ShuffleNode | CombineNode | FlattenNode | WriteNode | CollectNode;

interface NodeBase {
  readonly id: NodeId;
  readonly step: StepId;
  readonly inputs: readonly CollectionId[];
  readonly outputs: readonly CollectionId[];
  /** Where elements go that this node fails on. Without it, the first fails the job. */
  readonly deadLetters?: CollectionId;
  readonly sides?: Sides;
}

export interface ReadNode extends NodeBase {
  readonly kind: 'read';
  readonly source: Opaque<SourceConnector<unknown>>;
}

export interface ParDoNode extends NodeBase {
  readonly kind: 'parDo';
  readonly fn: Opaque<ElementFn>;
  /** It keeps elements past their push: groups in them become arrays first, and later steps know no input position. */
  readonly holds?: boolean;
  /** No group of an earlier shuffle is left in its output, which spares later steps the search for them. */
  readonly dropsGroups?: boolean;
  /** Set for a `tap` whose callback gives the element's timestamp. Each is undefined unless the user gave them. */
  readonly timestamps?: { readonly maxDelayMs?: number; readonly idleAfterMs?: number; readonly maxAheadMs?: number };
  /** Set if it only puts elements in windows. Its second output has those that came too late. */
  readonly window?: Windowing;
  /** What it does with a retraction, if not to pass it on: make a plain element of it, or nothing that would be right. */
  readonly retractions?: 'shown' | 'refused';
  /** Set if it only passes elements on to a `take`, which needs no more than this many. */
  readonly limit?: number;
  /** It is fed by a `keyedState` node, and its context has the state. */
  readonly hasState?: boolean;
  /** Its unbounded side inputs, which are not among `sides`. The `awaitSides` node that feeds it has them. */
  readonly awaitedSides?: Sides;
}

/** The nodes that take pairs, and bring those with equal keys to one task. */
export type ShuffleNode = GroupByKeyNode | RedistributeNode | KeyedStateNode | AwaitSidesNode;

interface ShuffleBase extends NodeBase {
  /** For each input, a coder for its values. */
  readonly valueCoders?: readonly (Opaque<Coder<unknown>> | undefined)[];
}

/** Yields `[key, group]`, or with `coGroup` set `[key, [group, ...]]` with one group for each input. */
export interface GroupByKeyNode extends ShuffleBase {
  readonly kind: 'groupByKey';
  readonly coGroup: boolean;
  readonly inputNames?: readonly string[];
  /** For each input, whether a key that it lacks is left out. */
  readonly required?: readonly boolean[];
  /** Keys are integers below this power of two (at most 1024), and groups come out in ascending order of them. */
  readonly ordinals?: number;
  /** Each value comes with a sort key, by which a later step orders the group. */
  readonly hasSortKeys?: boolean;
}

/** Only moves elements between tasks. It yields `[0, [value]]` without waiting for a window, and values keep their stamps. */
export interface RedistributeNode extends ShuffleBase {
  readonly kind: 'redistribute';
}

/** Yields each `[key, value]` while the state of its key and window is open. Timers fire on its second output. */
export interface KeyedStateNode extends ShuffleBase {
  readonly kind: 'keyedState';
  readonly state: StateLayout;
}

/** Holds the values of its first input back until the others, which are unbounded side inputs, are ready for them. */
export interface AwaitSidesNode extends ShuffleBase {
  readonly kind: 'awaitSides';
  /** The side input that each input after the first is a copy of. */
  readonly awaits: readonly ViewId[];
}

export interface CombineNode extends NodeBase {
  readonly kind: 'combine';
  /**
   * `key`: pairs in, `[key, result]` out. `value`: each element is both key and value, `[element, result]` out.
   * `all`: one result for the whole collection.
   */
  readonly by: 'key' | 'value' | 'all';
  readonly fn: Opaque<CombineFn>;
}

export interface FlattenNode extends NodeBase {
  readonly kind: 'flatten';
}

export interface WriteNode extends NodeBase {
  readonly kind: 'write';
  readonly sink: Opaque<SinkConnector<unknown>>;
}

/** A collection that `build` returned. */
export interface CollectNode extends NodeBase {
  readonly kind: 'collect';
  readonly name: string;
}

const SHUFFLE_KINDS: readonly PlanNode['kind'][] = ['groupByKey', 'redistribute', 'keyedState', 'awaitSides'];

export function isShuffle(node: PlanNode): node is ShuffleNode {
  return SHUFFLE_KINDS.includes(node.kind);
}

/** Whether the node's input crosses a shuffle, as values or as accumulators. */
export function startsStage(node: PlanNode): node is ShuffleNode | CombineNode {
  return node.kind === 'combine' || isShuffle(node);
}

/** Whether the node makes one element of the many that a key has in a window. */
export function isGrouping({ kind }: Pick<PlanNode, 'kind'>): boolean {
  return kind === 'groupByKey' || kind === 'combine';
}

const STORED_ROLES: Partial<Record<PlanNode['kind'], string>> = {
  redistribute: 'spread',
  keyedState: 'state',
  awaitSides: 'awaitSides',
};

/** How checkpoints name a node's kind: to them every shuffle is a groupByKey, which may have a role. */
export function storedKind(node: PlanNode): { readonly kind: string; readonly role?: string } {
  return { kind: isShuffle(node) ? 'groupByKey' : node.kind, role: STORED_ROLES[node.kind] };
}
