import { UsageError } from '../../base/errors';
import { postOrder } from '../../base/graph';
import {
  exchanges,
  rootExchanges,
  stageReading,
  type CompiledPlan,
  type Member,
  type Stage,
} from '../../compiler/stage';
import type { TaskResult } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import { isUnbounded } from '../../plan/timing';
import { Ledger } from '../job/ledger';

/** For each sink and step with state, the bounded sources whose elements it has been given. All by stable name. */
export type Given = Readonly<Record<string, readonly string[]>>;

/** A place where the elements of a bounded stage leave the bounded part of a stream. */
interface Flow {
  readonly stage: Stage;
  readonly member: Member;
  readonly sources: readonly NodeId[];
  /** The sinks and steps with state that they reach first. */
  readonly targets: readonly NodeId[];
}

export function boundedFlows(compiled: CompiledPlan): Flow[] {
  const { stages } = compiled;
  const feeders = (stage: Stage): Stage[] =>
    stage.needs
      .map((id) => stages[id])
      .filter(({ members }) => members.some((m) => 'exchange' in m && rootExchanges(stage.root).includes(m.exchange)));
  const targetsOf = (member: Member): NodeId[] => {
    if (member.kind === 'write') return [member.node.id];
    const next = 'exchange' in member ? stageReading(compiled, member.exchange) : undefined;
    return !next?.unbounded ? [] : next.keepsState ? [next.root.node.id] : next.members.flatMap(targetsOf);
  };
  return stages
    .filter(({ unbounded }) => !unbounded)
    .flatMap((stage) => {
      const sources = postOrder([stage], feeders).flatMap(({ root }) => (root.kind === 'read' ? root.node.id : []));
      return stage.members.map((member) => ({ stage, member, sources, targets: targetsOf(member) }));
    })
    .filter(({ targets }) => targets.length > 0);
}

/**
 * What a run of a stream takes from its bounded sources. It reads side inputs afresh. Each sink and step with state is
 * given a bounded source's elements once, by the first run that connects the two.
 */
export class BoundedInputs {
  readonly stages: readonly Stage[];
  /** The sinks with no unbounded input that this run writes. */
  readonly sinks: ReadonlySet<NodeId>;
  /** Once this run has taken a checkpoint. */
  readonly given: Given;
  /** Whether a checkpoint has anything to record. */
  readonly isNew: boolean;
  /** For each stage that runs for more than a side input, the members whose output is passed on. */
  readonly #fresh = new Map<Stage, readonly Member[]>();

  /** `before` is undefined for the first run. */
  constructor(compiled: CompiledPlan, nameOf: (node: NodeId) => string, before: Given | undefined) {
    const { plan, stages } = compiled;
    const flows = boundedFlows(compiled);
    const isGiven = (source: NodeId, { targets }: Flow): boolean =>
      targets.some((target) => before?.[nameOf(target)]?.includes(nameOf(source)));
    const fresh = new Set(flows.filter((flow) => !flow.sources.every((source) => isGiven(source, flow))));
    // Such a sink is written whole or not at all.
    const whole = [...fresh].flatMap(({ targets }) => targets.filter((id) => !isUnbounded(plan, plan.nodes[id])));
    this.sinks = new Set(whole);
    const given: Record<string, string[]> = {};
    for (const flow of flows) {
      const { sources, targets } = flow;
      const repeated = fresh.has(flow) ? sources.find((source) => isGiven(source, flow)) : undefined;
      if (this.sinks.has(targets[0])) fresh.add(flow);
      else if (repeated !== undefined) throw givenTwice(nameOf(repeated), targets.map(nameOf));
      for (const name of targets.map(nameOf))
        given[name] = [...new Set([...(given[name] ?? []), ...sources.map(nameOf)])];
    }
    const bounded = stages.filter(({ unbounded }) => !unbounded);
    const views = new Set(stages.flatMap((stage) => (stage.unbounded ? stage.views.map(exchanges.view) : [])));
    const givesView = ({ members }: Stage): boolean => members.some((m) => m.kind === 'store' && views.has(m.exchange));
    const withNeeds = (wanted: Stage[]): Stage[] => postOrder(wanted, ({ needs }) => needs.map((id) => stages[id]));
    for (const stage of before ? withNeeds([...fresh].map((flow) => flow.stage)) : bounded) {
      const members = [...fresh].flatMap((flow) => (flow.stage === stage ? flow.member : []));
      this.#fresh.set(stage, before ? members : stage.members);
    }
    this.stages = withNeeds(bounded.filter((stage) => this.#fresh.has(stage) || givesView(stage)));
    this.given = given;
    this.isNew = !before || fresh.size > 0;
  }

  /** The results of the bounded round that go in with the stream's first. */
  undelivered(bounded: Ledger): Ledger {
    const ledger = new Ledger();
    for (const [{ id }, members] of this.#fresh) {
      const kept = members.flatMap((m) => ('exchange' in m ? m.exchange : m.kind === 'write' ? `${m.node.id}` : []));
      const rest = <Item>(items: Record<string, Item>): Record<string, Item> =>
        Object.fromEntries(Object.entries(items).filter(([key]) => kept.includes(key)));
      const trim = (result: TaskResult): TaskResult => ({
        ...result,
        shuffled: rest(result.shuffled),
        stored: rest(result.stored),
        parts: rest(result.parts),
      });
      ledger.record(id, bounded.resultsOf(id).map(trim));
    }
    return ledger;
  }
}

function givenTwice(source: string, targets: readonly string[]): UsageError {
  return new UsageError(
    `The checkpoint has the elements of ${source} in ${targets.join(' and ')}. They are now grouped or shuffled ` +
      'with those of a new source, so they would go there twice.\n' +
      'Add the new source with a union of its own, or name another checkpoint folder to start over.',
  );
}
