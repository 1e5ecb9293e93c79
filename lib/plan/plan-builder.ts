import { freeze, Immer } from 'immer';
import type { ClassCoder, Coder } from '../coders/coder';
import { PipelineError } from '../base/errors';
import { FileAccess } from '../fs/systems/file-access';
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

/** A plan whose lists still grow. Their items are frozen from the start. */
type OpenPlan = { -readonly [Name in keyof Plan]: Plan[Name] extends readonly (infer Item)[] ? Item[] : Plan[Name] };

/** Grows a plan while `build` runs, and freezes it at the end. */
export class PlanBuilder {
  readonly #plan: OpenPlan;
  readonly #scopes: Scope[] = [];
  readonly #files = new WeakMap<AbortSignal, Files>();

  constructor(name: string, coders: readonly ClassCoder[], secrets: readonly string[], fileSystems: FileSystems = {}) {
    const empty = { steps: [], nodes: [], collections: [], views: [], renamedFrom: {} };
    const files = new Opaque((signal: AbortSignal) => this.#filesFor(fileSystems, signal));
    this.#plan = { name, ...empty, files, coders: new Opaque(coders), secrets: new Opaque(secrets) };
  }

  get plan(): Plan {
    return this.#plan;
  }

  /** Call once for each method that the user calls: it records the caller's file and line. */
  addStep(name: string): StepId {
    const step = { name, scope: this.#scopes.map((scope) => scope.name), site: new CallSite() };
    return this.#open.steps.push(freeze(step, true)) - 1;
  }

  renameStep(step: StepId, name: string): void {
    const { steps } = this.#open;
    steps[step] = produce(steps[step], (draft) => void (draft.name = name));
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
    const { nodes } = this.#open;
    nodes.push(freeze({ ...node, id: nodes.length, outputs, deadLetters }, true));
    return outputs;
  }

  addCollection(info: CollectionInfo = {}): CollectionId {
    return this.#open.collections.push(freeze(info, true)) - 1;
  }

  setCoder(collection: CollectionId, coder: Coder<unknown>): void {
    const { collections } = this.#open;
    collections[collection] = produce(collections[collection], (draft) => void (draft.coder = new Opaque(coder)));
  }

  addSecrets(secrets: Opaque<readonly string[]> | undefined): void {
    if (!secrets?.get().length) return;
    const all = new Set([...this.#plan.secrets.get(), ...secrets.get()]);
    this.#open.secrets = new Opaque([...all]);
  }

  declareRenames(renamedFrom: Plan['renamedFrom']): void {
    this.#open.renamedFrom = { ...renamedFrom };
  }

  addView(view: View): ViewId {
    return this.#open.views.push(freeze(view, true)) - 1;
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
    return freeze(this.#plan, true);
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
      const targets = this.#plan.nodes.flatMap((node) => (node.kind === 'write' ? [node.sink.get().target] : []));
      this.#files.set(signal, new FileAccess(fileSystems, signal, targets));
    }
    return this.#files.get(signal)!;
  }

  get #open(): OpenPlan {
    if (Object.isFrozen(this.#plan)) {
      throw new PipelineError(
        'A step was added after `build` had returned, so it would never run.\n' +
          'Add every step while `build` runs: not in a callback, a timer or after an `await`.',
      );
    }
    return this.#plan;
  }
}
