import { MultiMap } from '../../base/graph';
import { rootExchanges, type ExchangeId, type Stage } from '../../compiler/stage';
import type { Round as RoundFacts, TaskResult } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import { END_OF_TIME } from '../../plan/stamp';
import { awaitedSinks } from '../job/awaited-sinks';
import { exchangeInputs } from '../job/layout';
import type { Ledger } from '../job/ledger';
import type { Round, RunTasks, TaskOrder } from '../job/scheduler';
import type { PlannedRead, SourceDriver } from './source-driver';
import type { StreamState } from './stream-state';
import { combine, ENDED, flowThrough, laterOf, timestampNodes, type SeenTimes, type Watermark } from './watermarks';

type RunInRound = (orders: readonly Omit<TaskOrder, 'folder'>[]) => Promise<TaskResult[]>;

/** What stays the same from round to round. */
export interface RoundSetting extends Pick<Round, 'runId' | 'partitions' | 'tickets' | 'sideInputs'> {
  readonly state: StreamState;
  /** The most tasks that share out one shuffle. */
  readonly tasks: number;
  /** For files that only this round needs, and for those of keyed state. */
  readonly roundFolder: string;
  readonly stateFolder: string;
  /** Takes the results of a round that has run. */
  readonly deliver: (ledger: Ledger) => Promise<void>;
}

/** Reads what the unbounded sources have, runs each unbounded stage once, and carries the watermarks through them. */
export class StreamRound implements Round {
  readonly stages: readonly Stage[];
  readonly ledger: Ledger;
  readonly sideInputs: Ledger;
  readonly runId: string;
  readonly partitions: number;
  readonly tickets: Round['tickets'];
  /** Whether any task ran. */
  ranTasks = false;
  /** Whether any task ran, other than a read that found nothing. */
  worked = false;
  readonly #setting: RoundSetting;
  readonly #draining: boolean;
  readonly #arrivals = new MultiMap<ExchangeId | NodeId, Watermark>();
  readonly #reads = new Map<Stage, PlannedRead[]>();
  readonly #readResults = new Map<SourceDriver, TaskResult[]>();
  #facts!: RoundFacts;
  #startedAt = 0;
  #isBehind = false;

  /** A round that is `draining` takes every source to have ended. */
  constructor(setting: RoundSetting, ledger: Ledger, draining: boolean) {
    ({ runId: this.runId, partitions: this.partitions, tickets: this.tickets, sideInputs: this.sideInputs } = setting);
    this.stages = setting.state.stages;
    this.ledger = ledger;
    this.#setting = setting;
    this.#draining = draining;
  }

  /** Asks the sources what there is to read. */
  async open(): Promise<this> {
    const { state } = this.#setting;
    for (const [stage, source] of state.sources) this.#reads.set(stage, this.#draining ? [] : await source.plan());
    this.#facts = { processingTime: state.tick(), previous: { ...state.watermarks }, expiredEnds: state.expiredEnds };
    this.#startedAt = performance.now();
    this.#isBehind = state.hasBacklog;
    return this;
  }

  async commit(): Promise<void> {
    const { state, deliver } = this.#setting;
    for (const at of this.#arrivals.keys()) {
      if (typeof at === 'number') state.raise(at, combine(this.#arrivals.get(at)).time);
    }
    const roundMs = performance.now() - this.#startedAt;
    for (const [source, results] of this.#readResults) {
      const cutShort = results.flatMap(({ read }) => (read!.status === 'more' ? [read!.records] : []));
      source.backpressure.adjust(roundMs, cutShort.length > 0 ? Math.max(...cutShort) : undefined);
    }
    await deliver(this.ledger);
  }

  async runStage(stage: Stage, runTasks: RunTasks): Promise<void> {
    const { state, roundFolder, stateFolder } = this.#setting;
    const folder = stage.keepsState || (this.#isBehind && state.feedsDeferring(stage)) ? stateFolder : roundFolder;
    const run: RunInRound = async (orders) => {
      const results = await runTasks(orders.map((order) => ({ round: this.#facts, folder, ...order })));
      this.ranTasks ||= results.length > 0;
      this.worked ||= results.some(({ read }) => read?.records !== 0);
      return results;
    };
    const [root, seenTimes] = await (state.sources.has(stage) ? this.#read(stage, run) : this.#consume(stage, run));
    const times: number[] = [];
    for (const [member, watermark] of flowThrough(stage, root, seenTimes, this.#facts.processingTime)) {
      const isWatched = member.kind === 'write' || (member.kind === 'parDo' && member.node.window);
      const at = 'exchange' in member ? member.exchange : isWatched ? member.node.id : undefined;
      if (at === undefined) continue;
      this.#arrivals.add(at, watermark);
      times.push(watermark.time);
    }
    const earliest = times.length > 0 ? Math.min(...times) : root.time;
    state.stageWatermarks.set(stage.id, Math.max(state.stageWatermarks.get(stage.id) ?? -Infinity, earliest));
  }

  async #read(stage: Stage, run: RunInRound): Promise<[Watermark, SeenTimes[]?]> {
    const { state } = this.#setting;
    const now = this.#facts.processingTime;
    const source = state.sources.get(stage)!;
    const reads = this.#reads.get(stage)!;
    const results = await run(reads.map(({ input, split }) => ({ input, slot: split.slot })));
    if (results.length > 0) this.#readResults.set(source, results);
    source.advance(reads, results, now);
    if (this.#draining || source.splits.hasEnded) return [ENDED];
    return [
      source.splits.watermark(now),
      source.connector.dictatesWatermark ? undefined : source.splits.seenTimes(now),
    ];
  }

  async #consume(stage: Stage, run: RunInRound): Promise<[Watermark, SeenTimes[]?]> {
    const { state, tasks } = this.#setting;
    const input = combine(rootExchanges(stage.root).flatMap((exchange) => this.#arrivals.get(exchange)));
    const [output, results] = stage.keepsState
      ? await this.#runKeyed(stage, input, run)
      : [input, await run(exchangeInputs(stage, this.ledger, tasks).map((part) => ({ input: part })))];
    const seen = state.seenTimes.get(stage);
    if (!seen || output.time === Infinity) return [output];
    for (const { latest } of results) {
      seen.latest = laterOf(seen.latest, timestampNodes(stage), latest);
      if (Object.keys(latest ?? {}).length > 0) seen.quietSince = undefined;
    }
    seen.quietSince ??= this.#facts.processingTime;
    return [output, [{ ...seen, idle: output.idle && (output.owed ?? Infinity) === Infinity }]];
  }

  async #runKeyed(stage: Stage, input: Watermark, run: RunInRound): Promise<[Watermark, TaskResult[]]> {
    const { state, tasks } = this.#setting;
    const keyed = state.keyed.get(stage)!;
    const { node } = stage.root;
    const sinks = node.kind === 'awaitSides' ? awaitedSinks(state.plan, node.awaits) : [];
    const committed = sinks.map((sink) => state.committedWatermarks[sink] ?? -Infinity);
    const watermark = state.raise(node.id, Math.min(input.time, ...committed));
    const ports = rootExchanges(stage.root).map((exchange) =>
      this.ledger.shuffled(exchange).filter(({ records }) => records > 0),
    );
    const ranges = keyed.due(ports, watermark, this.#facts.processingTime, tasks);
    const results = await run(
      ranges.map(({ slot, paths, from, to, state: held }) => ({
        slot,
        input: { kind: 'partitions', paths, from, to },
        round: { ...this.#facts, watermark, state: held },
      })),
    );
    ranges.forEach((range, at) => keyed.replace(range, results[at]));
    const hold = keyed.earliest('hold');
    const time = Math.min(watermark, hold);
    // What it still holds would be late if later steps went on without it.
    if (!input.idle || hold < Infinity) return [{ time, idle: false }, results];
    const wake = keyed.earliest('eventWake');
    const owed = Math.min(input.owed ?? Infinity, wake < END_OF_TIME ? wake - 1 : Infinity);
    return [{ time, idle: true, owed }, results];
  }
}
