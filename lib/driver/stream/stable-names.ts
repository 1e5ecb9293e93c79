import { createHash } from 'node:crypto';
import type { CompiledPlan } from '../../compiler/stage';
import { keptInputs } from '../../compiler/window-flow';
import type { NodeId, Plan, PlanNode } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { stepName } from '../../plan/step-name';
import { hasRetractions, isUnbounded, keepsState, windowingOf } from '../../plan/timing';
import { describeShape, type Windowing } from '../../plan/windowing';
import { boundedFlows } from './bounded-inputs';
import { stateSchemaOf, type StateSchema } from './state-schema';

/** A node that a checkpoint holds something for: a source, a step with state, a window or a sink. Plain JSON. */
export interface Anchor {
  /** Unique in its pipeline. */
  readonly name: string;
  readonly kind: 'source' | 'step' | 'window' | 'sink';
  /** An address, a step's name, or windows in words. Several may have the same. */
  readonly title: string;
  /** Those of a step's or a sink's inputs, or the one that a window gives. */
  readonly windowings?: readonly Windowing[];
  readonly schema?: StateSchema;
  /** For a step that gets retractions. */
  readonly retractions?: true;
  /** For a combine that keeps its values for a side input. */
  readonly keepsValues?: true;
  /** As `UnboundedConnector.isList`. */
  readonly isList?: boolean;
}

/** Names the nodes that a checkpoint holds something for, so that other steps may come and go between runs. */
export class StableNames {
  readonly all = new Map<NodeId, Anchor>();

  constructor(compiled: CompiledPlan) {
    const { plan } = compiled;
    const readOnce = new Set(boundedFlows(compiled).flatMap(({ sources }) => sources));
    const counts = new Map<string, number>();
    for (const node of plan.nodes) {
      const isKept = isUnbounded(plan, node) || node.kind === 'write' || readOnce.has(node.id);
      const anchor = isKept ? describe(plan, node) : undefined;
      if (!anchor) continue;
      const title = redact(anchor.title, plan);
      const label = labelOf({ ...anchor, title });
      const count = (counts.get(label) ?? 0) + 1;
      counts.set(label, count);
      const name = count === 1 ? label : `${label} (${count})`;
      // It is compared with those that a checkpoint has stored.
      this.all.set(node.id, JSON.parse(JSON.stringify({ ...anchor, title, name })) as Anchor);
    }
  }

  of(node: NodeId): string {
    return this.all.get(node)!.name;
  }

  /** Short, and safe in any name. */
  tag(node: NodeId): string {
    return shortDigest(this.of(node));
  }
}

export function labelOf({ kind, title }: Pick<Anchor, 'kind' | 'title'>): string {
  return kind === 'step' ? `step "${title}"` : kind === 'window' ? title : `${kind} ${title}`;
}

export function shortDigest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}

function describe(plan: Plan, node: PlanNode): Omit<Anchor, 'name'> | undefined {
  const windowings = node.inputs.map((input) => windowingOf(plan, input));
  if (node.kind === 'read') {
    const { address, unbounded } = node.source.get();
    return { kind: 'source', title: address, isList: unbounded?.isList };
  }
  if (node.kind === 'write') {
    return { kind: 'sink', title: node.sink.get().address, ...(isUnbounded(plan, node) && { windowings }) };
  }
  if (node.kind === 'parDo' && node.window) {
    return { kind: 'window', title: describeShape(node.window.shape), windowings: [node.window] };
  }
  if (!keepsState(plan, node)) return undefined;
  return {
    kind: 'step',
    title: stepName(plan, node.step),
    windowings,
    schema: stateSchemaOf(plan, node),
    ...(hasRetractions(plan, node.inputs) && { retractions: true }),
    ...(node.kind === 'combine' && keptInputs(plan, node) === 'values' && { keepsValues: true }),
  };
}
