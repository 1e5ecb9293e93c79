import { castDraft, Immer, type Draft } from 'immer';
import type { ClassCoder, Coder } from '../coders/coder';
import { PipelineError } from '../base/errors';
import type { FileSystems } from '../fs/systems/file-system';
import type { Files } from '../fs/systems/files';
import { CallSite } from './call-site';
import {
  isGrouping,
  type CollectionId,
  type CollectionInfo,
  type Plan,
  type PlanNode,
  type StepId,
  type View,
  type ViewId,
} from './nodes';
import { Opaque } from './opaque';
import { afterGrouping, type Windowing } from './windowing';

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
  readonly #files = new WeakMap<AbortSignal, Files>();

  constructor(name: string, coders: readonly ClassCoder[], secrets: readonly string[], fileSystems: FileSystems = {}) {
    const empty = { steps: [], nodes: [], collections: [], views: [] };
    const files = new Opaque((signal: AbortSignal) => this.#filesFor(fileSystems, signal));
    this.#plan = { name, ...empty, files, coders: new Opaque(coders), secrets: new Opaque(secrets) };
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
    const outputs = Array.from({ length: outputCount }, (_, output) => {
      const windowing = this.#windowingAfter(node, output);
      return this.addCollection(windowing && { windowing });
    });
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

  addSecrets(secrets: Opaque<readonly string[]> | undefined): void {
    if (!secrets?.get().length) return;
    const all = new Set([...this.#plan.secrets.get(), ...secrets.get()]);
    this.#update((plan) => (plan.secrets = castDraft(new Opaque([...all]))));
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

  /** Inputs that differ in more than their lateness are refused when the plan is compiled. */
  #windowingAfter(node: NodeDraft, output: number): Windowing | undefined {
    if (node.kind === 'parDo' && node.window) return output === 0 ? node.window : undefined;
    const mainInputs = node.kind === 'awaitSides' ? node.inputs.slice(0, 1) : node.inputs;
    const inputs = mainInputs.map((id) => this.#plan.collections[id].windowing);
    if (!inputs[0]) return undefined;
    const windowing = { ...inputs[0], latenessMs: Math.max(...inputs.map((input) => input?.latenessMs ?? 0)) };
    return isGrouping(node) ? afterGrouping(windowing) : windowing;
  }

  #filesFor(fileSystems: FileSystems, signal: AbortSignal): Files {
    if (!this.#files.has(signal)) {
      const { FileAccess } = require('../fs/systems/file-access') as typeof import('../fs/systems/file-access');
      const targets = this.#plan.nodes.flatMap((node) => (node.kind === 'write' ? [node.sink.get().target] : []));
      this.#files.set(signal, new FileAccess(fileSystems, signal, targets));
    }
    return this.#files.get(signal)!;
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
