import { createHash } from 'node:crypto';
import type { CompiledPlan, Stage } from '../../compiler/stage';
import { isShuffle, storedKind, type NodeId, type Plan, type PlanNode } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { stepName } from '../../plan/step-name';
import { isUnbounded, keepsState, windowingOf } from '../../plan/timing';

/**
 * Names for the steps that a checkpoint holds something for: sources, steps with state, windows and sinks. They do not
 * depend on any other step, so those may come and go between runs.
 */
export class Anchors {
  readonly names = new Map<NodeId, string>();
  /** The bounded sources whose elements go into state or sinks, and must therefore be read only once. */
  readonly seeds: readonly string[];

  constructor({ plan, stages }: CompiledPlan) {
    const seeding = withNeeds(
      stages,
      stages.filter((stage) => !stage.unbounded && isSeed(plan, stages, stage)),
    );
    const seeds = seeding.map(({ root }) => root.node).filter(({ kind }) => kind === 'read');
    const counts = new Map<string, number>();
    for (const node of plan.nodes) {
      const name =
        isUnbounded(plan, node) || node.kind === 'write' || seeds.includes(node) ? describe(plan, node) : undefined;
      if (name === undefined) continue;
      counts.set(name, (counts.get(name) ?? 0) + 1);
      this.names.set(node.id, redact(counts.get(name) === 1 ? name : `${name} (${counts.get(name)})`, plan));
    }
    this.seeds = seeds.map(({ id }) => this.of(id));
  }

  of(node: NodeId): string {
    return this.names.get(node)!;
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

function isSeed(plan: Plan, stages: readonly Stage[], { members }: Stage): boolean {
  const stored = stages
    .filter(({ unbounded, root }) => unbounded && root.kind === 'stored')
    .flatMap(({ root }) => root.node.inputs);
  return members.some(
    (member) =>
      member.kind === 'write' ||
      (member.kind === 'store'
        ? stored.includes(member.input)
        : 'exchange' in member && isUnbounded(plan, member.node)),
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
