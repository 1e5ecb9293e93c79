import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import { Ledger } from '../job/ledger';
import { Outputs, type OutputListener } from '../job/outputs';
import type { StreamResult } from '../result';
import type { Submission } from '../runner';
import type { Alarm } from './alarm';
import type { Checkpointer } from './checkpointer';
import type { Flow } from './flow';
import { Round } from './round';
import type { RoundTasks } from './round-tasks';
import type { SinkStreams } from './sink-streams';
import type { Totals } from './totals';

/** Rounds start no closer than this, so that a trickle does not take a whole core. */
const LEAST_GAP_MS = 5;
/** Idle splits and watermarks that follow the clock are looked at this often. */
const LONGEST_SLEEP_MS = 100;

export interface LoopSetting {
  readonly job: Submission;
  readonly workers: number;
  readonly flow: Flow;
  readonly tasks: RoundTasks;
  readonly sinks: SinkStreams;
  readonly totals: Totals;
  readonly checkpoints: Checkpointer;
  readonly alarm: Alarm;
  readonly signal: AbortSignal;
  readonly listener: OutputListener;
  readonly report: (rounds: number) => void;
}

/** Runs rounds until the sources end or the host asks for a stop or a drain, and ends with a checkpoint. */
export class RoundLoop {
  /** Those that did any work. */
  rounds = 0;
  readonly #setting: LoopSetting;
  #ledger: Ledger;

  /** `seed` has the results of the bounded stages that are yet to go in. */
  constructor(setting: LoopSetting, seed: Ledger) {
    this.#setting = setting;
    this.#ledger = seed;
  }

  async run(): Promise<StreamResult['ended']> {
    const { flow, checkpoints, totals, signal, tasks, job } = this.#setting;
    const { stop, drain, checkpointDir } = job.settings;
    while (!stop?.aborted && !drain?.aborted && !flow.hasEnded) await this.#step(false);
    for (const source of flow.sources.values()) source.stop();
    do await this.#step(false, true);
    while (flow.hasBacklog);
    // Where no run can resume, open windows would be lost.
    const ended = flow.hasEnded ? 'finished' : drain?.aborted || checkpointDir === undefined ? 'drained' : 'stopped';
    while (ended !== 'stopped' && !flow.isFlushed) await this.#step(true, true);
    totals.checkLimits(ended === 'finished');
    await checkpoints.start(ended !== 'stopped');
    await checkpoints.inFlight;
    signal.throwIfAborted();
    await tasks.sweep(() => checkpoints.pinned, 'always');
    return ended;
  }

  async #step(draining: boolean, ending = false): Promise<void> {
    const { flow, checkpoints, tasks, signal, report } = this.#setting;
    signal.throwIfAborted();
    const startedAt = performance.now();
    const moved = await this.#round(draining);
    // A checkpoint in mid-drain would keep watermarks that no element could be on time for.
    if (!draining && !flow.hasEnded && checkpoints.dueAt <= performance.now()) await checkpoints.start();
    await tasks.sweep(() => [...flow.stateFiles, ...checkpoints.pinned], 'afterTasks');
    report(this.rounds);
    const gapMs = moved && flow.isScripted ? 0 : Math.ceil(startedAt + LEAST_GAP_MS - performance.now());
    await (gapMs > 0 ? delay(gapMs) : nextTurn());
    if (!ending && !flow.hasEnded) await this.#rest();
  }

  /** Returns whether anything moved. */
  async #round(draining: boolean): Promise<boolean> {
    const { job, flow, workers, tasks, sinks, totals, checkpoints, listener, signal } = this.#setting;
    const changes = (): number => [...flow.sources.values()].reduce((sum, source) => sum + source.changes, 0);
    const before = changes();
    const ledger = this.#ledger;
    this.#ledger = new Ledger();
    const round = new Round({ flow, workers, ledger, draining, runTasks: tasks.run });
    await round.run();
    signal.throwIfAborted();
    for (const result of ledger.results) {
      totals.add(result);
      sinks.add(result);
    }
    totals.checkLimits(false);
    await new Outputs(job.compiled.plan, ledger).deliver(listener);
    if (round.worked) {
      this.rounds++;
      checkpoints.noteWork();
    }
    return round.worked || changes() > before;
  }

  /** Until a source, a timer or a checkpoint is due. */
  async #rest(): Promise<void> {
    const { flow, checkpoints, alarm } = this.#setting;
    const polls = [...flow.sources.values()].map(({ dueAt }) => dueAt);
    const untilPoll = Math.min(checkpoints.dueAt, ...polls) - performance.now();
    const wakes = flow.isScripted
      ? []
      : [...flow.keyed.values()].flatMap((state) => [
          state.earliest('processingWake') - Date.now(),
          // In case the watermark follows the clock.
          ...[state.earliest('eventWake') - Date.now()].filter((ms) => ms > 0),
        ]);
    await alarm.sleep(Math.min(LONGEST_SLEEP_MS, untilPoll, ...wakes));
  }
}
