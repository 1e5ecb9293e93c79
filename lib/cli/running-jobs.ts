import type { JobResult, OutputListener } from '../driver/result';
import type { JobDefinition } from '../dsl/job-definition';
import type { RunSettings } from '../runners/settings';
import type { JobMonitors, Monitoring } from './monitoring/monitoring';
import { answeringSignals } from './signals';

/** The jobs that this process has started, each with its progress and summary. */
export class RunningJobs {
  readonly #abort = new AbortController();
  readonly #running = new Set<Promise<unknown>>();
  readonly #streams = new Set<AsyncGenerator<unknown>>();
  readonly #monitoring: Monitoring;
  #ended = 0;

  constructor(monitoring: Monitoring) {
    this.#monitoring = monitoring;
  }

  get ended(): number {
    return this.#ended;
  }

  get count(): number {
    return this.#running.size;
  }

  start(job: JobDefinition, options: unknown, settings: RunSettings, listener?: OutputListener): Promise<JobResult> {
    return this.#track(this.#run(job, options, settings, listener));
  }

  /** The job runs while the first element is awaited, and its files stay until the iteration ends. */
  async *stream(job: JobDefinition, output: string, options: unknown, settings: RunSettings): AsyncIterable<unknown> {
    const signals = answeringSignals(settings, this.#monitoring.display.notice);
    const elements = job.stream(output, options, this.#supervised(signals.settings, await this.#monitoring.watch()));
    this.#streams.add(elements);
    try {
      const first = await this.#track(elements.next());
      if (first.done) return;
      yield first.value;
      yield* elements;
      // `stop` ends the iteration early, which must not pass for the end of the data.
      this.#abort.signal.throwIfAborted();
    } finally {
      await elements.return(undefined);
      this.#streams.delete(elements);
      signals.release();
    }
  }

  async settled(): Promise<void> {
    while (this.#running.size > 0) await Promise.allSettled(this.#running);
  }

  /** Resolves when every job has cleaned up. */
  async stop(reason: unknown): Promise<void> {
    this.#abort.abort(reason);
    await Promise.allSettled([this.settled(), ...[...this.#streams].map((elements) => elements.return(undefined))]);
  }

  async #run(
    job: JobDefinition,
    options: unknown,
    settings: RunSettings,
    listener?: OutputListener,
  ): Promise<JobResult> {
    const watch = await this.#monitoring.watch();
    const signals = answeringSignals(settings, this.#monitoring.display.notice);
    let result: JobResult | undefined;
    try {
      return (result = await job.execute(options, this.#supervised(signals.settings, watch), undefined, listener));
    } finally {
      signals.release();
      watch.conclude(result);
    }
  }

  #supervised(settings: RunSettings, { monitors }: JobMonitors): RunSettings {
    return {
      ...settings,
      signal: settings.signal ? AbortSignal.any([settings.signal, this.#abort.signal]) : this.#abort.signal,
      monitor: [...monitors, settings.monitor ?? []].flat(),
      onLog: settings.onLog ?? this.#monitoring.display.log,
    };
  }

  #track<Result>(run: Promise<Result>): Promise<Result> {
    this.#running.add(run);
    return run.finally(() => {
      this.#running.delete(run);
      this.#ended++;
    });
  }
}
