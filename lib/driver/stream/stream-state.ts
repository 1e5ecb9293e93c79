import type { CompiledPlan, Stage } from '../../compiler/stage';
import type { NodeId, Plan } from '../../plan/nodes';
import type { StableNames } from './stable-names';
import { canDefer, DeferredInput } from './deferred-input';
import { KeyedState } from './keyed-state';
import type { Snapshot } from './snapshot';
import { SourceDriver } from './source-driver';
import { restoredTimes, timestampNodes } from './watermarks';

export interface StateSetting {
  readonly compiled: CompiledPlan;
  readonly names: StableNames;
  readonly workers: number;
  readonly isRemote: boolean;
  readonly partitions: number;
  readonly stateFolder: string;
}

type SavedStreamState = Pick<
  Snapshot,
  'processingTime' | 'sources' | 'state' | 'deferred' | 'watermarks' | 'expiredEnds' | 'lanes'
>;

/** Where an unbounded job stands between two rounds: its offsets, state and watermarks. */
export class StreamState {
  readonly stages: readonly Stage[];
  readonly sources = new Map<Stage, SourceDriver>();
  readonly keyed = new Map<Stage, KeyedState>();
  /** For the stages that give timestamps after a shuffle. */
  readonly seenTimes = new Map<Stage, { latest: readonly number[]; quietSince?: number }>();
  /** At the input of each step with state, each window and each sink. They never move back. */
  readonly watermarks: Record<NodeId, number> = {};
  readonly expiredEnds: Record<NodeId, number> = {};
  /** Of each sink, at its last commit. */
  readonly committedWatermarks: Record<NodeId, number> = {};
  readonly plan: Plan;
  /** The earliest of what each stage gives out. */
  readonly stageWatermarks = new Map<number, number>();
  processingTime: number;
  readonly #names: StableNames;

  constructor({ compiled, names, workers, isRemote, partitions, stateFolder }: StateSetting, saved: SavedStreamState) {
    this.#names = names;
    this.plan = compiled.plan;
    this.stages = compiled.stages.filter(({ unbounded }) => unbounded);
    this.processingTime = saved.processingTime;
    for (const [node, { name }] of names.all) {
      const watermark = saved.watermarks[name] ?? -Infinity;
      // A source that had ended may give more in this run. What it fed has no state left, and starts afresh.
      this.watermarks[node] = watermark === Infinity ? -Infinity : watermark;
      if (name in saved.expiredEnds) this.expiredEnds[node] = saved.expiredEnds[name];
    }
    for (const stage of this.stages) {
      if (!stage.keepsState && stage.root.kind !== 'read') continue;
      const name = names.of(stage.root.node.id);
      const deferred = canDefer(compiled.plan, stage.root.node)
        ? new DeferredInput(stateFolder, saved.deferred[name])
        : undefined;
      if (stage.keepsState) this.keyed.set(stage, new KeyedState(partitions, stateFolder, saved.state[name], deferred));
      else this.sources.set(stage, new SourceDriver(compiled.plan, stage, { workers, isRemote }, saved.sources[name]));
    }
    const stamping = this.stages.filter((stage) => stage.root.kind !== 'read' && timestampNodes(stage).length > 0);
    const lanes = saved.lanes.length === stamping.length ? saved.lanes : [];
    stamping.forEach((stage, at) =>
      this.seenTimes.set(stage, { latest: restoredTimes(lanes[at] ?? [], timestampNodes(stage)) }),
    );
  }

  get hasBacklog(): boolean {
    return [...this.sources.values()].some(({ hasBacklog }) => hasBacklog);
  }

  /** Grows whenever a source has something new for a checkpoint to record. */
  get sourceChanges(): number {
    return [...this.sources.values()].reduce((sum, { changes }) => sum + changes, 0);
  }

  get isScripted(): boolean {
    return [...this.sources.values()].some(({ scriptedTime }) => scriptedTime !== undefined);
  }

  /** Whether every source has ended. */
  get hasEnded(): boolean {
    return [...this.sources.values()].every(({ splits }) => splits.hasEnded);
  }

  /** Whether nothing is held back any more. */
  get isFlushed(): boolean {
    return this.stages.every(({ id }) => this.stageWatermarks.get(id) === Infinity);
  }

  get hasDeferred(): boolean {
    return [...this.keyed.values()].some(({ deferred }) => deferred?.files.length);
  }

  feedsDeferring({ id }: Stage): boolean {
    return [...this.keyed].some(([{ needs }, { deferred }]) => deferred && needs.includes(id));
  }

  get stateFiles(): string[] {
    return [...this.keyed.values()].flatMap(({ files }) => files);
  }

  /** Reads the clock, or the scripts that stand for it. */
  tick(): number {
    const scripted = [...this.sources.values()].flatMap(({ scriptedTime }) => scriptedTime ?? []);
    return (this.processingTime = Math.max(this.processingTime, ...(scripted.length > 0 ? scripted : [Date.now()])));
  }

  raise(node: NodeId, time: number): number {
    return (this.watermarks[node] = Math.max(this.watermarks[node], time));
  }

  /** A job that is flushed leaves only offsets, so that the next run can take any element. */
  save(flushed: boolean): SavedStreamState {
    const byName = <Part, Saved>(parts: Map<Stage, Part>, save: (part: Part) => Saved): Record<string, Saved> =>
      Object.fromEntries([...parts].map(([{ root }, part]) => [this.#names.of(root.node.id), save(part)]));
    const named = (times: Record<NodeId, number>): Record<string, number> =>
      Object.fromEntries(Object.entries(times).map(([node, time]) => [this.#names.of(Number(node)), time]));
    const sources = byName(this.sources, ({ splits }) => splits.save(flushed));
    const { processingTime } = this;
    if (flushed)
      return { processingTime, sources, state: {}, deferred: {}, watermarks: {}, expiredEnds: {}, lanes: [] };
    return {
      processingTime,
      sources,
      state: byName(this.keyed, (keyed) => keyed.save()),
      deferred: byName(this.keyed, ({ deferred }) => deferred?.save()),
      watermarks: named(this.watermarks),
      expiredEnds: named(this.expiredEnds),
      lanes: [...this.seenTimes.values()].map(({ latest }) => latest),
    };
  }
}
