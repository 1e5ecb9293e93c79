import type { Stage } from '../../compiler/stage';
import type { TaskInput, TaskResult } from '../../engine/task';
import type { Plan, ReadNode } from '../../plan/nodes';
import {
  isEnd,
  type ReadOutcome,
  type SourceWatcher,
  type SplitStart,
  type UnboundedConnector,
  type WatchContext,
} from '../../plan/unbounded-source';
import { onBehalfOf } from '../job/job-error';
import type { RunContext } from '../job/scheduler';
import { Backpressure } from './backpressure';
import { SplitSet, type LiveSplit, type SavedSource } from './split-set';
import { timestampNodes } from './watermarks';

const USUAL_POLL_MS = 100;
/** A split that has just had data is asked again this soon, and then ever more rarely. */
const LEAST_PAUSE_MS = 10;
const READS_PER_WORKER = 4;

type Acknowledged = SplitStart & { readonly ended: boolean };

export interface PlannedRead {
  readonly split: LiveSplit;
  readonly input: TaskInput;
}

/** Asks one unbounded source for its splits, and decides which of them a round reads. */
export class SourceDriver {
  readonly splits: SplitSet;
  readonly backpressure: Backpressure;
  readonly connector: UnboundedConnector<unknown>;
  /** Counts what a checkpoint would have to record. */
  changes = 0;
  readonly #plan: Plan;
  readonly #node: ReadNode;
  readonly #workers: number;
  readonly #pollMs: number;
  #watcher: SourceWatcher | undefined;
  #unacknowledged: Acknowledged[] = [];
  #answers: [LiveSplit, ReadOutcome][] = [];
  #discoverAt = 0;
  #woken = false;
  #stopped = false;
  #closed = false;

  constructor(
    plan: Plan,
    stage: Stage,
    { workers, isRemote }: Pick<RunContext, 'workers' | 'isRemote'>,
    saved: SavedSource | undefined,
  ) {
    this.backpressure = new Backpressure(isRemote);
    this.#plan = plan;
    this.#node = stage.root.node as ReadNode;
    this.#workers = workers;
    this.connector = this.#node.source.get().unbounded!;
    this.#pollMs = this.connector.pollMs ?? USUAL_POLL_MS;
    this.splits = new SplitSet(timestampNodes(stage), saved);
  }

  async watch(context: Omit<WatchContext, 'memory' | 'files' | 'secrets'>): Promise<void> {
    const wake = (): void => {
      this.#woken = true;
      context.wake();
    };
    const files = this.#plan.files.get()(context.signal);
    this.#watcher = await this.#ask(() =>
      this.connector.watch({ ...context, wake, files, secrets: this.#plan.secrets, memory: this.splits.memory }),
    );
    if (this.#closed) await this.close();
  }

  get scriptedTime(): number | undefined {
    return this.#watcher?.now?.();
  }

  get hasBacklog(): boolean {
    return (
      !this.#isSilenced && [...this.splits.live.values()].some(({ status, dueAt }) => status === 'more' || dueAt === 0)
    );
  }

  /** When there may next be something to do, by `performance.now()`. */
  get dueAt(): number {
    if (this.#woken) return 0;
    let dueAt = this.splits.complete ? Infinity : this.#discoverAt;
    for (const split of this.splits.live.values()) dueAt = Math.min(dueAt, split.dueAt);
    return dueAt;
  }

  /** A source that holds elements which cannot be asked for again is read until it has none. Any other is left as it is. */
  stop(): void {
    this.#stopped = this.#woken = true;
    this.#watcher!.stop?.();
  }

  /** The reads of the next round. The splits that were read longest ago go first. */
  async plan(): Promise<PlannedRead[]> {
    if (this.#woken) [...this.splits.live.values()].forEach((split) => (split.dueAt = 0));
    if (this.#woken) this.#discoverAt = 0;
    this.#woken = false;
    if (this.#isSilenced) return [];
    await this.#discover();
    const reads: PlannedRead[] = [];
    const { limit } = this.backpressure;
    for (const live of [...this.splits.live.values()]) {
      if (reads.length >= this.#workers * READS_PER_WORKER) break;
      if (live.dueAt > performance.now()) continue;
      const { id, split, offset } = live;
      const answer = this.#watcher!.fetch && (await this.#ask(() => this.#watcher!.fetch!(split, offset, limit)));
      if (answer && !('payload' in answer)) this.#answers.push([live, answer]);
      else reads.push({ split: live, input: { kind: 'offset', id, split, offset, limit, payload: answer?.payload } });
    }
    this.#place(reads);
    return reads;
  }

  /** Takes in what the round's reads returned, and what `fetch` answered in place of others. */
  advance(reads: readonly PlannedRead[], results: readonly TaskResult[], now: number): void {
    for (const [split, outcome] of this.#answers.splice(0)) this.#advance(split, outcome, now);
    results.forEach(({ read, latest }, at) => {
      const { split } = reads[at];
      this.splits.live.delete(split.id);
      this.splits.live.set(split.id, split);
      this.#advance(split, read!, now, read!.records > 0, latest);
    });
  }

  /** Returns what tells the source, once it is so, that a checkpoint holds the offsets of this moment. */
  acknowledgement(): () => Promise<void> {
    const watcher = this.#watcher!;
    const live = [...this.splits.live.values()].map(({ id, split, offset }) => ({ id, split, offset, ended: false }));
    const splits = [...this.#unacknowledged.splice(0), ...live];
    return () => this.#ask(async () => watcher.acknowledge?.(splits));
  }

  async close(): Promise<void> {
    const watcher = this.#watcher;
    this.#closed = true;
    this.#watcher = undefined;
    await watcher?.close?.();
  }

  get #isSilenced(): boolean {
    return this.#stopped && !this.#watcher?.stop;
  }

  async #discover(): Promise<void> {
    if (this.splits.complete || this.#discoverAt > performance.now()) return;
    if (this.splits.discovered(await this.#ask(() => this.#watcher!.discover()))) this.changes++;
    this.#discoverAt = performance.now() + this.#pollMs;
  }

  #advance(live: LiveSplit, outcome: ReadOutcome, now: number, gave = false, latest?: TaskResult['latest']): void {
    const { offset, status } = outcome;
    const moved = gave || isEnd(status) || JSON.stringify(offset) !== JSON.stringify(live.offset);
    this.splits.advance(live, outcome, gave, latest, now);
    if (moved) this.changes++;
    if (isEnd(status)) {
      this.#unacknowledged.push({ id: live.id, split: live.split, offset, ended: true });
      this.#discoverAt = 0;
    }
    live.pauseMs = Math.min(this.#pollMs, moved ? LEAST_PAUSE_MS : Math.max(LEAST_PAUSE_MS, 2 * live.pauseMs));
    live.dueAt = status === 'more' ? 0 : performance.now() + live.pauseMs;
  }

  /** A split stays with its worker, unless that has two more of the round's reads than another. */
  #place(reads: readonly PlannedRead[]): void {
    const loads = new Array<number>(this.#workers).fill(0);
    for (const { split } of reads) if (split.slot !== undefined) loads[split.slot]++;
    for (const { split } of reads) {
      const lightest = loads.indexOf(Math.min(...loads));
      if (split.slot !== undefined && loads[split.slot] < loads[lightest] + 2) continue;
      if (split.slot !== undefined) loads[split.slot]--;
      loads[(split.slot = lightest)]++;
    }
  }

  #ask<Answer>(question: () => Promise<Answer>): Promise<Answer> {
    return onBehalfOf(this.#plan, this.#node.step, question);
  }
}
