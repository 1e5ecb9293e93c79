import type { Coder } from '../coders/coder';
import type { CollectionId, StepId, ViewId } from '../plan/nodes';
import type { PlanBuilder } from '../plan/plan-builder';

/** The keys under which collections and side inputs keep their workings, which are not public API. */
export const COLLECTION: unique symbol = Symbol.for('millrace.collection');
export const VIEW: unique symbol = Symbol.for('millrace.view');

/** A collection without its types, as transforms see it. */
export interface CollectionRef {
  readonly builder: PlanBuilder;
  readonly id: CollectionId;
  /** The step that made it. */
  readonly step: StepId;
}

export interface ViewRef {
  readonly builder: PlanBuilder;
  readonly id: ViewId;
}

export function findCollection(value: unknown): CollectionRef | undefined {
  return (value as { [COLLECTION]?: CollectionRef } | null | undefined)?.[COLLECTION];
}

export function findView(value: unknown): ViewRef | undefined {
  return (value as { [VIEW]?: ViewRef } | null | undefined)?.[VIEW];
}

export function coderOf(collection: CollectionRef): Coder<unknown> | undefined {
  return collection.builder.plan.collections[collection.id].coder?.get();
}

/** Gives the collection a coder, if there is one to give. */
export function coded(collection: CollectionRef, coder: Coder<unknown> | undefined): CollectionRef {
  if (coder) collection.builder.setCoder(collection.id, coder);
  return collection;
}
