import { hostname } from 'node:os';
import type { CompiledPlan, Stage } from '../../compiler/stage';
import type { StepId } from '../../plan/nodes';
import { StepFailure } from '../failure';
import { stepNow } from '../running-step';
import { Profiler } from './profiler';
import { StageMeter } from './stage-meter';
import type { Measuring, TaskStatistics } from './statistics';
import { StepClock } from './step-clock';

const PULSE_EVERY_MS = 250;
/** How long a process works before it starts the sampling thread, whose start would cost a shorter job over 2%. */
const SAMPLE_AFTER_MS = { always: 0, soon: 3000, late: 8000 };
const SAMPLE_EVERY_MS = { always: 2, soon: 20, late: 20 };
const LONGEST_ALARM = 1 << 16;

export interface MeterHost {
  readonly scratchFolder: string;
  /** Takes the figures of a task that has just started, is still running, or has failed. */
  readonly pulse?: (statistics: TaskStatistics) => void;
}

/** Tasks can be so short that a look at the memory for each would cost more than they do. */
const LEAST_GAP_MS = 20;

interface Run {
  readonly attemptId: string;
  readonly stage: StageMeter;
  readonly startedAt: number;
  readonly began: number;
  pulsedAt: number;
  rangAt: number;
  /** How many elements the alarm was last set for. */
  stride: number;
  memoryBytes: number;
  samples?: () => [StepId, number][];
}

/** Measures the tasks that one process runs for one job. */
export class JobMeter {
  readonly #compiled: CompiledPlan;
  readonly #measuring: Measuring;
  readonly #host: MeterHost;
  readonly #worker = `${hostname()}:${process.pid}`;
  readonly #stages = new Map<number, StageMeter>();
  #run: Run | undefined;
  #profiler: Promise<Profiler> | undefined;
  #isSampling = false;
  #workedMs = 0;
  #holdsClock = false;
  #memory = { bytes: 0, readAt: -Infinity };

  constructor(compiled: CompiledPlan, measuring: Measuring, host: MeterHost) {
    this.#compiled = compiled;
    this.#measuring = measuring;
    this.#host = host;
  }

  of(stage: Stage): StageMeter {
    if (!this.#stages.has(stage.id)) {
      this.#stages.set(stage.id, new StageMeter(this.#compiled, stage, this.#measuring.keys, this.#ring));
    }
    return this.#stages.get(stage.id)!;
  }

  async measure<Result>(
    stage: Stage,
    attemptId: string,
    work: () => Promise<Result>,
  ): Promise<Result & { statistics: TaskStatistics }> {
    const { stepTime, profiles } = this.#measuring;
    if (stepTime === 'always') await StepClock.shared.ready();
    if (profiles.length > 0) await (this.#profiler ??= Profiler.start(profiles));
    const began = performance.now();
    const times = { startedAt: Date.now(), began, pulsedAt: began, rangAt: began };
    const run: Run = (this.#run = { attemptId, stage: this.of(stage), ...times, stride: 1, memoryBytes: 0 });
    run.stage.reset();
    run.stage.alarm.countdown[0] = 1;
    stepNow[0] = stage.root.node.step;
    this.#pulse(run);
    const timer = setInterval(() => this.#pulse(run), PULSE_EVERY_MS).unref();
    try {
      return { ...(await work()), statistics: this.#read(run) };
    } catch (error) {
      if (error instanceof StepFailure && error.element !== undefined) run.stage.failedIn(error.step);
      this.#host.pulse?.(this.#read(run));
      throw error;
    } finally {
      clearInterval(timer);
      this.#workedMs += performance.now() - began;
      this.#run = undefined;
    }
  }

  /** It never rejects: a profile that is missing is reported as such, and is no reason to fail a job. */
  async close(): Promise<void> {
    if (this.#holdsClock) StepClock.shared.stop();
    this.#holdsClock = false;
    const profiling = this.#profiler;
    this.#profiler = undefined;
    await profiling?.then((profiler) => profiler.save(this.#host.scratchFolder)).catch(() => {});
  }

  /** Looks at the time after a number of elements that follows their pace, for steps that keep timers from firing. */
  readonly #ring = (): void => {
    const run = this.#run;
    if (!run) return;
    const now = performance.now();
    const isEarly = now - run.rangAt < PULSE_EVERY_MS / 8;
    run.stride = isEarly ? Math.min(run.stride * 2, LONGEST_ALARM) : Math.ceil(run.stride / 2);
    run.stage.alarm.countdown[0] = run.stride;
    run.rangAt = now;
    if (now - run.pulsedAt > PULSE_EVERY_MS * 1.1) this.#pulse(run);
  };

  #pulse(run: Run): void {
    const { stepTime } = this.#measuring;
    run.pulsedAt = performance.now();
    const taskMs = run.pulsedAt - run.began;
    this.#isSampling ||= taskMs >= SAMPLE_AFTER_MS.soon || this.#workedMs + taskMs >= SAMPLE_AFTER_MS[stepTime];
    if (this.#isSampling && !this.#holdsClock) StepClock.shared.start(SAMPLE_EVERY_MS[stepTime]);
    this.#holdsClock = this.#isSampling;
    if (this.#isSampling) run.samples ??= StepClock.shared.counter(run.stage.steps);
    this.#host.pulse?.(this.#read(run));
  }

  #read(run: Run): TaskStatistics {
    const now = performance.now();
    if (now - this.#memory.readAt >= LEAST_GAP_MS) this.#memory = { bytes: process.memoryUsage.rss(), readAt: now };
    run.memoryBytes = Math.max(run.memoryBytes, this.#memory.bytes);
    const { attemptId, startedAt, memoryBytes } = run;
    return {
      attemptId,
      startedAt,
      memoryBytes,
      worker: this.#worker,
      ...run.stage.reading,
      milliseconds: now - run.began,
      samples: run.samples?.() ?? [],
    };
  }
}
