import { createHash } from 'node:crypto';
import { type CompiledPlan, type Stage, stageReading } from '../../compiler/stage';
import { isShuffle, storedKind, type NodeId, type Plan, type PlanNode } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { stepName } from '../../plan/step-name';
import { isUnbounded, keepsState, windowingOf } from '../../plan/timing';
import { stateSchemaOf, type StateSchema } from './state-schema';

/**
 * Names for the steps that a checkpoint holds something for: sources, steps with state, windows and sinks. A name does
 * not depend on any other step, so other steps may come and go between runs.
 */
export class StableNames {
  readonly all = new Map<NodeId, string>();
  /** A stream reads these bounded sources only in its first run, since their elements go into its state or its sinks. */
  readonly readOnce: readonly string[];
  /** For each step with state. */
  readonly schemas: Record<string, StateSchema> = {};

  constructor(compiled: CompiledPlan) {
    const { plan, stages } = compiled;
    const feeding = stages.filter((stage) => !stage.unbounded && feedsStateOrSink(compiled, stage));
    const roots = withNeeds(stages, feeding).map(({ root }) => root.node);
    const readOnce = new Set<PlanNode>(roots.filter(({ kind }) => kind === 'read'));
    const counts = new Map<string, number>();
    for (const node of plan.nodes) {
      const name =
        isUnbounded(plan, node) || node.kind === 'write' || readOnce.has(node) ? describe(plan, node) : undefined;
      if (name === undefined) continue;
      counts.set(name, (counts.get(name) ?? 0) + 1);
      this.all.set(node.id, redact(counts.get(name) === 1 ? name : `${name} (${counts.get(name)})`, plan));
      if (keepsState(plan, node)) this.schemas[this.of(node.id)] = stateSchemaOf(plan, node);
    }
    this.readOnce = [...readOnce].map(({ id }) => this.of(id));
  }

  of(node: NodeId): string {
    return this.all.get(node)!;
  }

  /** Short, and safe in any name. */
  tag(node: NodeId): string {
    return digest(this.of(node));
  }
}

export function withNeeds(all: readonly Stage[], stages: readonly Stage[]): Stage[] {
  const found = new Set(stages);
  for (const { needs } of found) needs.forEach((id) => found.add(all[id]));
  return [...found];
}

function feedsStateOrSink(compiled: CompiledPlan, { members }: Stage): boolean {
  return members.some(
    (member) =>
      member.kind === 'write' ||
      (member.kind === 'store'
        ? stageReading(compiled, member.exchange)?.unbounded
        : 'exchange' in member && isUnbounded(compiled.plan, member.node)),
  );
}

function describe(plan: Plan, node: PlanNode): string | undefined {
  if (node.kind === 'read') return `source ${node.source.get().address}`;
  if (node.kind === 'write') return `sink ${node.sink.get().address}`;
  if (node.kind === 'parDo' && node.window) return `window ${JSON.stringify(node.window)}`;
  if (!keepsState(plan, node)) return undefined;
  return `step "${stepName(plan, node.step)}" (${storedKind(node).kind}, layout ${digest(JSON.stringify(layoutOf(plan, node)))})`;
}

/** All that the plan knows of the form of a step's state. */
function layoutOf(plan: Plan, node: PlanNode): unknown[] {
  const windowings = node.inputs.map((input) => windowingOf(plan, input));
  if (!isShuffle(node)) return [windowings, node.kind === 'combine' && node.by];
  const state = node.kind === 'keyedState' ? node.state : undefined;
  const slots = Object.entries(state?.slots ?? {}).map(([name, { kind }]) => [name, kind]);
  const forms = node.kind === 'awaitSides' ? node.awaits.map((view) => plan.views[view].form) : undefined;
  return [windowings, storedKind(node).role, slots, state?.timers, forms];
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}
