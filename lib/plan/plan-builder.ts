import { castDraft, Immer, type Draft } from 'immer';
import type { ClassCoder, Coder } from '../coders/coder';
import { PipelineError } from '../errors/errors';
import { CallSite } from './call-site';
import type { CollectionId, CollectionInfo, Plan, PlanNode, StepId, View, ViewId } from './nodes';
import { Opaque } from './opaque';

// An instance of our own, so that the host's settings for immer cannot thaw a plan.
const { produce } = new Immer({ autoFreeze: true });

/** A node before it has an id and outputs. */
export type NodeDraft = PlanNode extends infer Node
  ? Node extends PlanNode
    ? Omit<Node, 'id' | 'outputs'>
    : never
  : never;

export interface Scope {
  readonly name: string;
  /** The default for the nodes inside. */
  readonly deadLetters?: CollectionId;
}

/** Grows a plan while `build` runs. Every change makes a new frozen plan. */
export class PlanBuilder {
  #plan: Plan;
  #sealed = false;
  readonly #scopes: Scope[] = [];

  constructor(name: string, coders: readonly ClassCoder[], secrets: readonly string[]) {
    const empty = { steps: [], nodes: [], collections: [], views: [] };
    this.#plan = { name, ...empty, coders: new Opaque(coders), secrets: new Opaque(secrets) };
  }

  get plan(): Plan {
    return this.#plan;
  }

  /** Call once for each method that the user calls: it records the caller's file and line. */
  addStep(name: string): StepId {
    const step = { name, scope: this.#scopes.map((scope) => scope.name), site: new CallSite() };
    this.#update((plan) => plan.steps.push(step));
    return this.#plan.steps.length - 1;
  }

  renameStep(step: StepId, name: string): void {
    this.#update((plan) => (plan.steps[step].name = name));
  }

  /** Returns the node's outputs. `plumbing` is a node inside a transform that no element can fail: it has no dead letters. */
  addNode(node: NodeDraft, outputCount = 1, plumbing = false): CollectionId[] {
    const outputs = Array.from({ length: outputCount }, () => this.addCollection());
    const canFail = !plumbing && node.kind !== 'flatten' && node.kind !== 'collect';
    const inherited = this.#scopes.findLast((scope) => scope.deadLetters !== undefined)?.deadLetters;
    const deadLetters = canFail ? (node.deadLetters ?? inherited) : undefined;
    this.#update((plan) => plan.nodes.push(castDraft({ ...node, id: plan.nodes.length, outputs, deadLetters })));
    return outputs;
  }

  addCollection(info: CollectionInfo = {}): CollectionId {
    this.#update((plan) => plan.collections.push(info));
    return this.#plan.collections.length - 1;
  }

  setCoder(collection: CollectionId, coder: Coder<unknown>): void {
    this.#update((plan) => (plan.collections[collection].coder = new Opaque(coder)));
  }

  addView(view: View): ViewId {
    this.#update((plan) => plan.views.push(view));
    return this.#plan.views.length - 1;
  }

  inScope<Result>(scope: Scope, build: () => Result): Result {
    this.#scopes.push(scope);
    try {
      return build();
    } finally {
      this.#scopes.pop();
    }
  }

  seal(): Plan {
    this.#sealed = true;
    return this.#plan;
  }

  #update(change: (plan: Draft<Plan>) => unknown): void {
    if (this.#sealed) {
      throw new PipelineError(
        'A step was added after `build` had returned, so it would never run.\n' +
          'Add every step while `build` runs: not in a callback, a timer or after an `await`.',
      );
    }
    this.#plan = produce(this.#plan, (plan) => void change(plan));
  }
}
