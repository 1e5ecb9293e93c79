import { rootExchanges, type ExchangeId, type Stage } from '../../compiler/stage';
import type { Round as RoundFacts } from '../../engine/round';
import type { Task, TaskResult } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import { END_OF_TIME } from '../../plan/stamp';
import { exchangeInputs } from '../job/layout';
import type { Ledger } from '../job/ledger';
import type { Flow } from './flow';
import type { PlannedRead, SourceDriver } from './source-driver';
import { combine, ENDED, flowThrough, laterOf, timestampNodes, type Lane, type Mark } from './watermarks';

export type RoundTask = Pick<Task, 'input' | 'slot'> & { readonly round: RoundFacts };

export interface RoundSetting {
  readonly flow: Flow;
  readonly workers: number;
  /** Takes the round's results. It starts with those of the bounded stages, if they are yet to go in. */
  readonly ledger: Ledger;
  /** Takes every source to have ended. */
  readonly draining: boolean;
  readonly runTasks: (stage: Stage, tasks: readonly RoundTask[]) => Promise<TaskResult[]>;
}

/** Runs each unbounded stage once, as soon as those that it needs are done, and carries the watermarks through them. */
export class Round {
  /** Whether any task ran, other than a read that found nothing. */
  worked = false;
  readonly #setting: RoundSetting;
  readonly #arrivals = new Map<ExchangeId | NodeId, Mark[]>();
  readonly #reads = new Map<Stage, PlannedRead[]>();
  readonly #readResults = new Map<SourceDriver, TaskResult[]>();
  #facts!: RoundFacts;

  constructor(setting: RoundSetting) {
    this.#setting = setting;
  }

  async run(): Promise<void> {
    const { flow, draining } = this.#setting;
    for (const [stage, source] of flow.sources) this.#reads.set(stage, draining ? [] : await source.plan());
    this.#facts = { processingTime: flow.tick(), previous: { ...flow.watermarks } };
    const startedAt = performance.now();
    const runs = new Map<number, Promise<void>>();
    for (const stage of flow.stages) {
      runs.set(
        stage.id,
        Promise.all(stage.needs.map((id) => runs.get(id))).then(() => this.#runStage(stage)),
      );
    }
    await Promise.all(runs.values());
    for (const [at, marks] of this.#arrivals) if (typeof at === 'number') flow.raise(at, combine(marks).time);
    for (const [source, results] of this.#readResults) {
      const cutShort = results.flatMap(({ read }) => (read!.status === 'more' ? [read!.records] : []));
      source.pace.adjust(performance.now() - startedAt, cutShort.length > 0 ? Math.max(...cutShort) : undefined);
    }
  }

  async #runStage(stage: Stage): Promise<void> {
    const { flow } = this.#setting;
    const [root, lanes] = await (flow.sources.has(stage) ? this.#read(stage) : this.#consume(stage));
    const times: number[] = [];
    for (const [member, mark] of flowThrough(stage, root, lanes, this.#facts.processingTime)) {
      const isWatched = member.kind === 'write' || (member.kind === 'parDo' && member.node.window);
      const at = 'exchange' in member ? member.exchange : isWatched ? member.node.id : undefined;
      if (at === undefined) continue;
      this.#arrivals.set(at, [...(this.#arrivals.get(at) ?? []), mark]);
      times.push(mark.time);
    }
    const earliest = times.length > 0 ? Math.min(...times) : root.time;
    flow.stageWatermarks.set(stage.id, Math.max(flow.stageWatermarks.get(stage.id) ?? -Infinity, earliest));
  }

  async #read(stage: Stage): Promise<[Mark, Lane[]?]> {
    const { flow, draining } = this.#setting;
    const now = this.#facts.processingTime;
    const source = flow.sources.get(stage)!;
    const reads = this.#reads.get(stage)!;
    const results = await this.#runTasks(
      stage,
      reads.map(({ input, split }) => ({ input, slot: split.slot, round: this.#facts })),
    );
    if (results.length > 0) this.#readResults.set(source, results);
    source.advance(reads, results, now);
    if (draining || source.splits.hasEnded) return [ENDED];
    return [source.splits.mark(now), source.connector.dictatesWatermark ? undefined : source.splits.lanes(now)];
  }

  async #consume(stage: Stage): Promise<[Mark, Lane[]?]> {
    const { flow, ledger, workers } = this.#setting;
    const input = combine(rootExchanges(stage.root).flatMap((exchange) => this.#arrivals.get(exchange) ?? []));
    const [output, results] = stage.keepsState
      ? await this.#runKeyed(stage, input)
      : [
          input,
          await this.#runTasks(
            stage,
            exchangeInputs(stage, ledger, workers).map((input) => ({ input, round: this.#facts })),
          ),
        ];
    const lane = flow.lanes.get(stage);
    if (!lane || output.time === Infinity) return [output];
    for (const { latest } of results) {
      lane.latest = laterOf(lane.latest, timestampNodes(stage), latest);
      if (Object.keys(latest ?? {}).length > 0) lane.quietSince = undefined;
    }
    lane.quietSince ??= this.#facts.processingTime;
    return [output, [{ ...lane, idle: output.idle && (output.owed ?? Infinity) === Infinity }]];
  }

  async #runKeyed(stage: Stage, input: Mark): Promise<[Mark, TaskResult[]]> {
    const { flow, ledger, workers } = this.#setting;
    const keyed = flow.keyed.get(stage)!;
    const watermark = flow.raise(stage.root.node.id, input.time);
    const ports = rootExchanges(stage.root).map((exchange) =>
      ledger.shuffled(exchange).filter(({ records }) => records > 0),
    );
    const paths = ports.map((port) => port.map(({ path }) => path));
    const ranges = keyed.due(ports.flat(), watermark, this.#facts.processingTime, workers);
    const results = await this.#runTasks(
      stage,
      ranges.map(({ from, to, state }) => ({
        input: { kind: 'partitions', paths, from, to },
        round: { ...this.#facts, watermark, state },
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

  async #runTasks(stage: Stage, tasks: readonly RoundTask[]): Promise<TaskResult[]> {
    const results = await this.#setting.runTasks(stage, tasks);
    results.forEach((result, index) => this.#setting.ledger.record(stage.id, index, result));
    this.worked ||= results.some(({ read }) => read?.records !== 0);
    return results;
  }
}
